"""The five-parameter fit."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

import qxr
from qxr.kernels.event_q.anelastic import fit as anelastic_fit
from tests.support import forward
from tests.support.checks import flagged

NAMES = ("vp", "vs", "rho", "qp", "qs")
UPPER, LOWER = (3000, 1500, 2100, np.inf, np.inf), (3500, 1700, 2300, 15, 8)


def model(rock, **options):
    return qxr.layers(**dict(zip(NAMES, rock, strict=True)), **options)


def coefficients(
    upper=UPPER, lower=LOWER, angles=(5, 15, 25, 35), f=(10, 20, 40, 60), noise=0, count=1
):
    values = np.array([[forward.viscoelastic(upper, lower, a, x)[:2] for x in f] for a in angles])
    rng = np.random.default_rng(0)
    values = values + noise * rng.normal(size=(count, *values.shape, 2)) @ [1, 1j]
    dims = ("draw", "angle", "frequency")
    return xr.Dataset(
        {"rpp": (dims, values[..., 0]), "rps": (dims, values[..., 1])},
        {"angle": list(angles), "frequency": list(f)},
    )


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        (UPPER, LOWER),
        (UPPER, (2200, 1350, 1950, 5, 5)),
        ((2400, 900, 2250, 60, 40), (3300, 2000, 2100, 100, 12)),
    ],
)
def test_exact_coefficients_give_all_five_to_a_thousandth(upper, lower):
    fit = coefficients(upper, lower).avf.invert_anelastic(model(upper))
    np.testing.assert_allclose([fit[name].item() for name in NAMES], lower, rtol=1e-3)
    assert fit.trusted


def test_the_linear_formulas_give_their_check_values():
    # The example's reference frequency is 100 Hz, and the forward model's is 30.
    data = coefficients(lower=(3500, 1700, 2100, 5, 5), angles=[11], f=(3, 18))
    fit = (
        data.assign_coords(frequency=[10, 60])
        .isel(angle=0)
        .avf.invert_anelastic(model(UPPER, reference_frequency=100), method="linear")
    )
    assert fit.qp.item() == pytest.approx(5.483, abs=6e-4)
    assert fit.qs.item() == pytest.approx(5.787, abs=6e-4)


def test_errors_predict_the_scatter_and_pp_alone_resolves_less():
    data = coefficients(noise=2e-4, count=80)
    both, alone = (d.avf.invert_anelastic(model(UPPER)) for d in (data, data[["rpp"]]))
    for name in NAMES:
        assert both[f"{name}_std"].median() == pytest.approx(both[name].std().item(), rel=0.25)
    assert alone.vs_std.median() > 3 * both.vs_std.median()


def test_normal_incidence_gives_qp_and_admits_to_nothing_else():
    fit = coefficients(angles=[0])[["rpp"]].avf.invert_anelastic(model(UPPER)).squeeze()
    assert fit.qp == pytest.approx(15, rel=1e-3)
    for name in ("vp", "vs", "rho", "qs"):
        assert fit[name].isnull()
        assert np.isinf(fit[f"{name}_std"])
    assert flagged(fit, "unresolved")


ANGLES, KNOTS = np.arange(5.0, 36, 5), np.geomspace(0.05, 250, 400)


@cache
def coefficient_table():
    """On (angle, knot, wave)."""
    return np.array([[forward.viscoelastic(UPPER, LOWER, a, f)[:2] for f in KNOTS] for a in ANGLES])


@cache
def clean_gather(wave, time):
    def response(f):
        rows = coefficient_table()[..., wave]
        return np.array([np.interp(np.log(f + 1e-9), np.log(KNOTS), row) for row in rows])

    return forward.traces(forward.wavelet(0.002), [(time, response)], 0.002)


def gathers(wave, time, noise=0.0, count=1):
    values = clean_gather(wave, time)
    values = values + noise * np.random.default_rng(wave).normal(size=(count, *values.shape))
    return forward.dataset(values, 0.002, ("cdp", "angle", "time"), angle=ANGLES)


def test_pp_and_ps_gathers_give_all_five():
    options = {"horizon": 0.6, "ps_horizon": 0.9, "wavelet": forward.wavelet(0.002)}
    fit = gathers(0, 0.6031).avf.invert_anelastic(model(UPPER), ps=gathers(1, 0.8967), **options)
    np.testing.assert_allclose([fit[name].item() for name in NAMES], LOWER, rtol=1e-3)
    assert fit.trusted

    noisy = gathers(0, 0.6, 5e-4, 40).avf.invert_anelastic(
        model(UPPER), ps=gathers(1, 0.9, 5e-4, 40), **options
    )
    for name in NAMES:
        assert noisy[f"{name}_std"].median() == pytest.approx(noisy[name].std().item(), rel=0.35)

    loud = (1e4 * gathers(0, 0.6)).avf.invert_anelastic(model(UPPER), **options)
    assert flagged(loud, "wavelet_scale")


def meanings(fit):
    return {meaning for meaning in fit.flag.flag_meanings.split() if flagged(fit, meaning).all()}


def invert_gathers(pp, **options):
    options = {"horizon": 0.6, "wavelet": forward.wavelet(0.002), **options}
    return pp.avf.invert_anelastic(model(UPPER), **options)


@pytest.mark.parametrize(
    ("lower", "meaning"),
    [
        pytest.param((3500, 1700, 2300, 15, -30), "not_significant", id="no loss of S"),
        pytest.param((3500, 1700, 2300, 15, 0.9), "not_converged", id="beyond a bound"),
        pytest.param((3000, 2700, 2300, 15, 8), "unresolved", id="negative bulk modulus"),
    ],
)
def test_a_fault_of_the_rock_sets_its_own_flag(lower, meaning):
    assert meanings(coefficients(lower=lower).avf.invert_anelastic(model(UPPER))) == {meaning}


def test_a_fit_that_runs_out_of_steps_is_not_converged(monkeypatch):
    monkeypatch.setitem(anelastic_fit._SOLVER, "max_nfev", 1)
    fit = coefficients().avf.invert_anelastic(model(UPPER))
    assert fit.qs.item() != pytest.approx(8, rel=0.01)
    assert flagged(fit, "not_converged")


def test_coefficients_that_no_rock_has_are_a_poor_fit():
    jagged = coefficients() * xr.DataArray([1.5, 0.5, 1.5, 0.5], dims="frequency")
    assert flagged(jagged.avf.invert_anelastic(model(UPPER)), "poor_fit")


def test_silence_or_an_unknown_upper_rock_is_no_data():
    data = coefficients(count=3) * xr.DataArray([1, 0, 1], dims="draw")
    upper = model(UPPER)
    upper["rho"] = upper.rho * xr.DataArray([1, 1, np.nan], dims="draw")
    fit = data.avf.invert_anelastic(upper)
    assert flagged(fit, "no_data").values.tolist() == [False, True, True]
    assert fit.vp[1:].isnull().all()


def test_a_neighbour_on_either_wave_is_a_poor_fit_and_interference():
    pp, ps = gathers(0, 0.6), gathers(1, 0.9)
    crowded_pp, crowded_ps = (g + 0.2 * g.shift(time=18, fill_value=0) for g in (pp, ps))
    for first, second in ((crowded_pp, ps), (pp, crowded_ps)):
        fit = invert_gathers(first, ps=second, ps_horizon=0.9)
        assert {"poor_fit", "interference"} <= meanings(fit)
        assert fit.misfit > 0.1


def test_muted_angles_are_left_out():
    pp = gathers(0, 0.6)
    pp.amplitude[0, 5, :300] = np.nan
    pp.amplitude[0, 6, :350] = 0
    fit = invert_gathers(pp, ps=gathers(1, 0.9), ps_horizon=0.9)
    np.testing.assert_allclose([fit[name].item() for name in NAMES], LOWER, rtol=1e-3)


def test_the_variance_from_few_coefficients_counts_the_unknowns():
    # The error of a least-squares fit in closed form: 8 real values, less 5 unknowns.
    data = coefficients(angles=[25], f=(10, 60), noise=1e-5)
    fit = data.avf.invert_anelastic(model(UPPER))
    found = np.array([fit[name].item() for name in NAMES])

    def residual(rock):
        misfit = coefficients(lower=rock, angles=[25], f=(10, 60)) - data
        return misfit.to_dataarray().values.ravel().view(float)

    steps = np.diag(1e-5 * found)
    jacobian = np.array([residual(found + h) - residual(found - h) for h in steps]) / 2e-5
    relative = np.diag(np.linalg.inv(jacobian @ jacobian.T)) * (residual(found) ** 2).sum() / 3
    errors = [fit[f"{name}_std"].item() for name in NAMES]
    np.testing.assert_allclose(errors, found * np.sqrt(relative), rtol=0.01)


def test_rounding_alone_is_never_significant():
    fit = coefficients(lower=(3500, 1700, 2300, 15, 1e9)).avf.invert_anelastic(model(UPPER))
    assert fit.inverse_qs.item() == pytest.approx(1e-9, rel=0.1)
    assert flagged(fit, "not_significant")


def test_the_error_bars_of_the_linear_formulas_reach_the_truth():
    fit = coefficients().avf.invert_anelastic(model(UPPER), method="linear")
    for name, truth in (("inverse_q", 1 / 15), ("inverse_qs", 1 / 8)):
        assert fit[f"{name}_std"].item() == pytest.approx(abs(fit[name].item() - truth), rel=0.01)
    assert fit.vs_std.item() == pytest.approx(1700 * abs(np.log(fit.vs.item() / 1700)), rel=0.01)
