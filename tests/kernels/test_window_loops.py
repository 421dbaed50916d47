"""The compiled loops under the spectra of windows, against numpy and scipy."""

import numpy as np
import pytest
import scipy.ndimage
import xarray as xr

from qxr.kernels.core import elementary_loops
from qxr.kernels.spectral.windows import gates
from qxr.lazy.pooling import pooled_sum
from tests.support import forward

RANDOM = np.random.default_rng(0).normal(size=(37, 3, 73))


def test_exp_and_log_match_numpy_over_the_whole_range():
    x = np.linspace(-700, 700, 100_001)
    np.testing.assert_allclose(elementary_loops.exp(x), np.exp(x), rtol=1e-11)
    np.testing.assert_allclose(elementary_loops.log(np.exp(x)), x, atol=1e-11, rtol=0)


def test_exp_and_log_keep_the_meaning_of_special_values():
    x = np.array([0, -1, 5e-324, 1e4, -1e4, np.inf, -np.inf, np.nan])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(elementary_loops.exp(x), np.exp(x), rtol=1e-11)
        np.testing.assert_allclose(elementary_loops.log(x), np.log(x), rtol=1e-11)


@pytest.mark.parametrize(("longest", "width"), [(2, 1), (1, 3), (0.7, 5), (0.3, 11)])
def test_smoothing_is_two_running_means_of_each_row_alone(longest, width):
    values = RANDOM.copy()
    values[4, 1] = np.nan
    once = scipy.ndimage.uniform_filter1d(values, width, mode="nearest")
    twice = scipy.ndimage.uniform_filter1d(once, width, mode="nearest")
    np.testing.assert_allclose(gates.smoothed(values, np.arange(73.0), longest), twice, atol=1e-12)


def test_a_loss_that_is_undone_is_put_back_and_the_phase_is_the_events():
    dt, times = 0.004, np.array([0.5, 0.5013])
    traces = forward.traces(forward.wavelet(dt), [(times, 1.0)], dt)
    segments = gates.read_segments(traces, np.arange(2), times, dt, 144)
    windows = gates.Gates(segments, np.full(2, 0.3))
    undone = windows.undoing(np.array([0.0, 0.004]), np.full(2, 70.0))
    spectra = windows.aligned(undone) * segments.unit[:, None]
    np.testing.assert_allclose(spectra[1], spectra[0], atol=0.005 * abs(spectra).max())
    np.testing.assert_allclose(undone.power, abs(spectra) ** 2, atol=1e-5 * undone.power.max())


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_gates_hold_amplitudes_that_single_precision_does_not(scale):
    def power(traces):
        segments = gates.read_segments(traces, np.arange(3), np.full(3, 0.14), 0.004, 48)
        return gates.Gates(segments, np.full(3, 0.1)).raw.power

    np.testing.assert_allclose(power(scale * RANDOM[0]) / scale**2, power(RANDOM[0]), rtol=1e-4)


@pytest.mark.parametrize("width", [1, 4, 5, 21, 99])
def test_sums_over_pools_match_scipy_and_do_not_depend_on_chunks(width):
    values = xr.DataArray(RANDOM + 1j * RANDOM[::-1], dims=("cdp", "layer", "bin"))
    whole = pooled_sum(values, {"cdp": width}, ["layer", "bin"])
    expected = scipy.ndimage.correlate1d(values.values, np.ones(width), 0, mode="constant")
    np.testing.assert_allclose(whole, expected, atol=1e-12)
    chunked = pooled_sum(values.chunk(cdp=13), {"cdp": width}, ["layer", "bin"])
    np.testing.assert_array_equal(chunked, whole)
