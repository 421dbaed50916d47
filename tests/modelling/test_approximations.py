"""Series, Born and three-term approximations, against the exact solver."""

import numpy as np
import pytest

import qxr
from tests.support import forward

ANGLES = [5, 15, 25, 35]


def contrast(size, **more):
    return qxr.layers(
        vp=[3000, 3000 * (1 + size)],
        vs=[1500, 1500 * (1 + 0.8 * size)],
        rho=[2200, 2200 * (1 - 0.4 * size)],
        **more,
    )


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("upper_loss", [0, 0.02])
def test_the_series_error_falls_as_the_next_power(order, upper_loss):
    errors = []
    for size in (0.001 * order**2, 0.0005 * order**2):
        model = contrast(
            size,
            qp=1 / (1e-300 + upper_loss + np.array([0, size])),
            qs=1 / (1e-300 + upper_loss + np.array([0, 2 * size])),
        )
        options = {"frequency": 12, "waves": ("rpp", "rps")}
        series = model.avo.reflectivity(ANGLES, method="series", order=order, **options)
        errors.append(abs(series - model.avo.reflectivity(ANGLES, **options)).max().to_dataarray())
    np.testing.assert_allclose(np.log2(errors[0] / errors[1]), order + 1, atol=0.2)


def test_the_first_order_is_innanens_eqs_11_and_12():
    model = qxr.layers(
        vp=[3000, 3500], vs=[1500, 1700], rho=[2.1, 2.3], qp=[np.inf, 5], qs=[np.inf, 7]
    )
    r = model.avo.reflectivity(
        ANGLES, frequency=40, method="series", angle_order=2, waves=("rpp", "rps")
    )
    x, b, f = np.sin(np.radians(ANGLES)), 0.5, forward.loss_law(40)
    p, s, rho = 1 - (3 / 3.5) ** 2 - 2 * f / 5, 1 - (1.5 / 1.7) ** 2 - 2 * f / 7, 1 - 2.1 / 2.3
    np.testing.assert_allclose(
        r.rpp[0],
        (1 + x**2) * p / 4 - 2 * (b * x) ** 2 * s + (0.5 - 2 * (b * x) ** 2) * rho,
        atol=1e-12,
    )
    np.testing.assert_allclose(r.rps[0], -b * x * s - (b + 0.5) * x * rho, atol=1e-12)


def test_the_acoustic_second_order_is_innanens_eq_6():
    model = qxr.layers(vp=[1500, 1700], qp=[np.inf, 10])
    r = model.avo.reflectivity(ANGLES, frequency=15, method="series", order=2, angle_order=4)
    x, c, q = np.sin(np.radians(ANGLES)) ** 2, 1 - (15 / 17) ** 2, forward.loss_law(15) / 10
    second = (
        c**2 / 8
        + q**2 / 4
        + x * (c**2 / 4 - q * c / 2 + 3 * q**2 / 4)
        + x**2 * (3 * c**2 / 8 - q * c + 5 * q**2 / 4)
    )
    np.testing.assert_allclose(r.rpp[0], (c / 4 - q / 2) * (1 + x + x**2) + second, atol=1e-12)


BACKGROUND = {"vp": 3000.0, "vs": 1600.0, "rho": 2300.0, "qp": 200.0, "qs": 120.0}
BACKGROUND |= dict.fromkeys(("epsilon", "delta", "epsilon_q", "delta_q"), 0.0)


@pytest.mark.parametrize("name", BACKGROUND)
def test_each_sensitivity_is_the_exact_solvers_derivative(name):
    step, value = 1e-5, BACKGROUND[name]
    model = qxr.layers(**{**BACKGROUND, name: value + (value or 1) * np.array([-step, step]) / 2})
    derivative = (
        4 * np.cos(np.radians(ANGLES)) ** 2 * model.avo.reflectivity(ANGLES).rpp[0].values / step
    )
    born = model.avo.scattering(ANGLES).sensitivity.sel(parameter=name)[0].values
    for part in (np.real, np.imag):
        # A part that is zero in the first order is judged against the whole.
        size = np.abs(part(born)).max() or np.abs(born).max()
        np.testing.assert_allclose(part(born), part(derivative), atol=0.02 * size)


def test_the_four_parts_make_the_three_terms():
    model = contrast(
        0.1,
        qp=[np.inf, 20],
        qs=[50, 10],
        epsilon=[0, 0.1],
        delta=[0.05, 0],
        epsilon_q=[0, 0.4],
        delta_q=[0.3, 0],
    )
    s = model.avo.scattering(ANGLES).isel(interface=0)
    theta = np.radians(s.angle)
    whole = (s.potential * [1, 1, 1j, 1j]).sum("part")
    assert s.part.values.tolist() == ["ie", "ae", "iv", "av"]
    np.testing.assert_allclose(
        whole / 4 / np.cos(theta) ** 2,
        s.intercept + np.sin(theta) ** 2 * (s.gradient + s.curvature * np.tan(theta) ** 2),
    )
    assert s.intercept.item().imag == pytest.approx(1 / 20 / 4)


@pytest.mark.parametrize("method", ["born", "aki_richards", "fatti", "shuey"])
def test_three_terms_are_right_to_first_order_at_any_frequency(method):
    errors = []
    for size in (0.02, 0.01):
        model = contrast(size, qp=[np.inf, 1 / size], qs=[np.inf, 0.5 / size])
        errors.append(
            abs(
                model.avo.reflectivity(ANGLES, frequency=9, method=method)
                - model.avo.reflectivity(ANGLES, frequency=9)
            ).rpp.max()
        )
    assert errors[0] / errors[1] > 3.7


def test_aki_richards_is_at_the_mean_angle():
    upper, lower = np.array([3000, 1500, 2200]), np.array([3300, 1620, 2112])
    r_vp, r_vs, r_rho = (lower - upper) / (lower + upper)
    theta = (np.radians(ANGLES) + np.arcsin(1.1 * np.sin(np.radians(ANGLES)))) / 2
    shear = (3120 / 6300 * np.sin(theta)) ** 2
    expected = r_vp / np.cos(theta) ** 2 - 8 * shear * r_vs + (1 - 4 * shear) * r_rho
    np.testing.assert_allclose(
        contrast(0.1).avo.reflectivity(ANGLES, method="aki_richards").rpp[0], expected
    )


@pytest.mark.parametrize("method", ["born", "aki_richards", "fatti", "shuey"])
def test_elastic_approximations_refuse_an_acoustic_model(method):
    with pytest.raises(qxr.InputError, match="vs"):
        qxr.layers(vp=[1500, 1800]).avo.reflectivity(10, method=method)
    marine = qxr.layers(vp=[1500, 1800, 2000], vs=[0, 500, 800]).avo.reflectivity(10, method=method)
    assert marine.rpp.isnull().values.tolist() == [True, False]
