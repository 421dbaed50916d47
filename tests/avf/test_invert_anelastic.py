"""The five-parameter fit."""

import numpy as np
import pytest
import xarray as xr

import qxr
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


def gathers(wave, time, noise=0.0, count=1):
    angles, knots = np.arange(5.0, 36, 5), np.geomspace(0.05, 250, 400)
    table = np.array(
        [[forward.viscoelastic(UPPER, LOWER, a, f)[wave] for f in knots] for a in angles]
    )

    def response(f):
        return np.array([np.interp(np.log(f + 1e-9), np.log(knots), row) for row in table])

    values = forward.traces(forward.wavelet(0.002), [(time, response)], 0.002)
    values = values + noise * np.random.default_rng(wave).normal(size=(count, *values.shape))
    return forward.dataset(values, 0.002, ("cdp", "angle", "time"), angle=angles)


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
