"""The Q field on surveys as they come: seabeds, mutes, holes, dip, noise and chunks."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from tests.support import forward, geology, stacks
from tests.support.checks import flagged
from tests.support.scenes import mean_inverse_q

DT = 0.004
SMALL = qxr.example_survey(7, 11, 300, dt=DT, dense=True).compute()


@pytest.fixture(scope="module")
def rock():
    """200 traces of white reflectivity and Q = 60, 2 s long, with no noise."""
    beds = np.random.default_rng(0).laplace(0, 0.02, (200, 2000))
    return geology.section(beds, geology.loss_of(60), dt=DT)


def below(seabed, ds, noise=0.01):
    """The traces moved down to a seabed, under water that holds only noise."""
    values = ds.amplitude.values
    out = noise * values.std() * np.random.default_rng(1).normal(size=values.shape)
    for target, trace, shift in zip(out, values, np.rint(seabed / DT).astype(int), strict=True):
        target[shift:] += trace[: len(trace) - shift]
    return forward.dataset(out, DT)


@pytest.mark.parametrize("pool", [None, "all"])
def test_a_dipping_seabed_is_found_and_is_not_read_as_loss(rock, pool):
    seabed = xr.DataArray(np.linspace(0.2, 0.7, 200), dims="trace")
    field = below(seabed.values, rock).avf.q_field(pool=pool)
    assert mean_inverse_q(field, 0.75, 1.7).mean() == pytest.approx(1 / 60, rel=0.1)
    if pool is None:
        assert abs(field.start - seabed).max() < 0.06
        water = field.where(field.time < seabed - 0.07)
        assert (water.loss.fillna(0) == 0).all()
        assert water.inverse_q.isnull().all()


def test_a_mute_has_no_q_and_leaves_the_loss_beneath_it_smooth(rock):
    mute = xr.DataArray(np.clip(1 - np.arange(200) / 30, 0, 1), dims="trace")
    for fill in (0, np.nan):
        field = rock.where(rock.time >= mute, fill).avf.q_field()
        assert flagged(field, "no_data").where(field.time < mute - 0.04, True).all()
        np.testing.assert_allclose(field.loss.sel(time=1.6), 1.6 / 60, rtol=0.15)


def test_horizons_bound_the_field_and_a_missing_pick_leaves_no_stripe(rock):
    top = xr.DataArray(np.linspace(0.3, 0.6, 200), dims="trace")
    picked = top.where(np.arange(200) % 2 == 0)
    field = rock.avf.q_field(picked, top + 1.1)
    assert flagged(field.isel(trace=slice(1, None, 2)), "no_data").all()
    assert (field.loss.where(field.time <= picked, 0) == 0).all()
    assert field.inverse_q.where(field.time > top + 1.14).isnull().all()
    np.testing.assert_allclose(field.loss.isel(time=-1), 1.1 / 60, rtol=0.15)


def test_holes_and_dead_traces_are_flagged_and_spoil_nothing(rock):
    ds = rock.copy(deep=True)
    ds.amplitude[60:130], ds.amplitude[::7] = np.nan, 0
    dead = ~(abs(ds.amplitude).max("time") > 0)
    field = ds.avf.q_field()
    xr.testing.assert_equal(flagged(field, "no_data").all("time"), dead)
    assert mean_inverse_q(field, 0.2, 1.8)[~dead].values == pytest.approx(1 / 60, rel=0.12)


@pytest.mark.parametrize("colour", ["white", "the source's"])
def test_the_field_ends_where_noise_takes_over(rock, colour):
    noise = np.random.default_rng(2).normal(size=(200, 2000))
    if colour == "white":
        noise = forward.dataset(noise[:, :500], DT)
    else:
        noise = geology.section(noise, geology.loss_of(np.inf), dt=DT)
    level = 0.02 * rock.amplitude.std() / noise.amplitude.std()
    field = (rock * (1 - ((rock.time - 1.1) / 0.1).clip(0, 1)) + level * noise).avf.q_field()
    assert abs(field.end - 1.15).max() < 0.3
    assert flagged(field.sel(time=slice(1.5, None)), "unresolved").isel(time=slice(-1)).all()
    assert mean_inverse_q(field, 0.1, 0.8).mean() == pytest.approx(1 / 60, rel=0.2)
    assert (field.loss.sel(time=slice(1.5, None)).diff("time") == 0).all()


@pytest.mark.parametrize("pool", [None, {"trace": 1}])
def test_white_noise_alone_gives_no_usable_q(pool):
    noise = forward.dataset(np.random.default_rng(0).normal(size=(100, 500)), DT)
    field = noise.avf.q_field(pool=pool)
    assert field.usable.mean() < (0.01 if pool is None else 0.2)
    assert field.trusted.mean() < 0.01


@pytest.mark.parametrize("scale", [2e-2, 5e-5, 5e-8], ids=["sub-bottom", "ultrasonic", "radar"])
def test_any_sampling_gives_the_scaled_field_and_the_same_compensation(scale):
    line = stacks.line(stacks.beds(120, 3.0)).interp(time=0.002 * np.arange(1400), method="cubic")
    line = stacks.with_noise(line, "white", level=0.03)
    line = line.where(line.time > 0.9 - line.cdp / 50, 0).astype("f4")

    def results(k):
        ds = line.assign_coords(time=("time", k * line.time.values, {"units": "s"}))
        ds = ds.assign_coords(reference_frequency=30 / k)
        field = ds.avf.q_field(resolution=0.5 * k)
        steps = 1 / 100 + 0.002 * np.cos(ds.cdp)
        layer = xr.Dataset(
            {"inverse_q": steps, "inverse_q_std": steps / 3, "top": k, "base": 2 * k}
        )
        yield from (field.time / k, field.inverse_q, field.loss_std / k, field.fmax * k, field.flag)
        for q in (field, layer, 100):
            yield ds.avf.compensate(q, keep_amplitude=True).amplitude

    for scaled, seismic in zip(results(scale), results(1.0), strict=True):
        np.testing.assert_allclose(scaled, seismic, atol=2e-3 * float(abs(seismic).max()))


def test_the_time_axis_covers_the_span_and_saves_as_segy(tmp_path):
    field = SMALL.avf.q_field(0.2503, 1.111, fmin=0)
    assert field.time[0] <= 0.2503
    assert field.time[-1] >= 1.111
    assert field.usable.all()
    qxr.save(field, tmp_path / "q.sgy", variable="inverse_q")
    np.testing.assert_allclose(qxr.open_dataset(tmp_path / "q.sgy").amplitude, field.inverse_q)


@settings(max_examples=5)
@given(
    chunks=st.tuples(st.integers(1, 7), st.integers(2, 11)),
    pool=st.sampled_from([None, "all", {"crossline": 6}, {"inline": 2, "crossline": 9}]),
)
def test_any_chunks_give_the_same_field(chunks, pool):
    lazy = SMALL.chunk(inline=chunks[0], crossline=chunks[1]).avf.q_field(pool=pool)
    xr.testing.assert_allclose(lazy.compute(), SMALL.avf.q_field(pool=pool), rtol=1e-5, atol=1e-8)


def test_a_dimension_that_is_not_pooled_is_left_apart():
    field = SMALL.avf.q_field(pool={"crossline": 6, "inline": 1})
    alone = SMALL.isel(inline=3).avf.q_field(pool={"crossline": 6})
    xr.testing.assert_allclose(field.isel(inline=3), alone, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"start": 1.0, "end": 0.4}, "swap"),
        ({"start": 300}, "seconds"),
        ({"start": 0.5, "end": 0.55}, "Widen that"),
        ({"resolution": 500}, "seconds"),
        ({"resolution": 0.01}, "at least"),
        ({"fmin": 20, "fmax": 25}, "Widen fmin"),
        ({"fmax": 400}, "Nyquist"),
        ({"pool": 21}, "by dimension"),
        ({"pool": {"cdp": 21}}, "lie along"),
    ],
)
def test_bad_input_names_its_cure(options, cure):
    with pytest.raises(qxr.InputError, match=cure):
        SMALL.avf.q_field(**options)
