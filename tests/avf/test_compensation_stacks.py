"""Compensation by a Q field: within its band, and with the stack's amplitudes kept."""

import dask.array
import dask.order
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from tests.support import forward, rocks, scenes, stacks

NOISE = forward.dataset(np.random.default_rng(0).normal(size=(60, 750)), stacks.DT)


def field(loss, fmax, time=(0.0, 1.0, 2.0, 3.0)):
    band = {} if fmax is None else {"fmax": ("time", np.full(len(time), float(fmax)))}
    axis = ("time", list(time), {"units": "s"})
    return xr.Dataset({"loss": ("time", np.array(loss, float)), **band}, {"time": axis})


def gain(restored, times):
    """On frequency, of ``NOISE``."""
    after, before = (
        (abs(np.fft.rfft(np.hanning(part.sizes["time"]) * part.values)) ** 2).mean(axis=0)
        for part in (restored.amplitude.sel(time=times), NOISE.amplitude.sel(time=times))
    )
    f = np.fft.rfftfreq(NOISE.time.sel(time=times).size, stacks.DT)
    return xr.DataArray(np.sqrt(after / before), {"frequency": f})


def test_the_gain_is_the_losss_own_inside_the_band_and_none_above_it():
    found = gain(NOISE.avf.compensate(field([0, 0.02, 0.02, 0.02], 50)), slice(1.3, 2.7))
    inside = found.sel(frequency=slice(5, 38))
    np.testing.assert_allclose(inside, np.exp(np.pi * inside.frequency * 0.02), rtol=0.06)
    np.testing.assert_allclose(found.sel(frequency=slice(52, 115)), 1, atol=0.06)
    none = gain(NOISE.avf.compensate(field([0, 0.02, 0.02, 0.02], np.nan)), slice(1.3, 2.7))
    np.testing.assert_allclose(none.sel(frequency=slice(5, 115)), 1, atol=0.06)


@settings(max_examples=5)
@given(q=st.floats(35, 300), dt=st.sampled_from([0.001, 0.002, 0.004]))
def test_with_a_band_that_hides_nothing_it_is_the_exact_filter(q, dt):
    events = [(time, forward.lossy(1.0, time / q)) for time in (0.3, 0.62, 1.03)]
    ds = forward.dataset(forward.traces(forward.wavelet(dt), events, dt, round(1.4 / dt))[None], dt)
    exact = ds.avf.compensate(q).amplitude
    banded = ds.avf.compensate(field(np.arange(4) / q, 1e4)).amplitude
    assert abs(banded - exact).max() < 0.02 * abs(exact).max()


def test_a_false_gain_above_does_not_become_a_loss_below():
    dipping = [0, -0.01, 0, 0]
    np.testing.assert_allclose(
        NOISE.avf.compensate(field(dipping, 60)).amplitude, NOISE.amplitude, atol=1e-4
    )
    stored = gain(NOISE.avf.compensate(field(dipping, None)), slice(2.1, 2.9))
    assert stored.interp(frequency=30) == pytest.approx(np.exp(np.pi * 0.3), rel=0.1)


@pytest.mark.parametrize("q", [80, field([0, 0.01, 0.02, 0.03], 60)], ids=["number", "field"])
def test_amplitudes_are_kept_and_mutes_stay(q):
    ds = (NOISE * (1 + NOISE.time)).where(NOISE.time > 0.3, 0).where(NOISE.time < 2.8)
    kept, raised = (ds.avf.compensate(q, keep_amplitude=keep) for keep in (True, False))
    level = [
        d.amplitude.sel(time=slice(0.4, 2.7)).coarsen(time=115, boundary="trim").std().mean("trace")
        for d in (ds, kept, raised)
    ]
    np.testing.assert_allclose(level[1], level[0], rtol=0.08)
    assert level[2][-1] > 5 * level[0][-1]
    assert (kept.amplitude.sel(time=slice(0.29)) == 0).all()
    xr.testing.assert_equal(kept.amplitude.isnull(), ds.amplitude.isnull())


@pytest.mark.parametrize("kinds", [("white",), ("high cut", "swell")], ids=str)
def test_every_depth_of_a_noisy_line_comes_nearer_to_the_lossless_one(kinds):
    lossy, lossless = (stacks.line(stacks.beds(), q, gained=False) for q in (100, np.inf))
    noisy = stacks.with_noise(lossy, *kinds, level=0.02)
    restored = noisy.avf.compensate(noisy.avf.q_field())
    before, after = (stacks.rms(ds - lossless) for ds in (noisy, restored))
    assert (after < before).all()


@pytest.mark.parametrize("name", ["generated", "penobscot", "f3"])
def test_a_gained_line_is_sharper_and_no_less_coherent(request, name):
    if name == "generated":
        line = stacks.line(stacks.beds(colours=(rocks.WHITE,)))
        line = stacks.with_noise(line, "high cut", level=0.07)
    else:
        line = scenes.whole_line(request.getfixturevalue("data"), name)
    found = stacks.judged(line, line.avf.compensate(line.avf.q_field(), keep_amplitude=True))
    assert found.rms_change < 0.35
    assert found.over_shallow < 0.15
    assert found.likeness_fall < 0.1
    assert name == "f3" or found.centroid_rise > 4  # F3 ends at 1.85 s


def test_the_datasets_own_reference_frequency_is_the_default():
    own = NOISE.assign_coords(reference_frequency=60.0).avf.compensate(100).amplitude
    np.testing.assert_array_equal(own, NOISE.avf.compensate(100, reference_frequency=60).amplitude)
    assert abs(own - NOISE.avf.compensate(100).amplitude).max() > 1


@pytest.mark.parametrize(("shape", "chunks"), [((400, 1000), (2, 1000)), ((1, 200_000), (1, 2700))])
def test_a_lazy_survey_takes_few_tasks_a_chunk(shape, chunks):
    values = dask.array.zeros((*shape, 1500), chunks=(*chunks, 1500), dtype="f4")
    dims, time = ("inline", "crossline", "time"), stacks.DT * np.arange(1500)
    survey = xr.Dataset({"amplitude": (dims, values)}, {"time": time})
    restored = survey.avf.compensate(survey.avf.q_field(), keep_amplitude=True)
    assert len(dict(restored.__dask_graph__())) <= 20 * values.npartitions


def test_both_pictures_show_what_was_found():
    line = stacks.with_noise(stacks.line(stacks.beds()), "high cut")
    found = line.avf.q_field()
    *zones, band, _ = qxr.plot(found, data=line).axes
    for zone in zones:
        signal, noise, fit = (curve.get_ydata() for curve in zone.lines)
        assert np.nanmax(abs(signal - fit)) < 3
        assert np.isnan(fit[noise > signal]).all()
    assert any(np.allclose(curve.get_xdata(), found.fmax[150], atol=1) for curve in band.lines)
    restored = line.avf.compensate(found, keep_amplitude=True)
    before, after, *_ = qxr.plot(restored, data=line).axes
    assert before.collections[0].get_clim() == after.collections[0].get_clim()
    np.testing.assert_array_equal(before.collections[0].get_array(), line.amplitude.T)
    with pytest.raises(qxr.InputError, match="came from"):
        qxr.plot(restored, data=line.isel(time=slice(100)))
