"""AVO inversions, against least squares done apart."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import qxr
from qxr.kernels.avo.solver_loops import least_root
from tests.support import forward

ANGLES = np.arange(0, 41, 4.0)


def columns(method, theta, gamma):
    """Each unknown's weight in Rpp, as the papers write it."""
    s, t, half = np.sin(theta) ** 2, np.tan(theta) ** 2, 0.5 / np.cos(theta) ** 2
    shear = -8 * gamma * s
    return {
        "fatti": {"r_ip": 2 * half, "r_is": shear, "r_rho": 4 * gamma * s - t},
        "aki_richards": {"r_vp": 2 * half, "r_vs": shear, "r_rho": 1 - 4 * gamma * s},
        "smith_gidlow": {"r_vp": 2 * half + (1 - 4 * gamma * s) / 4, "r_vs": shear},
        "ursenbach": {"r_ip": 2 * half + (4 * gamma * s - t) / 5, "r_is": shear},
        "shuey": {"intercept": 1 + 0 * s, "gradient": s, "curvature": s * t},
    }[method]


def gather(values, angles=ANGLES):
    return forward.dataset(values, 0.004, ("cdp", "angle", "time"), angle=angles)


def random_gather(samples=300, mutes=0.0):
    rng = np.random.default_rng(0)
    values = 0.05 * rng.normal(size=(ANGLES.size, samples))
    values[rng.uniform(size=values.shape) < mutes] = np.nan
    return gather(values)


CASES = [
    ("fatti", 2, {}),
    ("fatti", 3, {"terms": 3}),
    ("aki_richards", 3, {}),
    ("smith_gidlow", 2, {}),
    ("ursenbach", 2, {"quadratic": False}),
    ("shuey", 2, {}),
    ("shuey", 3, {"terms": 3}),
]


@pytest.mark.parametrize(("method", "terms", "options"), CASES)
@pytest.mark.parametrize(("mutes", "contrast"), [(0, 0), (0.2, 0), (0.2, 0.06)])
def test_each_method_is_its_least_squares_solution(method, terms, options, mutes, contrast):
    ds = random_gather(mutes=mutes)
    ds.amplitude[7:, :40], ds.amplitude[0, 280:] = 0, 0
    ratio = 2.6 - 0.7 * ds.time
    arguments = () if method == "shuey" else (ratio,)
    fit = getattr(ds.avo, method)(*arguments, background_r_vp=contrast, **options)
    theta = np.radians(ANGLES)
    theta = (theta + np.arcsin(np.sin(theta) * (1 + contrast) / (1 - contrast))) / 2
    for t in range(0, 300, 7):
        data, got = ds.amplitude.values[:, t], fit.isel(time=t)
        live = np.isfinite(data) & (data != 0)
        weights = dict(list(columns(method, theta[live], ratio.values[t] ** -2).items())[:terms])
        design = np.column_stack(list(weights.values()))
        assert got.fold == live.sum()
        if live.sum() > terms:
            solution, (residual,), *_ = np.linalg.lstsq(design, data[live])
            errors = np.sqrt(
                np.diag(np.linalg.inv(design.T @ design)) * residual / (live.sum() - terms)
            )
            np.testing.assert_allclose([got[name] for name in weights], solution, rtol=1e-6)
            np.testing.assert_allclose([got[f"{name}_std"] for name in weights], errors, rtol=1e-6)
            assert got.misfit == pytest.approx(np.sqrt(residual / (data[live] ** 2).sum()))


