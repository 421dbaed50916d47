"""Logs with gaps and spikes, and checkshots against a sonic."""

import numpy as np
import pytest
import xarray as xr

import qxr
from qxr.wells.checkshots import shot_times
from qxr.wells.cleaning import usable_logs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DEPTH = np.arange(1000.0, 2001)
VP = 1000 + DEPTH


def ramp():
    logs = {"vp": VP.copy(), "vs": VP / 2, "rho": 2000 + DEPTH / 5}
    return xr.Dataset({name: ("depth", v) for name, v in logs.items()}, {"depth": DEPTH})


def shots(axis="depth", cosine=1.0):
    """Exact times down a straight hole through the ramp."""
    depth = DEPTH[::100]
    time = 1 + 2 * cosine * np.log((1000 + depth) / 2000)
    return xr.DataArray(time, {axis: depth if axis == "depth" else depth * cosine}, axis)


def test_spikes_and_short_gaps_are_mended_and_counted():
    well = ramp()
    well.vp[100], well.vp[200], well.vs[300], well.rho[400:410] = 20000, 1100, 2200, np.nan
    with pytest.warns(UserWarning, match="dropped|bridged") as said:
        mended = usable_logs(well.isel(depth=slice(None, None, -1)))
    xr.testing.assert_allclose(mended, ramp())
    assert "2 samples of vp (at 1100, 1200)" in str(said[0].message)
    assert "10 samples of rho (at 1400 to 1409)" in str(said[1].message)


def test_a_stretch_of_slow_vp_still_gives_possible_rock():
    well = ramp()
    well.vp[100:115] = 1100
    with pytest.warns(UserWarning, match="dropped"):
        model = qxr.block(well, thickness=1)
    assert (model.vs < 0.866 * model.vp).all()


@pytest.mark.parametrize("rows_absent", [False, True])
def test_a_long_gap_is_refused_by_its_depths_or_left_out(rows_absent):
    well = ramp().where(lambda w: (w.depth <= 1200) | (w.depth >= 1300), drop=rows_absent)
    with pytest.raises(qxr.InputError, match=r"1200 to 1300 m.*slice\(1300, 2000\)"):
        qxr.block(well, thickness=10)
    with pytest.warns(UserWarning, match="from 1300 to 2000 m"):
        assert usable_logs(well, keep_longest=True).depth[0] == 1300


def test_shear_never_limits_the_span_and_density_may_be_absent():
    well = ramp().assign(vs=lambda w: w.vs.where(w.depth > 1500), tvd=lambda w: w.depth - 1)
    with pytest.warns(UserWarning, match="no density"):
        logs = usable_logs(well.drop_vars("rho"))
    assert (logs.vs.count(), logs.tvd.count(), np.ptp(logs.rho.values)) == (500, 1001, 0)


def test_layers_thinner_than_the_sampling_are_filled():
    model = qxr.block(ramp(), thickness=0.25)
    np.testing.assert_allclose(model.vp, 1000 + model.depth, atol=1)


def test_a_synthetic_names_the_layers_that_make_it_nan():
    model = qxr.layers(vp=[2000, np.nan, 3000], thickness=[100, 100])
    with pytest.warns(UserWarning, match=r"layers \[1\]"):
        qxr.synthesize(model, qxr.ricker(30, 0.004), time=0.3)


@pytest.mark.parametrize("name", ["Boreas1Decim.las", "qsi_well_2.las"])
def test_public_wells_block_finely_with_no_empty_layer(data, name):
    with pytest.warns(UserWarning, match="dropped|bridged"):
        model = qxr.block(qxr.read_well(data / "wells" / name), thickness=1)
    assert model[["vp", "vs", "rho"]].to_array().notnull().all()


@pytest.mark.parametrize("axis", ["depth", "tvd", "tvdss"])
def test_shots_on_any_axis_land_on_the_hole(axis):
    well = ramp().assign(tvd=lambda w: 0.8 * w.depth).assign_attrs(qxr_datum=30.0)
    given = shots(axis, 0.8)
    if axis == "tvdss":
        given = given.assign_coords(tvdss=given.tvdss - 30)
    placed = shot_times(well, given)
    np.testing.assert_allclose(placed.depth, DEPTH[::100])
    np.testing.assert_allclose(placed, given)


def test_shots_below_the_datum_land_on_a_hole_that_is_known_below_sea_level():
    well = ramp().assign(tvdss=lambda w: 0.8 * w.depth - 30).assign_attrs(qxr_datum=30.0)
    np.testing.assert_allclose(shot_times(well, shots("tvd", 0.8)).depth, DEPTH[::100])


def test_a_well_lends_its_own_time():
    assert shot_times(ramp(), None) is None
    time = 1 + 2 * np.log(VP / 2000)
    np.testing.assert_allclose(shot_times(ramp().assign(time=("depth", time)), None), time)


@pytest.mark.parametrize(
    ("times", "depths", "cure"),
    [
        (0.5, 1, "one_way=True"),
        (2, 1, "one_way=False"),
        (1000, 1, "units='ms'"),
        (1, 1 / 0.3048, "units='ft'"),
    ],
)
def test_a_wrong_convention_is_refused_with_its_cure(times, depths, cure):
    depth = np.arange(0.0, 2001, 100)
    wrong = xr.DataArray(2 * depth / 2500 * times, {"depth": depth * depths}, "depth")
    with pytest.raises(qxr.InputError, match=cure):
        shot_times(ramp(), wrong)


def test_the_wrong_kind_of_depth_is_named():
    well = ramp().assign(tvd=lambda w: 0.85 * w.depth)
    with pytest.warns(UserWarning, match="depths were vertical"):
        shot_times(well, shots("tvd", 0.85).rename(tvd="depth"))
    with pytest.warns(UserWarning, match="depths were along the hole"):
        shot_times(well, shots("depth", 0.85).rename(depth="tvd"))


def test_vertical_shots_need_a_survey_or_a_datum():
    with pytest.raises(qxr.InputError, match=r"deviation=.*datum="):
        shot_times(ramp(), shots("tvdss"))
    with pytest.warns(UserWarning, match="taken as vertical"):
        assert shot_times(ramp().assign_attrs(qxr_datum=20.0), shots("tvdss")).depth[0] == 1020
