"""The calibrated S-transform."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qxr
from tests.support import forward

WINDOWS = ["gaussian", "boxcar"]


def noise(shape, dtype=float, dt=0.002):
    return forward.dataset(np.random.default_rng(0).normal(size=shape).astype(dtype), dt)


@given(
    samples=st.integers(8, 2100),
    place=st.floats(0, 1),
    window=st.sampled_from(WINDOWS),
    dtype=st.sampled_from([np.float32, np.float64]),
    dt=st.sampled_from([0.001, 0.002, 0.004]),
)
def test_a_unit_spike_reads_one_in_every_band(samples, place, window, dtype, dt):
    index = round(place * (samples - 1))
    ds = forward.dataset((np.arange(samples) == index).astype(dtype), dt, start=0.3)
    spectrum = ds.avf.fst(window=window).spectrum
    assert spectrum.dtype == np.promote_types(dtype, np.complex64)
    np.testing.assert_allclose(spectrum.isel(time=index), 1, atol=1e-6, rtol=0)


@pytest.mark.parametrize("window", WINDOWS)
def test_an_isolated_event_reads_its_band_average(window):
    source = forward.wavelet(0.002, "mixed")
    trace = forward.traces(source, [(2.0, lambda f: forward.coefficient(f, 1.2, 10))], 0.002, 2000)
    read = forward.dataset(trace, 0.002).avf.fst(fmin=8, fmax=64, window=window).sel(time=2.0)
    f = np.fft.rfftfreq(2000, 0.002)
    true = (np.exp(-2j * np.pi * np.outer(f, source.lag)) @ source.values) * forward.coefficient(
        f, 1.2, 10
    )
    centre = read.frequency.values[:, None]
    weights = np.exp(-2 * np.pi**2 * (f / centre - 1) ** 2)
    if window == "boxcar":
        weights = (f >= centre * 2 ** (-1 / 8)) & (f < centre * 2 ** (1 / 8))
    np.testing.assert_allclose(read.spectrum, weights @ true / weights.sum(axis=1), rtol=1e-3)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-6), (np.float64, 1e-7)])
@pytest.mark.parametrize("samples", [37, 462, 901])
def test_gaussian_bands_equal_a_direct_convolution(dtype, tolerance, samples):
    ds = noise((3, samples), dtype)
    cube = ds.avf.fst(fmin=3, fmax=100, bands_per_octave=3).spectrum
    lag = ds.time.values[:, None] - ds.time.values
    for f in cube.frequency.values:
        direct = ds.amplitude.values @ np.exp(-((lag * f) ** 2) / 2 + 2j * np.pi * f * lag).T
        assert np.abs(cube.sel(frequency=f) - direct).max() < tolerance * np.abs(direct).max()


def test_the_ends_of_a_trace_do_not_wrap_round():
    ds = forward.dataset(1.0 * (np.arange(1000) == 0), 0.002)
    assert abs(ds.avf.fst(fmax=100).spectrum.isel(time=-1)).max() < 1e-6


@given(step=st.integers(1, 40), samples=st.integers(50, 400), window=st.sampled_from(WINDOWS))
def test_step_only_decimates(step, samples, window):
    ds = noise((2, samples))
    whole, thinned = ds.avf.fst(window=window), ds.avf.fst(window=window, step=step)
    np.testing.assert_allclose(thinned.spectrum, whole.spectrum[..., ::step], atol=1e-9)
    np.testing.assert_array_equal(thinned.time, ds.time[::step])


def test_centres_include_fmax_and_boxcars_are_disjoint():
    cube = noise(500).avf.fst(fmin=5, fmax=80, window="boxcar")
    assert cube.frequency.size == 17
    assert cube.frequency[-1] == 80
    np.testing.assert_array_equal(cube.frequency_low[1:], cube.frequency_high[:-1])


def test_time_resolution_is_the_width_of_a_spike_at_half_height():
    cube = forward.dataset(1.0 * (np.arange(2000) == 1000), 0.001).avf.fst([10, 20])
    width = (abs(cube.spectrum) >= 0.5).sum("time") * 0.001
    np.testing.assert_allclose(width, cube.time_resolution, atol=0.0015)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_mutes_count_as_zero_and_come_back_as_nan(dtype):
    ds = noise((2, 300), dtype)
    muted = ds.where((ds.time > 0.1) | (ds.trace == 1))
    cube, zeros = muted.avf.fst().spectrum, muted.fillna(0).avf.fst().spectrum
    np.testing.assert_array_equal(cube, zeros.where(muted.amplitude.notnull()))


@pytest.mark.parametrize(
    ("change", "options", "cure"),
    [
        (lambda ds: ds.isel(time=[0, 1, 2, 4, 5]), {}, "interp"),
        (lambda ds: ds.rename(time="z"), {}, "rename"),
        (lambda ds: ds.drop_vars("time"), {}, "assign_coords"),
        (lambda ds: ds.rename(amplitude="seis"), {}, "rename"),
        (lambda ds: ds.assign_coords(time=ds.time * 1000), {}, "units"),
        (lambda ds: ds, {"fmax": 300}, "Nyquist"),
        (lambda ds: ds, {"frequency": [0, 10]}, "above 0"),
        (lambda ds: ds, {"fmin": 50, "fmax": 20}, "lower fmin"),
        (lambda ds: ds, {"window": "hann"}, "gaussian"),
        (lambda ds: ds, {"step": 0.5}, "whole number"),
    ],
)
def test_bad_input_names_its_cure(change, options, cure):
    with pytest.raises(qxr.InputError, match=cure):
        change(noise(100)).avf.fst(**options)