@pytest.mark.parametrize("gardner", [True, False])
def test_the_quadratic_is_its_nonlinear_least_squares_solution(gardner):
    rng, theta, gamma = np.random.default_rng(0), np.radians(ANGLES), 1 / 1.9**2
    a, b = list(columns("ursenbach" if gardner else "fatti", theta, gamma).values())[:2]
    s = np.sin(theta) ** 2
    b2 = 2 * b * np.sqrt(gamma) * (gamma * s - 1 + s) / np.cos(theta) / np.sqrt(1 - gamma * s)
    data = [
        a * x + b * y + b2 * y**2 + 0.002 * rng.normal(size=a.size)
        for x, y in rng.uniform(-0.2, 0.2, (20, 2))
    ]
    fit = gather(800 * np.transpose(data)).avo.ursenbach(1.9, gardner=gardner, scale=800)
    for t, values in enumerate(data):
        best = least_squares(
            lambda v, d=values: a * v[0] + b * v[1] + b2 * v[1] ** 2 - d,
            [0, 0],
            xtol=1e-15,
            ftol=1e-15,
            gtol=1e-15,
        )
        errors = np.sqrt(
            np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / (a.size - 2)
        )
        np.testing.assert_allclose([fit.r_ip[t], fit.r_is[t]], best.x, atol=1e-7)
        np.testing.assert_allclose([fit.r_ip_std[t], fit.r_is_std[t]], errors, rtol=1e-4)


@given(st.tuples(*[st.floats(1e-4, 10)] * 4), st.tuples(*[st.sampled_from([-1, 1])] * 4))
def test_the_cubics_least_real_root(sizes, signs):
    coefficients = np.multiply(sizes, signs)
    roots = np.roots(coefficients)
    real = roots[np.abs(roots.imag) < 1e-7 * np.abs(roots)].real
    assert abs(least_root(*coefficients)) == pytest.approx(np.abs(real).min(), rel=1e-4)


def test_two_term_methods_are_equivalent_for_two_angles():
    ds, k = random_gather().sel(angle=[0, 32]), 1 / (4 / 1.8**2 * np.cos(np.radians(32)) ** 2)
    fatti, smith = ds.avo.fatti(1.8), ds.avo.smith_gidlow(1.8)
    linear = ds.avo.ursenbach(1.8, quadratic=False)
    np.testing.assert_allclose(smith.r_vp, 0.8 * fatti.r_ip)
    np.testing.assert_allclose(smith.r_vs, fatti.r_is - (1 + k) * fatti.r_ip / 10)
    np.testing.assert_allclose(linear.r_is, fatti.r_is + (1 - k) * fatti.r_ip / 10)
    assert fatti.r_ip_std.isnull().all()


@pytest.mark.parametrize("source", ["fatti", "smith_gidlow", "ursenbach"])
@pytest.mark.parametrize("target", ["fatti", "smith_gidlow", "ursenbach"])
def test_conversion_gives_the_other_methods_values_and_errors(source, target):
    ds = random_gather().isel(angle=slice(4)).assign_coords(angle=[0, 0, 30, 30])
    one, other = (
        getattr(ds.avo, m)(1.8, **({"quadratic": False} if m == "ursenbach" else {}))
        for m in (source, target)
    )
    xr.testing.assert_allclose(one.avo.convert(target), other)


def test_noise_follows_ursenbachs_law_and_the_errors_predict_it():
    rng, scaled = np.random.default_rng(0), []
    for ratio, largest, count in [(2, 30, 31), (3, 30, 31), (2, 20, 31), (2, 30, 121)]:
        fit = gather(
            0.01 * rng.normal(size=(count, 4000)), np.linspace(0, largest, count)
        ).avo.fatti(ratio)
        assert np.sqrt((fit.r_is_std**2).mean()) == pytest.approx(fit.r_is.std().item(), rel=0.05)
        assert np.sqrt((fit.fluid_factor_std**2).mean()) == pytest.approx(
            fit.fluid_factor.std().item(), rel=0.05
        )
        scaled.append(fit.r_is.std() / ratio**2 * np.sin(np.radians(largest)) ** 2 * np.sqrt(count))
    np.testing.assert_allclose(scaled, scaled[0], rtol=0.1)


def test_the_error_of_a_complex_term_counts_the_noise_in_both_its_parts():
    real, imaginary = np.random.default_rng(0).normal(size=(2, ANGLES.size, 2000))
    rpp = 0.01 * real + 0.02j * imaginary
    fit = xr.Dataset({"rpp": (("angle", "draw"), rpp)}, {"angle": ANGLES}).avo.shuey()
    for name in ("intercept", "gradient"):
        scatter = np.sqrt((abs(fit[name]) ** 2).mean()).item()  # of 2000, so known to 2%
        assert np.sqrt((fit[f"{name}_std"] ** 2).mean()) == pytest.approx(scatter, rel=0.05)


