"""Fluid substitution, against published values, its own limits, bruges and exact arithmetic."""

import numpy as np
import pytest
import xarray as xr

import qxr

DRY, SHEAR, MINERAL, POROSITY = 4.8e9, 5.7e9, 37e9, 0.3
RHO = 0.7 * 2650 + 0.3 * 1040
PATCH = {"porosity": POROSITY, "permeability": 5e-13, "patch_radius": 0.1}


def biot(fluid):
    return 1 / (POROSITY / fluid + (1 - DRY / MINERAL - POROSITY) / MINERAL)


def bulk(fluid):
    return DRY + (1 - DRY / MINERAL) ** 2 * biot(fluid)


VP, VS = np.sqrt((bulk(2.25e9) + 4 * SHEAR / 3) / RHO), np.sqrt(SHEAR / RHO)
SAND = qxr.layers(vp=[VP], vs=VS, rho=RHO)


def sweep(name, values):
    return xr.DataArray(values, {name: values})


def printed_modulus(frequency, saturation):
    """White's P modulus just as it is printed, which is accurate at middling frequencies."""
    alpha, mu, a, omega = 1 - DRY / MINERAL, 4 * SHEAR, 0.1, 2 * np.pi * frequency
    (m1, k1), (m2, k2) = ((biot(f), bulk(f)) for f in (0.012e9, 2.25e9))
    b, d = a / np.cbrt(saturation), k2 * (3 * k1 + mu) + mu * (k1 - k2) * saturation
    g1 = np.sqrt(1j * omega * 1.5e-5 * k1 / (5e-13 * m1 * DRY))
    g2 = np.sqrt(1j * omega * 1e-3 * k2 / (5e-13 * m2 * DRY))
    e = np.exp(-2 * g2 * (b - a))
    z1 = 1.5e-5 * a / 5e-13 / (g1 * a / np.tanh(g1 * a) - 1)
    z2 = 1e-3 * a / 5e-13 * ((g2 * b - 1) + (g2 * b + 1) * e)
    z2 /= (g2 * b - 1) * (g2 * a + 1) - (g2 * b + 1) * (g2 * a - 1) * e
    r = alpha * (m1 * (3 * k2 + mu) - m2 * (3 * k1 + mu)) / d
    flow = 3 * a**2 * r * alpha * (m2 / k2 - m1 / k1) / (1j * omega * b**3 * (z1 + z2))
    return 1 / ((3 * k1 + mu - 3 * (k1 - k2) * saturation) / d - flow) + mu / 3


def test_the_check_values_and_the_two_limits():
    rock = qxr.substitute(SAND, saturation=0.1, frequency=[0, 10, 100, 1e12], **PATCH).squeeze()
    np.testing.assert_allclose(rock.vp, [2435.9, 2454.3, 2709.7, 2803.7], atol=0.06)
    np.testing.assert_allclose(rock.qp[1:3], [17.35, 11.11], atol=0.006)
    mixed = qxr.substitute(SAND, porosity=POROSITY, saturation=0.1)
    assert rock.vp[0].item() == pytest.approx(mixed.vp.item(), rel=1e-13)
    moduli = np.array([bulk(0.012e9), bulk(2.25e9)]) + 4 * SHEAR / 3
    hill = np.sqrt(1 / ([0.1, 0.9] @ (1 / moduli)) / rock.rho.item())
    assert rock.vp[-1].item() == pytest.approx(hill, rel=1e-5)
    assert rock.rho.item() == pytest.approx(RHO - 0.03 * (1040 - 78))
    assert (rock.rho * rock.vs**2).item() == pytest.approx(SHEAR)


@pytest.mark.parametrize("saturation", [0.001, 0.1, 0.6])
def test_the_stable_form_is_the_printed_one(saturation):
    frequency = np.geomspace(10, 1e5, 41)
    rock = qxr.substitute(SAND, saturation=saturation, frequency=frequency, **PATCH).squeeze()
    modulus = printed_modulus(frequency, saturation)
    np.testing.assert_allclose(rock.qp, modulus.real / modulus.imag, rtol=1e-8)
    np.testing.assert_allclose(1 / rock.vp, np.sqrt(rock.rho.item() / modulus).real, rtol=1e-10)


