"""Units that come from pint, from MDIO or from nowhere, and the labels that results keep."""

import numpy as np
import pint_xarray
import pytest
import xarray as xr

import qxr
from tests.support.methods import inputs

STACK = inputs("stack")
IN_MS = STACK.assign_coords(time=("time", 1000 * STACK.time.values, {"units": "ms"}))


def test_pints_units_count_wherever_they_stand():
    feet = xr.DataArray([8000.0, 9000.0], dims="layer").pint.quantify("ft/s")
    density = xr.DataArray([2.0, 2.1], dims="layer").pint.quantify("g/cm^3")
    model = qxr.layers(vp=feet, rho=density, vs=[feet[0] / 2, 1400])
    assert [model[n].values[0] for n in ("vp", "vs", "rho")] == pytest.approx(
        [2438.4, 1219.2, 2000]
    )

    quantified = IN_MS.chunk(inline=1).pint.quantify(amplitude="Pa")
    with pytest.warns(qxr.InputWarning, match="standardize"):
        restored = quantified.avf.compensate(80)
    assert restored.amplitude.units == "Pa"
    np.testing.assert_allclose(restored.amplitude, STACK.avf.compensate(80).amplitude, atol=1e-6)
    picks = STACK.horizon.pint.quantify().pint.to("ms")
    xr.testing.assert_allclose(STACK.avf.invert_q(picks), STACK.avf.invert_q())


def test_a_bare_quantity_is_refused():
    with pytest.raises(qxr.InputError, match="foot / second"):
        qxr.layers(vp=np.array([8000, 9000]) * pint_xarray.unit_registry("ft/s"))


@pytest.mark.parametrize("attrs", [{"unitsV1": {"length": "ft"}}, {"units": "feet"}])
def test_positions_in_feet_become_metres(attrs):
    ds = STACK.assign_coords(cdp_x=(STACK.cdp_x.dims, STACK.cdp_x.values, attrs))
    for standard in (qxr.standardize(ds), qxr.standardize(qxr.standardize(ds.reset_coords()))):
        np.testing.assert_allclose(standard.cdp_x, 0.3048 * STACK.cdp_x)
        assert standard.cdp_x.units == "m"


@pytest.mark.parametrize(
    ("step", "attrs", "dt"),
    [(0.002, {}, 0.002), (2, {}, 0.002), (0.02, {"sample_rate": 0.02}, 2e-5)],
)
@pytest.mark.filterwarnings("ignore:time is labelled ms")
def test_an_unlabelled_twt_goes_by_its_step_unless_it_is_segysaks(step, attrs, dt):
    ds = xr.Dataset({"data": ("twt", np.zeros(9))}, {"twt": step * np.arange(9)}, attrs)
    assert qxr.standardize(ds).time[1] == pytest.approx(dt)


def test_a_result_that_cannot_be_aligned_with_its_input_says_so():
    timedeltas = STACK.assign_coords(time=IN_MS.time.values.round().astype("m8[ms]"))
    for ds in (IN_MS, IN_MS.amplitude, timedeltas):
        with pytest.warns(qxr.InputWarning, match="standardize"):
            ds.avf.compensate(80)
    with np.testing.assert_no_warnings():
        IN_MS.avf.invert_q()  # a map has no time to align
        qxr.standardize(IN_MS).avf.compensate(80)


@pytest.mark.parametrize("where", ["coordinate", "variable", "encoding"])
def test_results_keep_the_traces_unit_and_map(tmp_path, where):
    ds = STACK.assign(
        crs=xr.DataArray(0, attrs={"grid_mapping_name": "transverse_mercator"})
    ).copy()
    ds = ds if where == "variable" else ds.set_coords("crs")
    ds.amplitude.attrs["units"] = "Pa"
    (ds.amplitude.encoding if where == "encoding" else ds.amplitude.attrs)["grid_mapping"] = "crs"
    cube = ds.avf.fst(fmin=10)
    qxr.save(cube.avf.invert_q(), tmp_path / "q.nc")
    fit = qxr.open_dataset(tmp_path / "q.nc")
    assert fit[fit.inverse_q.grid_mapping].grid_mapping_name == "transverse_mercator"
    assert (cube.spectrum.units, fit.inverse_q.units) == ("Pa", "1")
    balanced = cube.avf.balance(slice(0.1, 0.8))
    assert (balanced.spectrum.units, balanced.reference_rms.units) == ("1", "Pa")