def test_too_few_angles_give_nan():
    ds = random_gather(3)
    ds.amplitude[1:, 0], ds.amplitude[2:, 1] = np.nan, np.nan
    fit = ds.avo.fatti()
    assert fit.r_ip.notnull().values.tolist() == [False, True, True]
    assert fit.r_ip_std.notnull().values.tolist() == [False, False, True]
    assert gather(np.ones((2, 3)), [-10, 10]).avo.fatti().r_ip.isnull().all()


def test_limits_and_angle_stacks():
    ds = random_gather()
    stacks = xr.concat([ds.sel(angle=a, drop=True) for a in (8, 12, 16)], "stack").assign_coords(
        angle=("stack", [8, 12, 16])
    )
    xr.testing.assert_allclose(ds.avo.fatti(min_angle=8, max_angle=16), stacks.avo.fatti())


def test_a_sparse_vp_vs_is_interpolated():
    ds = random_gather()
    sparse = xr.DataArray([2.5, 1.9], {"time": [0, 1200]})
    xr.testing.assert_allclose(ds.avo.fatti(sparse), ds.avo.fatti(2.5 - 0.5 * ds.time))


def test_avo_commutes_with_the_transform_and_keeps_the_mutes():
    ds = random_gather()
    direct = ds.avo.fatti()[["r_is"]].rename(r_is="amplitude").avf.fst([20, 40]).spectrum
    np.testing.assert_allclose(ds.avf.fst([20, 40]).avo.fatti().r_is, direct, atol=1e-10)
    ds.amplitude[6:, :100] = 0
    assert (ds.avf.fst([20, 40]).avo.fatti().fold == ds.avo.fatti().fold).all()


def test_shuey_gives_the_complex_born_terms():
    model = qxr.layers(
        vp=[3000, 3000],
        vs=[1500, 1550],
        rho=[2.2, 2.25],
        qp=[80, 20],
        qs=[60, 15],
        epsilon=[0, 0.05],
    )
    fit = model.avo.reflectivity(ANGLES, method="born").avo.shuey(terms=3)
    for name in ("intercept", "gradient", "curvature"):
        np.testing.assert_allclose(fit[name], model.avo.scattering(0)[name], atol=1e-10)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda ds: ds.rename(angle="offset").avo.fatti(), "to_angle"),
        (lambda ds: ds.assign_coords(angle=50 * ANGLES).avo.fatti(), "offsets"),
        (lambda ds: ds.assign_coords(angle=np.radians(ANGLES)).avo.fatti(), "radians"),
        (
            lambda ds: ds.sel(angle=[8, 28]).assign_coords(angle=np.radians([8, 28])).avo.fatti(),
            "radians",
        ),
        (lambda ds: ds.avo.fatti(0.5), "reciprocal"),
        (lambda ds: (3000 * ds).avo.ursenbach(), "scale="),
        (lambda ds: (1e-7 * ds).avo.ursenbach(), "scale="),
        (lambda ds: ds.avf.fst([20]).avo.ursenbach(), "quadratic=False"),
        (lambda ds: ds.avo.fatti(terms=4), "2, 3"),
        (lambda ds: ds.avo.fatti(min_angle=60), "No angle"),
    ],
)
def test_the_usual_slips_never_give_a_number(call, cure):
    with pytest.raises(qxr.InputError, match=cure):
        call(random_gather())


def test_lazy_slips_give_nan():
    ds = random_gather().chunk()
    assert (3000 * ds).avo.ursenbach().r_is.isnull().all()
    assert ds.avo.fatti(0.5 + 0 * ds.amplitude.isel(angle=0, drop=True)).r_is.isnull().all()


def test_the_volve_gather_runs_with_its_mutes(data):
    ds = qxr.open_dataset(data / "seismic" / "volve_angle_gather.sgy", headers={"angle": 37})
    fit = ds.avo.fatti(min_angle=4).compute()
    assert fit.fold.min() < fit.fold.max() == 37
    assert (fit.r_ip.notnull() == (fit.fold >= 2)).all()