@pytest.mark.filterwarnings("error")
def test_nothing_overflows_or_cancels_from_a_millihertz_to_a_megahertz():
    options = PATCH | {"patch_radius": sweep("patch_radius", [1e-4, 0.1, 100])}
    saturation = sweep("saturation", [1e-9, 0.1, 1 - 1e-6])
    rock = qxr.substitute(
        SAND, saturation=saturation, frequency=np.geomspace(1e-3, 1e6, 91), **options
    )
    assert np.isfinite(rock.qp).all()
    assert (rock.vp.diff("frequency") > -1e-9).all()
    slow = rock.sel(patch_radius=1e-4, saturation=[0.1, 1 - 1e-6], frequency=slice(0.01))
    product = slow.qp * slow.frequency  # far below the peak, loss is in proportion to frequency
    np.testing.assert_allclose(product / product.isel(frequency=0), 1, rtol=1e-10)


def test_no_gas_changes_nothing_and_all_gas_is_gassmanns():
    rock = qxr.substitute(SAND, saturation=sweep("saturation", [0, 1]), **PATCH).squeeze()
    assert rock.vp[0] == VP
    assert (rock.rho * rock.vp**2)[1].item() == pytest.approx(bulk(0.012e9) + 4 * SHEAR / 3)
    assert np.isinf(rock.qp).all()


def test_gassmann_is_that_of_bruges():
    fluidsub = pytest.importorskip("bruges.rockphysics.fluidsub")
    vp, vs = np.linspace(2700, 4000, 9), np.linspace(1400, 2300, 9)
    well = xr.Dataset(
        {"vp": ("depth", vp), "vs": ("depth", vs), "rho": ("depth", np.full(9, 2.2))},
        {"depth": np.arange(9.0)},
    ).assign(gamma=("depth", vp, {"units": "API"}))
    rock = qxr.substitute(well, porosity=0.25, saturation=1, fluid="oil")
    theirs = fluidsub.avseth_fluidsub(vp, vs, 2200, 0.25, 1040, 800, 37e9, 2.25e9, 1e9)
    np.testing.assert_allclose([rock.vp, rock.vs], theirs[:2], rtol=1e-12)
    np.testing.assert_allclose(rock.rho, theirs[2])
    xr.testing.assert_identical(rock.gamma.variable, well.gamma.variable)


def test_loss_adds_at_the_reference_frequency_and_other_layers_stay():
    model = qxr.layers(
        vp=[1500, 1600, VP], vs=[0, 300, VS], rho=[1000, 1800, RHO], qp=50, reference_frequency=10
    )
    rock = qxr.substitute(model, saturation=[0.1, 0, 0.1], **PATCH)
    xr.testing.assert_equal(rock.isel(layer=[0, 1]), model.isel(layer=[0, 1]))
    assert 1 / rock.qp[2].item() == pytest.approx(1 / 50 + 1 / 17.35, rel=1e-3)


def test_sweeps_that_share_a_dimension_are_matched_by_label():
    porosity = xr.DataArray([0.3, 0.25], {"case": ["a", "b"]})
    saturation = xr.DataArray([0.5, 0.1], {"case": ["b", "a"]})
    rock = qxr.substitute(SAND, porosity=porosity, saturation=saturation)
    assert rock.vp.sel(case="a").item() == pytest.approx(2435.9, abs=0.06)


def test_an_impossible_dry_rock_is_nan_and_counted():
    model = qxr.layers(vp=[1600, VP, 7000, np.nan], vs=[600, VS, 2000, VS], rho=RHO)
    with pytest.warns(UserWarning, match="at 2 of 4 samples"):
        rock = qxr.substitute(model, saturation=0.1, frequency=[5, 50], **PATCH)
    assert rock.rho.isnull().values.tolist() == [True, False, True, True]
    with pytest.warns(UserWarning, match="porosity has no value at 1 "):
        qxr.substitute(SAND, porosity=[np.nan], saturation=0.1)


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"porosity": 30}, "divide by 100"),
        ({"saturation": 10}, "divide by 100"),
        ({"saturation": [0.1, 0.2]}, "For a sweep"),
        ({"mineral_modulus": 37}, "multiply by 1e9"),
        ({"fluid": {"modulus": 0.04, "density": 100, "viscosity": 1e-5}}, "multiply by 1e9"),
        ({"brine": {"modulus": 2e9, "density": 1.04, "viscosity": 1e-3}}, "multiply by 1000"),
        ({"fluid": {"modulus": 4e7, "density": 100}}, "viscosity"),
        ({"fluid": "steam"}, "'co2'"),
        ({"permeability": 500}, "9.87e-16"),
        ({"permeability": None}, "both"),
    ],
)
def test_other_units_are_refused_with_their_cure(change, cure):
    with pytest.raises(qxr.InputError, match=cure):
        qxr.substitute(SAND, **{**PATCH, "saturation": 0.1, **change})
