"""Wavelets: standard ones, attenuated ones, and those measured from traces."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward


def spectrum(wavelet, f):
    return np.exp(-2j * np.pi * np.outer(f, wavelet.lag)) @ wavelet.values


def test_a_ricker_spectrum_peaks_at_its_frequency():
    f = np.arange(1, 100, 0.25)
    assert f[np.abs(spectrum(qxr.ricker(25, 0.002), f)).argmax()] == 25


def test_an_ormsby_spectrum_is_its_trapezium():
    wavelet, f = qxr.ormsby([5, 12, 50, 70], 0.002), np.arange(100.0)
    shape = spectrum(wavelet, f)
    assert wavelet.sel(lag=0) == 1
    np.testing.assert_allclose(
        shape / shape[30], np.interp(f, [5, 12, 50, 70], [0, 1, 1, 0]), atol=0.04
    )


@pytest.mark.parametrize(("time", "q"), [(0.5, 100), (1.5, 30)])
def test_attenuate_applies_the_constant_q_filter(time, q):
    source, f = qxr.ricker(30, 0.002), np.arange(4.0, 60)
    expected = spectrum(source, f) * forward.lossy(1, time / q)(f)
    np.testing.assert_allclose(
        spectrum(qxr.attenuate(source, time, q), f), expected, atol=1e-3 * abs(expected).max()
    )


def test_attenuate_follows_a_map_of_traveltimes():
    times = xr.DataArray([0, 1.0, np.nan], {"cdp": [3, 4, 5]})
    weaker = qxr.attenuate(qxr.ricker(30, 0.002), times, 50)
    peaks = weaker.max("lag", skipna=False)
    assert peaks.sel(cdp=3) == pytest.approx(1)
    assert peaks.sel(cdp=4) < 0.3
    assert peaks.sel(cdp=5).isnull()


@pytest.mark.parametrize(
    "call",
    [
        lambda: qxr.ricker(30, 2),
        lambda: qxr.ricker(-30, 0.002),
        lambda: qxr.ormsby([5, 4, 50, 60], 0.002),
        lambda: qxr.attenuate(qxr.ricker(30, 0.002), 1, -5),
    ],
)
def test_impossible_wavelets_are_refused(call):
    with pytest.raises(qxr.InputError):
        call()


def test_a_reflector_gives_the_wavelet_in_true_scale():
    source, times = 500 * forward.wavelet(0.002, "mixed"), np.array([0.4, 0.4007, 0.4113])
    ds = forward.dataset(forward.traces(source, [(times, -0.25)], 0.002), 0.002)
    for pool in (None, "all", {"trace": 3}):
        found = ds.avf.wavelet(xr.DataArray(times, dims="trace"), reflectivity=-0.25, pool=pool)
        assert ("trace" in found.dims) == (pool != "all")
        assert abs(found - source.reindex(lag=found.lag, method="nearest")).max() < 0.5


@pytest.mark.parametrize("pool", ["all", {"trace": 21}])
def test_rounded_picks_do_not_smooth_a_pooled_wavelet(pool):
    source, times = forward.wavelet(0.004), np.linspace(0.4, 0.46, 101)
    ds = forward.dataset(forward.traces(source, [(times, 0.25)], 0.004), 0.004)
    picks = xr.DataArray(np.round(times / 0.004) * 0.004, dims="trace")
    found = ds.avf.wavelet(picks, reflectivity=0.25, pool=pool)
    f = np.array([15.0, 30, 60])
    for one in found.values.reshape(-1, found.lag.size)[::20]:
        one = xr.DataArray(one, {"lag": found.lag})
        np.testing.assert_allclose(abs(spectrum(one, f)), abs(spectrum(source, f)), rtol=0.005)


def test_white_reflectivity_gives_a_zero_phase_wavelet_in_true_scale():
    source = 40 * forward.wavelet(0.002)
    series = 0.03 * np.random.default_rng(0).normal(size=(200, 1000))
    ds = forward.dataset([np.convolve(row, source, "same") for row in series], 0.002)
    found = ds.avf.wavelet(slice(0.2, 1.8), reflectivity=0.03, pool="all")
    assert abs(found - source.reindex(lag=found.lag, method="nearest")).max() < 0.04 * 40
    each = ds.avf.wavelet(slice(0.2, 1.8), reflectivity=0.03)
    assert each.sel(lag=0).mean() == pytest.approx(40, rel=0.06)
