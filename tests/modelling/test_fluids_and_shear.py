"""Pore fluids at depth, a predicted shear log, and a well's own gather."""

import numpy as np
import pytest
import xarray as xr
from bruges.rockphysics import fluids as bruges

import qxr
from tests.support import elastic

# MPa, °C, and the modulus and density on which rockphypy 0.0.2 and open_petro_elastic 1.4.8 agree.
PEERS = [
    (10, 40, "brine", {"salinity": 0.08}, 2.7844e9, 1051.8),
    (30, 100, "brine", {"salinity": 0.08}, 2.8795e9, 1028.6),
    (10, 40, "gas", {"gravity": 0.7}, 1.6841e7, 99.455),
    (30, 100, "gas", {"gravity": 0.7}, 7.0458e7, 203.67),
    (10, 40, "oil", {}, 1.6406e9, 856.79),
    (30, 100, "oil", {}, 1.3568e9, 820.43),
    (10, 40, "oil", {"gor": 40}, 1.2797e9, 815.97),
    (30, 100, "oil", {"gor": 40}, 9.8068e8, 769.88),
]


@pytest.mark.parametrize(("mpa", "celsius", "name", "options", "modulus", "density"), PEERS)
def test_fluids_are_those_of_two_peers(mpa, celsius, name, options, modulus, density):
    found = qxr.fluid(name, pressure=mpa * 1e6, temperature=celsius, **options)
    assert (found["modulus"], found["density"]) == pytest.approx((modulus, density), rel=1e-4)


def test_a_pressure_on_depth_gives_a_brine_that_substitute_takes():
    depth = xr.DataArray([1000.0, 3000], coords=[("depth", [1000.0, 3000])])
    brine = qxr.fluid("brine", pressure=1e4 * depth, temperature=60)
    assert brine["density"].values == pytest.approx(
        1000 * bruges.rho_brine(60, 1e4 * depth.values, 0.035)
    )
    well = xr.Dataset({"vp": 3000 + 0 * depth, "vs": 1600 + 0 * depth, "rho": 2250 + 0 * depth})
    assert (qxr.substitute(well, porosity=0.25, saturation=0.5, brine=brine).vp < 2950).all()


def test_viscosities_are_those_of_the_handbooks():
    room = {"pressure": 1.013e5, "temperature": 20}
    assert qxr.fluid("brine", salinity=0, **room)["viscosity"] == pytest.approx(1.0e-3, rel=0.03)
    assert qxr.fluid("gas", gravity=0.555, **room)["viscosity"] == pytest.approx(1.1e-5, rel=0.03)


@pytest.mark.parametrize("wrong", [{"pressure": 20}, {"temperature": 350}, {"salinity": 35000}])
def test_other_units_are_refused(wrong):
    with pytest.raises(qxr.InputError, match=next(iter(wrong))):
        qxr.fluid("brine", **{"pressure": 2e7, "temperature": 70} | wrong)


def test_an_oil_cannot_hold_any_amount_of_gas():
    with pytest.warns(qxr.InputWarning, match="free gas"):
        qxr.fluid("oil", pressure=5e6, temperature=70, gor=200)


def test_swapping_the_roles_goes_from_gas_back_to_brine():
    wet = qxr.layers(vp=[2900], vs=[1600], rho=[2200])
    gas = qxr.substitute(wet, porosity=0.28, saturation=1)
    back = qxr.substitute(gas, porosity=0.28, saturation=1, brine="gas", fluid="brine")
    xr.testing.assert_allclose(back[["vp", "vs", "rho"]], wet[["vp", "vs", "rho"]])


def test_shear_is_predicted_only_where_it_is_missing():
    logs = {"vp": ("depth", [3000.0] * 3 + [1100]), "vs": ("depth", [1400, *[np.nan] * 3])}
    well = xr.Dataset(logs | {"vsh": ("depth", [0, 0, 1, 1])}, {"depth": np.arange(4.0)})
    with pytest.warns(qxr.InputWarning, match="unknown at 1 samples"):
        filled = qxr.predict_shear(well, shale="vsh")
    assert filled.vs.values == pytest.approx([1400, 1556.6, 1441.7, np.nan], abs=0.1, nan_ok=True)
    assert filled.vs_predicted.values.tolist() == [False, True, True, False]
    with pytest.raises(qxr.InputError, match="percent"):
        qxr.predict_shear(well, shale=30)
    with pytest.raises(qxr.InputError, match="no log 'clay'"):
        qxr.predict_shear(well, shale="clay")


def test_shear_is_predicted_beside_a_vp_in_the_same_units():
    well = xr.Dataset({"vp": ("depth", [3.0, 3.0])}, {"depth": [0, 1]})
    filled = qxr.predict_shear(well, shale=0)
    assert (filled.vp / filled.vs).values == pytest.approx(3000 / 1556.6)
    with pytest.raises(qxr.InputError, match="ft/s"):
        qxr.predict_shear(well * 3281)


def test_a_gas_below_its_critical_temperature_is_refused():
    with pytest.raises(qxr.InputError, match="liquid"):
        qxr.fluid("gas", pressure=20e6, temperature=70, gravity=1.5)


def test_predicted_shear_is_near_a_real_log(data):
    well = qxr.read_well(next((data / "wells").glob("qsi*2*")))
    assert abs(qxr.predict_shear(well.drop_vars("vs")).vs / well.vs - 1).median() < 0.1


def test_logs_on_time_give_the_gather_of_exact_coefficients():
    rock, angles = elastic.logs(1, strength=0.5), [0, 15, 30]
    made = qxr.synthesize(rock, elastic.ricker(), time=rock.time, angle=angles).amplitude
    true = elastic.primaries(rock, angles).amplitude
    assert ((made - true).std("time") < 0.03 * true.std()).all()


def test_gas_in_a_tie_delays_only_what_lies_below():
    depth = np.arange(1000, 1600, 0.5)
    sand, marker = (depth >= 1200) & (depth < 1300), depth >= 1500
    logs = {"vp": 3000 + 600.0 * marker, "vs": 1600 + 0 * depth, "rho": 2200 + 0 * depth}
    logs["well_time"] = 1 + np.cumsum(1 / logs["vp"])
    tie = xr.Dataset({name: ("depth", log) for name, log in logs.items()}, {"depth": depth})
    gas = qxr.substitute(tie, porosity=0.25, saturation=0.8 * sand)
    time = np.arange(1, 1.4, 0.001)
    wet, dry = (qxr.synthesize(w, qxr.ricker(30, 0.001), time=time).amplitude for w in (tie, gas))
    delay = 200 / gas.vp[sand].mean().item() - 200 / 3000
    below = {"time": slice(1.28, None)}
    assert dry.sel(below).idxmax() - wet.sel(below).idxmax() == pytest.approx(delay, abs=1e-3)
    assert dry.idxmin() == pytest.approx(1 + 400 / 3000, abs=1e-3)
