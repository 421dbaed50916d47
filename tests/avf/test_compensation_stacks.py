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


@pytest.mark.parametrize("name", ["generated", "under hum", "penobscot", "f3"])
def test_a_gained_line_is_sharper_and_does_not_ring(request, name):
    if name in ("penobscot", "f3"):
        line = scenes.whole_line(request.getfixturevalue("data"), name)
    elif name == "generated":
        line = stacks.line(stacks.beds(colours=(rocks.WHITE,)))
        line = stacks.with_noise(line, "high cut", level=0.07)
    else:
        line = stacks.line(stacks.beds(), 60)
        line = stacks.with_noise(line, "high cut", "hum", "swell", level=0.07)
    restored = line.avf.compensate(line.avf.q_field(), keep_amplitude=True, phase=False)
    found = stacks.judged(line, restored)
    assert found.rms_change < 0.1
    assert found.width > 0.97
    assert found.lobe_rise < 0.06
    assert found.likeness_fall < 0.1
    window = (0.8, 1.4) if name == "under hum" else (2, 2.6)
    if name != "f3":  # which ends at 1.85 s, and is nearly flat already
        before, after = (stacks.sharpness(ds, *window).width for ds in (line, restored))
        assert after > 1.2 * before


def with_flank(ds, *frequencies):
    names = ("peak_frequency", "frequency_3db", "frequency_10db", "frequency_25db")
    return ds.assign({name: 0 * ds.time + f for name, f in zip(names, frequencies, strict=True)})


def test_the_gain_is_the_losss_above_the_peak_and_stops_short_of_flat():
    def shape(loss, *flank):
        known = with_flank(field([0, loss, loss, loss], 100), *flank)
        restored = NOISE.avf.compensate(known, keep_amplitude=True, phase=False)
        found = gain(restored, slice(1.3, 2.7)).rolling(frequency=3, center=True).mean()
        return found / found.sel(frequency=slice(3, 12)).mean()

    steep = shape(0.01, 20, 22, 24, 26).sel(frequency=slice(30, 75))
    np.testing.assert_allclose(steep, np.exp(np.pi * 0.01 * (steep.frequency - 20)), rtol=0.06)
    gentle = shape(0.1, 20, 30, 60, 120).interp(frequency=[45, 60, 75])
    np.testing.assert_allclose(20 * np.log10(gentle), np.array([6.5, 10, 13.75]) - 1.5, atol=0.6)


def test_the_fields_flank_is_that_of_the_traces_spectrum():
    f = np.fft.rfftfreq(NOISE.sizes["time"], stacks.DT)
    shaped = np.fft.irfft(np.fft.rfft(NOISE.amplitude) * np.exp(-(((f - 30) / 30) ** 2)))
    found = NOISE.copy(data={"amplitude": shaped}).avf.q_field().sel(time=slice(1, 2)).mean()
    assert found.peak_frequency == pytest.approx(30, abs=1.5)
    for fall in (3, 10, 25):
        expected = 30 + 30 * np.sqrt(fall * np.log(10) / 20)
        assert found[f"frequency_{fall}db"] == pytest.approx(expected, abs=3.9)  # one step in f


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize(
    "q",
    [
        60,
        field([0, 0.02, 0.02, 0.02], 60),
        with_flank(field([0, 0.02, 0.02, 0.02], 60), 9, 20, 30, 50),
    ],
    ids=["number", "band", "flank"],
)
def test_without_phase_a_zero_phase_event_stays_so(q, keep):
    time = NOISE.time.values
    square = (np.pi * 25 * (time - 1.536)) ** 2
    ds = forward.dataset((1 - 2 * square) * np.exp(-square)[None] + 1e-9, stacks.DT)

    def lopsidedness(**options):
        found = ds.avf.compensate(q, keep_amplitude=keep, **options).amplitude.values[0, 364:405]
        return abs(found - found[::-1]).max() / found.max()

    assert lopsidedness(phase=False) < 0.04
    assert lopsidedness() > 0.15


def test_a_stacks_leftover_offsets_do_not_make_it_gathers(recwarn):
    stack = NOISE.assign_coords(cdp=("trace", np.arange(60)), offset=("trace", np.arange(60.0)))
    stack.avf.compensate(100)
    assert not recwarn.list
    with pytest.warns(qxr.InputWarning, match="These are gathers"):
        stack.assign_coords(cdp=stack.cdp // 6).avf.compensate(100)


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
