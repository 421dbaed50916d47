"""The Q field: its accuracy on dense layering, and on generated and real lines."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, geology, rocks, scenes
from tests.support.checks import coverage
from tests.support.scenes import loss_coverage, mean_inverse_q

ALONE = {"trace": 1}


@pytest.fixture(scope="module")
def beds():
    return rocks.reflectivity(300, 2.1)


@pytest.fixture(scope="module")
def lossy(beds):
    return geology.section(beds, geology.loss_of(60), noise=0.02)


@pytest.fixture(scope="module", params=["generated", "penobscot", "f3"])
def line(request):
    return scenes.line(request, request.param)


@pytest.mark.parametrize("resolution", [0.5, 1.5])
def test_one_trace_gives_q_within_its_error(lossy, resolution):
    field = lossy.avf.q_field(0.3, 1.8, resolution=resolution, pool=ALONE)
    error = mean_inverse_q(field, 0.3, 1.8) - 1 / 60
    assert np.sqrt((error**2).mean()) < 0.0032
    assert abs(error.mean()) < 0.001
    assert loss_coverage(field, 1.5 / 60) >= 0.88
    assert coverage(field, 1 / 60) >= 0.88
    assert field.loss_std.isel(time=-1).median() < 1.5 * 1.5 * error.std()


@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_error_holds_where_the_colour_of_the_layering_changes(noise):
    beds = rocks.reflectivity(200, 2.1, colours=rocks.MIXED)
    ds = geology.section(beds, geology.loss_of(60), noise=noise)
    field = ds.avf.q_field(0.3, 1.8, pool=ALONE)
    assert loss_coverage(field, 1.5 / 60) >= 0.88
    assert mean_inverse_q(field, 0.3, 1.8).mean() == pytest.approx(1 / 60, abs=0.001)


def test_a_change_of_colour_that_a_whole_pool_shares_is_not_averaged_away():
    sites, traces, formations = 30, 20, 7
    blue, white = (
        rocks.reflectivity(sites * traces, 2.1, colours=[colour]).reshape(sites, traces, -1)
        for colour in (rocks.BLUE, rocks.WHITE)
    )
    # Every trace has its own beds, but those of a site agree on which formations are white.
    is_white = np.random.default_rng(0).random((sites, 1, formations)) < 0.5
    beds = np.where(is_white.repeat(300, axis=-1), white, blue)
    values = geology.section(beds.reshape(sites * traces, -1), geology.loss_of(200), dt=0.004)
    by_site = values.amplitude.values.reshape(sites, traces, -1)
    ds = forward.dataset(by_site, 0.004, ("site", "cdp", "time"))
    whole = ds.avf.q_field(0.3, 1.8, pool={"site": 1, "cdp": 99}).isel(cdp=10, time=-1)
    in_errors = (whole.loss - 1.5 / 200) / whole.loss_std
    assert 0.7 < np.sqrt((in_errors**2).mean()) < 1.3  # a true error gives 1 ± 0.13 over 30 sites


def test_traces_that_share_their_geology_do_not_shrink_the_error(beds):
    clean = geology.section(beds[:80], geology.loss_of(60), dt=0.004).rename(trace="site")
    noise = np.random.default_rng(0).normal(size=(80, 30, clean.sizes["time"]))
    ds = clean + 0.02 * clean.amplitude.std() * xr.DataArray(noise, dims=("site", "cdp", "time"))
    field = ds.avf.q_field(0.3, 1.8).isel(cdp=15)
    assert loss_coverage(field, 1.5 / 60) >= 0.88


def test_independent_traces_do_shrink_it(lossy):
    one, every = (lossy.avf.q_field(0.3, 1.8, pool=pool) for pool in (ALONE, "all"))
    assert every.inverse_q.dims == ("time",)
    assert every.loss_std[-1] < one.loss_std[:, -1].median() / 3
    assert loss_coverage(every, 1.5 / 60) == 1


def test_a_lossy_layer_is_found_and_its_loss_undone(beds):
    ds = geology.section(beds[:150], geology.loss_of([150, 40, 120], [0, 0.8, 1.4]), noise=0.001)
    field = ds.avf.q_field(pool="all")
    assert 1 / mean_inverse_q(field, 0.8, 1.4) == pytest.approx(40, rel=0.2)
    lossless = geology.section(beds[:150], geology.loss_of(np.inf))
    for found in (field, ds.avf.q_field()):
        assert xr.corr(ds.avf.compensate(found).amplitude, lossless.amplitude) > 0.95


def test_lossless_rock_is_seldom_trusted(beds):
    ds = geology.section(beds[:200], geology.loss_of(np.inf), noise=0.02)
    field = ds.avf.q_field(pool=ALONE)
    assert field.usable.mean() > 0.95
    assert field.trusted.mean() < 0.03


def test_gain_and_spreading_change_nothing(lossy):
    ds = lossy.isel(trace=slice(50))
    plain, gained = (
        d.avf.q_field(0.3, 1.8, pool="all") for d in (ds, ds * 1e5 * (0.3 + ds.time) ** 2)
    )
    assert abs(gained.loss[-1] - plain.loss[-1]) < plain.loss_std[-1] / 2


def test_a_loss_added_to_a_line_is_found(line):
    lossier = scenes.with_loss(line.data, 100)
    for top, base in line.intervals:
        before, after = (
            mean_inverse_q(ds.avf.q_field(top, base), top, base) for ds in (line.data, lossier)
        )
        assert (after - before).median() == pytest.approx(0.01, rel=0.12)
    before, after = (
        mean_inverse_q(ds.avf.q_field(), *line.intervals[0]) for ds in (line.data, lossier)
    )
    assert (after - before).median() == pytest.approx(0.01, rel=0.12)


def test_a_lens_shows_its_loss_beneath_it_and_not_beside_it(line):
    # The generated line's own geology moves its loss by half as much as this lens does, so there
    # only a given pool follows the lens in full.
    pool = {"cdp": 75} if line.dim == "cdp" else None
    before, after = (
        ds.avf.q_field(pool=pool) for ds in (line.data, scenes.with_lens(line.data, line.dim, 200))
    )
    share = (after.loss - before.loss).sel(time=slice(1.2, 1.7)).mean("time") / (0.3 / 25)
    assert 0.7 < share[250:350].min() < share[250:350].max() < 1.3
    assert abs(share[:160]).max() < 0.2
    assert abs(share[440:]).max() < 0.2


def test_the_default_field_does_not_stripe_a_line(line):
    field = line.data.avf.q_field()
    assert field.usable.mean() > 0.85
    assert scenes.gain_jump(line.data, line.dim, field, line.deep) < 1.03


def test_the_error_does_not_stripe_between_nodes():
    field = qxr.example_survey(1, 80, 500, dt=0.004, dense=True).avf.q_field(pool="all")
    error = field.inverse_q_std.sel(time=slice(0.5, 1.6)).values
    assert np.abs(np.diff(np.log(error))).max() < 0.06


def test_gathers_and_a_partial_field_are_warned_of():
    survey = qxr.example_survey(1, 8, 300, dt=0.004, dense=True).compute()
    with pytest.warns(UserWarning, match="for stacks"):
        survey[["amplitude"]].rename(crossline="channel").avf.q_field()
    with pytest.warns(UserWarning, match="lacks 3 of the data's 8 crosslines"):
        survey.avf.compensate(survey.isel(crossline=slice(5)).avf.q_field())
