"""Q from one reflection: each term of the error bar, against scatter or a closed form."""

import numpy as np
import pytest
import scipy
import xarray as xr

from qxr.kernels.event_q import noise
from tests.support import forward
from tests.support.scenes import DT, RICKER, event, noisy

LAGS = np.linspace(-0.25, 0.25, 101)
NEAR = np.abs(LAGS) <= 0.0525


def sliding_variance(power, live=1.0):
    """The variance of a filter whose output has this power at each of ``LAGS``."""
    slid = np.sqrt(power + np.zeros((1, LAGS.size), complex))
    return noise.by_sliding(
        noise.FitFilters(slid[None], slid),
        slid,
        LAGS,
        live + np.zeros(slid.shape),
        top=np.zeros(1),
        thickness=np.zeros(1),
        period=np.array([0.042]),
    ).variance.item()


def test_even_noise_gives_half_its_power_and_a_tenth_more():
    assert sliding_variance(4.0) == pytest.approx(2.2)


def test_an_excess_near_the_event_adds_in_full_and_a_lack_takes_nothing_away():
    assert sliding_variance(np.where(NEAR, 7.0, 4)) == pytest.approx(2.2 + 3)
    assert sliding_variance(np.where(NEAR, 1.0, 4)) == pytest.approx(2.2)


def test_tapers_and_mutes_do_not_lower_the_noise():
    live = np.select([LAGS < -0.15, LAGS > 0.15], [0, 0.5], 1)
    assert sliding_variance(4 * live, live) == pytest.approx(2.2)


def test_one_distant_reflection_hardly_raises_the_noise():
    power = np.full(LAGS.size, 4.0)
    power[5] = 4000
    assert 2.2 < sliding_variance(power) < 1.2 * 2.2


def test_the_error_from_a_spectrum_is_students_for_a_mean():
    # The real mean of 4 complex values: 8 real ones, of which the fit takes 1.
    residual = np.array([[1 + 2j, -1 - 1j, 2 + 1j, -2 + 3j]])
    mean = np.full((1, 4), 0.25 + 0j)
    found = noise.by_spectrum(
        noise.FitFilters(mean[None], mean), residual, residual + 9, np.ones(4)
    )
    standard_error = np.sqrt((np.abs(residual) ** 2).sum() / 7 / 4)
    half_width = scipy.stats.t.ppf(0.975, 7) * standard_error
    assert 1.96 * np.sqrt(found.variance.item()) == pytest.approx(half_width)


def test_the_variance_from_three_coefficients_is_unbiased():
    f = np.array([10.0, 30, 60])
    draws = np.random.default_rng(0).normal(size=(3000, 3, 2)) @ [1, 1j]
    rpp = forward.coefficient(f, 1.2, 20) + 1e-4 * draws
    fit = xr.Dataset({"rpp": (("draw", "frequency"), rpp)}, {"frequency": f}).avf.invert_q()
    assert (fit.inverse_q_std**2).mean() == pytest.approx(fit.inverse_q.var().item(), rel=0.1)


def test_rounding_alone_is_never_significant():
    f = np.linspace(5, 80, 40)
    rpp = forward.coefficient(f, 1.2, 1e7)
    fit = xr.Dataset({"rpp": ("frequency", rpp)}, {"frequency": f}).avf.invert_q()
    assert fit.inverse_q == pytest.approx(1e-7, rel=0.01)
    assert not fit.trusted


def test_the_error_bars_of_a_layer_of_strong_contrasts_predict_their_scatter():
    clean = forward.traces(
        RICKER, [(0.8, lambda f: forward.layer_response(f, 2, 15, 0.04, 0.5))], DT
    )
    fit = noisy(clean, 0.005, 200).avf.invert_q(0.8, base=0.84, wavelet=RICKER)
    for name in ("inverse_q", "impedance_ratio", "time_thickness", "base_impedance_ratio"):
        assert fit[f"{name}_std"].median() == pytest.approx(fit[name].std().item(), rel=0.25)


def test_the_error_bars_of_a_series_reach_the_truth():
    fit = forward.dataset(event(1.3, 10), DT).avf.invert_q(0.8, wavelet=RICKER, method="linear")
    assert fit.inverse_q_std == pytest.approx(abs(fit.inverse_q.item() - 0.1), rel=0.01)
    distance = abs(np.log(fit.impedance_ratio.item() / 1.3))
    assert fit.impedance_ratio_std / fit.impedance_ratio == pytest.approx(distance, rel=0.01)
