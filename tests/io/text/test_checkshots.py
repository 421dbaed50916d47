"""Checkshots and deviation surveys."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from qxr.wells.checkshots import shot_times

quiet = pytest.mark.filterwarnings("error::UserWarning")

LOGS = "DEPTH (m),VP (m/s)\n" + "".join(f"{z},3000\n" for z in range(0, 2001, 10))


def written(folder, text, name="a.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@quiet
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    speeds=st.lists(st.floats(1500, 6000), min_size=2, max_size=12),
    axis=st.sampled_from([("MD", "depth", 1), ("TVD", "tvd", 1), ("TVDSS", "tvdss", -1)]),
    length=st.sampled_from([("m", 1), ("ft", 0.3048)]),
    clock=st.sampled_from([("TWT (s)", 1), ("TWT (ms)", 1e-3), ("OWT (s)", 2), ("OWT (ms)", 2e-3)]),
    mark=st.sampled_from([",", ";", "\t", "   "]),
    prefix=st.sampled_from(["", "# "]),
    upward=st.booleans(),
)
def test_any_stated_convention_comes_back(
    tmp_path_factory, speeds, axis, length, clock, mark, prefix, upward
):
    depth, time = 150.0 * np.arange(1, len(speeds) + 1), np.cumsum(300 / np.array(speeds))
    heading, name, sign = axis
    rows = [
        f"{sign * z / length[1]:.6f}{mark}{t / clock[1]:.8f}"
        for z, t in zip(depth, time, strict=True)
    ]
    lines = [f"{heading} ({length[0]}){mark}{clock[0]}", *(rows[::-1] if upward else rows)]
    text = "\n".join(prefix + line for line in lines)
    shots = qxr.read_checkshots(written(tmp_path_factory.mktemp("shots"), text))
    assert (shots.name, shots.dims) == ("time", (name,))
    np.testing.assert_allclose(shots[name], depth, rtol=1e-6)
    np.testing.assert_allclose(shots, time, rtol=1e-6)


def test_records_side_by_side_are_unfolded_and_repeats_averaged(tmp_path):
    text = "MD (m),OWT (s),MD (m),OWT (s)\n500,0.25,600,0.29\n600,0.31,700,0.35\n800,0.4\n"
    with pytest.warns(UserWarning, match="several times for one depth, at 600 m"):
        shots = qxr.read_checkshots(written(tmp_path, text))
    np.testing.assert_allclose(shots, [0.5, 0.6, 0.7, 0.8])


@quiet
def test_what_is_not_stated_is_never_assumed_silently(tmp_path):
    slow = written(tmp_path, "Survey report\n\n500 500\n1000 1000\n")
    with pytest.warns(UserWarning, match="'ms'.*one_way=False, as nothing else"):
        assert qxr.read_checkshots(slow).values.tolist() == [0.5, 1]
    fast = written(tmp_path, "500 0.25\n1000 0.5\n")
    with pytest.warns(UserWarning, match=r"one_way=True \(2000 m/s\) is possible"):
        qxr.read_checkshots(fast)
    told = qxr.read_checkshots(fast, columns=["tvd", "time"], units=("m", "s"), one_way=True)
    assert told.sel(tvd=1000) == 1
    with pytest.raises(qxr.InputError, match=r"Pass .*'m'.* or .*'ft'"):
        qxr.read_checkshots(written(tmp_path, "5000 1\n10000 2\n"))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1 2 3\n4 5 6\n", {}, "columns="),
        ("MD (m),TWT (s)\n500,500\n900,900\n", {}, "no rock"),
        ("MD (m),TWT (s)\n500,0.9\n900,0.5\n", {}, "do not increase"),
        ("MD,TWT\n500,0.5\n900,0.9\n", {"units": "Hz"}, "units takes"),
    ],
)
def test_contradictions_are_named(tmp_path, text, options, cause):
    with pytest.raises(qxr.InputError, match=cause):
        qxr.read_checkshots(written(tmp_path, text), **options)


@quiet
def test_las_gives_time_porosity_and_datum_to_both_readers(tmp_path):
    path = written(
        tmp_path,
        "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~P\nEKB.FT 100 :\n~C\nDEPT.M :\n"
        "VP.M/S :\nTIME.MS : One-way time\nPHIT.% :\n~A\n1000 2000 500 20\n1010 2000 505 25\n",
    )
    well = qxr.read_well(path, deviation="vertical")
    np.testing.assert_allclose(qxr.read_checkshots(path), [1, 1.01])
    np.testing.assert_allclose(well.time, [1, 1.01])
    np.testing.assert_allclose(well.porosity, [0.2, 0.25])
    np.testing.assert_allclose(well.tvdss, [969.52, 979.52])
    assert qxr.read_well(path, deviation="vertical", datum=0).tvdss[0] == 1000


@quiet
def test_minimum_curvature_follows_a_circle_between_its_stations(tmp_path):
    radius, stations = 1500.0, np.array([0, 500, 900, 2000])
    angles = np.rad2deg(np.maximum(stations - 500, 0) / radius)
    survey = xr.Dataset(
        {"inclination": ("depth", angles), "azimuth": ("depth", [0, 70, 70, 70])},
        {"depth": stations},
    )
    well = qxr.read_well(written(tmp_path, LOGS), deviation=survey, datum=25)
    past = np.maximum(well.depth - 500, 0)
    np.testing.assert_allclose(well.tvd, well.depth - past + radius * np.sin(past / radius))
    np.testing.assert_allclose(well.tvdss, well.tvd - 25)


def test_a_hole_that_turns_in_azimuth_follows_its_arc_and_then_runs_straight_on(tmp_path):
    # From 60° towards north to 60° towards east, on one circle in the plane of those two headings.
    north, east = np.array([[0, np.sqrt(0.75), 0.5], [np.sqrt(0.75), 0, 0.5]])
    turn = np.arccos(north @ east)
    inward = (east - np.cos(turn) * north) / np.sin(turn)
    survey = xr.Dataset(
        {"inclination": ("depth", [0, 60, 60]), "azimuth": ("depth", [0, 0, 90])},
        {"depth": [0, 500, 1500]},
    )
    with pytest.warns(UserWarning, match="straight on"):
        tvd = qxr.read_well(written(tmp_path, LOGS), deviation=survey).tvd
    arc, beyond = tvd.sel(depth=slice(500, 1500)), tvd.sel(depth=slice(1500, None))
    radius = 1000 / turn
    angle = (arc.depth - 500) / radius
    descent = radius * (north[2] * np.sin(angle) + inward[2] * (1 - np.cos(angle)))
    np.testing.assert_allclose(arc - arc[0], descent, atol=1e-6)
    np.testing.assert_allclose(beyond - beyond[0], east[2] * (beyond.depth - 1500), atol=1e-6)


def test_logs_below_sea_level_are_deeper_below_a_raised_datum(tmp_path):
    logs = written(tmp_path, "DEPTH (m),TVDSS (m),VP (m/s)\n1000,900,3000\n1010,908,3100\n")
    np.testing.assert_allclose(qxr.read_well(logs, datum=25).tvd, [925, 933])


def test_a_survey_of_vertical_depths_is_interpolated_and_a_wrong_one_refused(tmp_path):
    logs = written(tmp_path, LOGS)
    survey = written(tmp_path, "MD,TVD\n1000,1000\n2000,1800\n", "b.txt")
    np.testing.assert_allclose(
        qxr.read_well(logs, deviation=survey).tvd.sel(depth=[500, 1500]), [500, 1400]
    )
    with pytest.raises(qxr.InputError, match="order of its columns"):
        qxr.read_well(logs, deviation=written(tmp_path, "0 0 0\n2000 250 20\n", "b.txt"))


@pytest.mark.filterwarnings("ignore::UserWarning")
class TestPublicWells:
    def test_boreas_survey_gives_the_vertical_depths_of_its_checkshots(self, data):
        folder = data / "ties" / "boreas"
        well = qxr.read_well(
            data / "wells" / "Boreas1Decim.las", deviation=folder / "Boreas1_dev.txt", datum=21.1
        )
        shots = qxr.read_checkshots(folder / "Boreas1_vel.txt")
        np.testing.assert_allclose(well.tvdss.interp(depth=shots.depth), shots.tvdss, atol=0.15)
        np.testing.assert_allclose(shot_times(well, shots)[[0, 1, -1]], [0.6402, 0.6554, 3.2932])

    def test_volve_shots_are_placed_along_the_hole(self, data):
        folder, logs = data / "ties" / "volve", data / "wells" / "volve_15_9-19.csv"
        shots = qxr.read_checkshots(folder / "volve_checkshot_15_9_19A.txt")
        assert (shots[1], shots.tvd[1], shots.tvdss[1]) == (pytest.approx(1.1022), 1078.3, 1053.3)
        well = qxr.read_well(logs, deviation=folder / "volve_path_15_9-19_A.txt")
        last = shot_times(well, shots)[-1]
        assert well.tvd.interp(depth=last.depth) == pytest.approx(3271.9)
        for datum in (None, 25):
            with pytest.raises(qxr.InputError, match="deviation="):
                shot_times(qxr.read_well(logs, datum=datum), shots)

    def test_the_two_tables_of_f3_agree_above_1100_m(self, data):
        folder = data / "ties" / "f3"
        well = qxr.read_well(folder / "F02-1_logs.las")
        markers, dense = (
            shot_times(well, qxr.read_checkshots(folder / name)).sel(depth=slice(500, 1100))
            for name in ("F02-1_TD.txt", "F02-01_DT_TVDSS.txt")
        )
        np.testing.assert_allclose(dense.interp(depth=markers.depth), markers, atol=0.012)
