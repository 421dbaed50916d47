"""One hole gives the same depths and the same tie, however its files are written."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from qxr.wells.checkshots import shot_times
from tests.support import forward, holes, wells
from tests.support.holes import LOGGED, STATIONS, Hole, inclination, tvd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# A survey with no angles is straight between its stations, which cuts the arc by its sagitta.
CORNER = 30**2 / (8 * holes.RADIUS)
UNITS = st.sampled_from(["m", "ft"])
LAYOUTS = st.sampled_from(["headings", "units row", "comments", "listed"])
VERTICAL = ["TVD", "-TVD", "TVDSS", "-TVDSS", "TVDMSL", "Z"]
SEVERAL = [["MD", v] for v in VERTICAL] + [["TVD", "Z", "MD"], ["-MD", "TVDSS"]]


@cache
def trace():
    well = xr.Dataset({"vp": ("depth", holes.VP), "rho": ("depth", 310 * holes.VP**0.25)})
    return forward.dataset(wells.seismic(well, holes.TIME, forward.wavelet(0.004), 0.004), 0.004)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    datum=st.sampled_from([30.0, 350.0, 1300.0, 2400.0]),
    logs=st.tuples(
        st.sampled_from([["DEPT"], ["TVD"], ["-TVD"], ["TVDSS"], ["Z"], *SEVERAL]),
        UNITS,
        st.sampled_from(["EKB", "unit after", "ground", "floor", "APD", "not"]),
        st.booleans(),
    ),
    survey=st.tuples(st.sampled_from(SEVERAL), UNITS, st.sampled_from(["deg", "rad", ""]), LAYOUTS)
    | st.tuples(st.just(["MD"]), UNITS, st.sampled_from(["deg", "rad"]), LAYOUTS),
    shots=st.tuples(
        st.sampled_from([["MD"], *([v] for v in VERTICAL), *SEVERAL]),
        UNITS,
        st.sampled_from([("TWT", "s", 1), ("TWT", "ms", -1000), ("OWT", "ms", 500)]),
        LAYOUTS,
    ),
)
def test_one_hole_in_any_convention(tmp_path_factory, datum, logs, survey, shots):
    hole = Hole(tmp_path_factory.mktemp("hole"), datum)
    headings, unit, stating, upward = logs
    upward &= headings not in (["TVDSS"], ["Z"])  # on land those have two readings, as tested below
    well = qxr.read_well(
        hole.logs(headings, unit, stating, upward),
        deviation=hole.survey(*survey),
        datum=datum if stating == "not" else None,
    )
    np.testing.assert_allclose(well.depth, LOGGED, atol=CORNER)
    np.testing.assert_allclose(well.tvd, tvd(LOGGED), atol=CORNER)
    np.testing.assert_allclose(well.tvdss, tvd(LOGGED) - datum, atol=CORNER)
    tie = trace().avf.tie(well, qxr.read_checkshots(hole.shots(*shots)), stretch=False)
    np.testing.assert_allclose(tie.well_time - tie.time_shift, holes.TIME, atol=1e-4)
    assert abs(tie.time_shift) < 5e-4
    assert tie.correlation > 0.99


@pytest.fixture
def hole(tmp_path):
    return Hole(tmp_path, 30.0)


def read(hole, head, *columns, **options):
    logs = hole.logs(["DEPT"], "m", "EKB", False)
    return qxr.read_well(logs, deviation=hole.write("path.txt", head, columns), **options)


MD, INC, AZI, TVD = STATIONS, inclination(STATIONS), np.full(STATIONS.size, 120.0), tvd(STATIONS)


def test_a_tvd_that_counts_from_the_sea_is_read_so_and_said(hole):
    for rows in (slice(None), slice(15, None)):
        with pytest.warns(UserWarning, match="read as TVDSS"):
            well = read(hole, ["MD TVD"], MD[rows], TVD[rows] - 30)
        np.testing.assert_allclose(well.tvd, tvd(LOGGED), atol=CORNER)


def test_the_vertical_depths_show_that_unlabelled_angles_are_radians(hole):
    well = read(hole, ["MD INC AZI TVD"], MD, np.deg2rad(INC), np.deg2rad(AZI), TVD)
    np.testing.assert_allclose(well.tvd, tvd(LOGGED), atol=1e-3)


def test_a_survey_that_starts_deep_is_tied_in_or_doubted(hole):
    deep = slice(29, None)
    well = read(hole, ["MD INC AZI TVDSS"], MD[deep], INC[deep], AZI[deep], TVD[deep] - 30)
    np.testing.assert_allclose(well.tvd, tvd(LOGGED), atol=1e-3)
    with pytest.warns(UserWarning, match="bend evenly"):
        read(hole, ["MD INC AZI"], MD[deep], INC[deep], AZI[deep])


@pytest.mark.parametrize(
    ("head", "columns", "both"),
    [
        (["MD INC AZI"], [MD, np.deg2rad(INC), np.deg2rad(AZI)], "degrees or radians"),
        ([], [MD, AZI, INC], "azimuth may come first"),
        (["MD INC AZI TVD"], [MD, INC / 2, AZI, TVD], "by the angles.* by its tvd"),
        (["MD TVD"], [MD, TVD / 0.3048], "swapped, or in different units"),
        (["MD TVD"], [MD / 0.3048, TVD], "72° from vertical, or only one of them is in feet"),
        (["MD TVD TVDSS"], [MD, TVD, MD - 30], "by the TVD.* by its TVDSS"),
        (["MD TVD TVDSS"], [MD, TVD, TVD - 80], "30 m .* by EKB.* 80 m by the TVD and TVDSS"),
        (["# KB: 45 m", "MD TVD"], [MD, TVD], "30 m .* by EKB.* 45 m by the comments"),
        (["# depths in feet", "# units: m", "MD TVD"], [MD, TVD], "in feet and in m"),
        (["MD TVD"], [MD, TVD - 12], "neither a depth below the rig nor"),
    ],
)
def test_a_contradiction_or_a_second_reading_is_refused_by_name(hole, head, columns, both):
    with pytest.raises(qxr.InputError, match=both):
        read(hole, head, *columns)


def test_a_survey_takes_columns_units_and_a_name(hole):
    rows = [np.r_[MD, MD] / 0.3048, np.deg2rad(np.r_[AZI, AZI]), np.deg2rad(np.r_[0 * INC, INC])]
    path = hole.write("all.txt", ["a b c Well"], [*rows, np.repeat([1, 2], MD.size)])
    options = {"columns": ["md", "azi", "inc"], "units": ("ft", "rad")}
    with pytest.raises(qxr.InputError, match=r"holds the wells .*name="):
        qxr.read_deviation(path, **options)
    survey = qxr.read_deviation(path, name="2.000000", **options)
    well = qxr.read_well(hole.logs(["DEPT"], "m", "EKB", False), deviation=survey)
    np.testing.assert_allclose(well.tvdss, tvd(LOGGED) - 30, atol=1e-3)


def test_a_petrel_trace_gives_its_unit_and_its_datum(hole):
    head = [
        "# WELL TRACE FROM PETREL",
        "# WELL HEAD X-COORDINATE: 686352.08 (m)",
        "# WELL DATUM (KB, Kelly bushing, from MSL): 100.0 (ft)",
        "# MD AND TVD ARE REFERENCED (=0) AT WELL DATUM AND INCREASE DOWNWARDS",
        "# DX DY ARE GIVEN IN GRID NORTH IN m-UNITS",
        "# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS",
        "=====",
        "MD AZIM_TN INCL",
    ]
    path = hole.write("a.dev", head, [MD / 0.3048, AZI, INC])
    well = qxr.read_well(hole.logs(["DEPT"], "m", "not", False), deviation=path)
    np.testing.assert_allclose(well.tvdss, tvd(LOGGED) - 30.48, atol=1e-3)


def test_logs_whose_own_vertical_depth_leaves_the_survey_are_refused(hole):
    logs = hole.logs(["MD", "TVD"], "m", "EKB", False)
    with pytest.raises(qxr.InputError, match=r"by the tvd of logs\.las.* by deviation='vertical'"):
        qxr.read_well(logs, deviation="vertical")
    well = qxr.read_well(logs, deviation="vertical", curves={"tvd": None})
    np.testing.assert_allclose(well.tvd, LOGGED)


def test_subsea_logs_on_land_that_could_run_either_way_are_refused(tmp_path):
    with pytest.raises(qxr.InputError, match="below sea level, or heights above it"):
        qxr.read_well(Hole(tmp_path, 1300.0).logs(["TVDSS"], "m", "EKB", True))


def test_logs_on_vertical_depth_do_not_pass_for_a_vertical_hole(hole):
    well = qxr.read_well(hole.logs(["TVD"], "m", "EKB", False))
    clock = ("TWT", "s", 1)
    both = qxr.read_checkshots(hole.shots(["MD", "TVDSS"], "m", clock, "headings"))
    np.testing.assert_allclose(shot_times(well, both).depth, both.tvdss + 30)
    with pytest.warns(UserWarning, match="taken as vertical|sonic's") as said:
        shot_times(well, qxr.read_checkshots(hole.shots(["MD"], "m", clock, "headings")))
    assert "taken as vertical" in str(said[0].message)


def test_checkshots_are_checked_against_the_wells_own_depths(hole):
    well = read(hole, ["MD INC AZI"], MD, INC, AZI)
    shots = qxr.read_checkshots(hole.shots(["MD", "TVDSS"], "m", ("TWT", "s", 1), "headings"))
    with pytest.warns(UserWarning, match=r"tvdss is \+20.0 m from the well's"):
        shot_times(well, shots.assign_coords(tvdss=shots.tvdss + 20))
    with pytest.raises(qxr.InputError, match=r"by the well, and .* by the checkshots' tvdss"):
        shot_times(well, shots.assign_coords(tvdss=shots.depth - 30))


def test_the_layers_of_a_slanted_hole_have_their_vertical_thickness(hole):
    model = qxr.block(read(hole, ["MD INC AZI"], MD, INC, AZI), thickness=100)
    np.testing.assert_allclose(model.thickness[:-1], np.diff(tvd(model.depth)), atol=1e-3)


def test_one_way_times_and_units_may_stand_in_a_comment(hole):
    head = ["# Well 15/9-19, KB 25 m; water depth 300 ft", "# One-way times in ms, depths in feet"]
    path = hole.write("a.txt", [*head, "Depth Time"], [[3000, 6000], [400, 700]])
    shots = qxr.read_checkshots(path)
    np.testing.assert_allclose([shots.depth, shots], [[914.4, 1828.8], [0.8, 1.4]])


LAS = "~V\nVERS. 2.0 :\n~W\nNULL. -999.25 :\n{}\n~C\nDEPT.M :\nVP.M/S :\n~A\n900 3000\n901 3000\n"


@pytest.mark.parametrize(
    ("items", "datum"),
    [
        ("PDAT. GL :\nEPD.M 850 :\nEKB.M 8 : above permanent datum\nLMF. KB :", 858),
        ("PDAT. GL :\nEPD.M 850 :\nEKB.M 858 : above permanent datum\nAPD.M 8 :", 858),
        ("PDAT. Ground Level :\nEPD.M 5 :\nEKB.M 8 : Kelly above permanent datum", 13),
        ("PDAT. GL :\nEPD.M 5 :\nEKB.M 13 : Kelly bushing", 13),
        ("PDAT. GL :\nEPDAT.M 850 :\nLGMEA. GL :", 850),
        ("PDAT. MSL :\nEPD. 0 :\nLMF. Rotary Table :\nAPDAT.F 100 :", 30.48),
        ("EKB.M 8 :\nEGL.M 850 :", 858),
        ("EKB.M 25 :\nEGL.M 110 :", 25),
        ("PDAT. GL :\nEPD.M 900 :\nAPD.M 906 :\nEKB.M 906 :", 906),
        ("PDAT. MSL :\nLMF. KBE :\nAPD.M 6 :\nEKB.M 906 :\nEGL.M 900 :", 906),
        ("PDAT. LAT :\nEPD.M -2.5 :\nLMF. RT :\nAPD.M 32.5 :\nEDF.M 30 :", 30),
        ("LMF. 6 M ABOVE GL :\nEKB.M 906 :\nEGL.M 900 :", 906),
        ("LMF. SEA_FLOOR :\nEDF.M 11 :\nEGL.M -500 :", -500),
        ("EKB. 100 : Elevation KB (ft)", 30.48),
        ("EKB. 1,000' :", 304.8),
        ("DREF. MSL :\nEKB.M 30 :", 0),
        ("DREF. KB :\nEREF.FT 100 :", 30.48),
        ("KB. 100 (ft) :\nGL. -451 ft :", 30.48),
        ("EKB.M -999.25 :\nEDF.M 25 :", 25),
        ("LMF. Log measured from : GL\nEGL.M Ground level : 850\nEKB.M Bushing : 858", 850),
    ],
)
def test_a_las_header_gives_its_datum_in_many_ways(tmp_path, items, datum):
    (tmp_path / "a.las").write_text(LAS.format(items))
    well = qxr.read_well(tmp_path / "a.las", deviation="vertical")
    assert well.tvdss[0] == pytest.approx(900 - datum)


def test_a_las_datum_that_is_in_doubt_is_not_used(tmp_path):
    path = tmp_path / "a.las"
    path.write_text(LAS.format("LMF. GL :\nEKB.M 858 :"))
    with pytest.warns(UserWarning, match="its EKB is not used"):
        assert "tvdss" not in qxr.read_well(path, deviation="vertical")
    path.write_text(LAS.format("LMF. KB :\nEKB.M 30 :\nPDAT. MSL :\nAPD.M 45 :"))
    with pytest.raises(qxr.InputError, match=r"30 m .* by EKB.* 45 m by EPD and APD"):
        qxr.read_well(path, deviation="vertical")
    assert qxr.read_well(path, deviation="vertical", datum=45).tvdss[0] == 855


def test_las_3_lends_its_inclinometry(tmp_path):
    (path := tmp_path / "a.las").write_text(
        "~Version\nVERS. 3.0 :\nDLM. COMMA :\n~Well\nSTOP.M 3000 :\n~Inclinometry_Definition\n"
        "MD.M :\nAZIM.DEG :\nDEVI.DEG :\n~Inclinometry_Data | Inclinometry_Definition\n"
        "0,90,0\n1000,90,60\n2990,90,60\n~Log_Definition\nDEPT.M :\nVP.M/S :\n"
        "~Log_Data | Log_Definition\n1000,3000\n3000,3000\n"
    )
    arc = 1000 * np.sin(np.pi / 3) / (np.pi / 3)
    np.testing.assert_allclose(qxr.read_well(path, deviation=path).tvd, [arc, arc + 1000])


def test_the_picture_of_a_tie_labels_only_depths_that_were_logged(hole):
    well = read(hole, ["MD INC AZI"], MD, INC, AZI).sel(depth=slice(1070, 1930))
    figure = qxr.plot(trace().avf.tie(well, xr.DataArray(holes.TIME, {"depth": LOGGED})))
    ticks = figure.axes[0].child_axes[0].get_yticks()
    assert 1070 <= ticks.min() < ticks.max() <= 1930


@pytest.mark.parametrize(
    ("head", "columns", "datum", "tvdss"),
    [
        ("MD(m) TVDSS(m)", [[800, 790]], 1000, [800, 790]),
        ("MD(m) TVDSS(m)", [[-1800, -1790]], 30, [1800, 1790]),
        ("MD(m) TVDSS(m)", [[-600, -610]], 1800, [-600, -610]),
        ("MD(m) TVD(m)", [[-1830, -1820]], 30, [1800, 1790]),
        ("MD(m) TVD(m) TVDSS(m)", [[1830, 1829.5], [-1800, -1799.5]], None, [1800, 1799.5]),
    ],
)
def test_a_level_hole_may_climb(hole, head, columns, datum, tvdss):
    path = hole.write("a.txt", [f"{head} VP(m/s)"], [[2200, 3200], *columns, [3000, 3000]])
    np.testing.assert_allclose(qxr.read_well(path, datum=datum).tvdss, tvdss)


@pytest.mark.parametrize(
    ("comment", "datum"),
    [
        ("KB: 3,012 ft", 918.0576),
        ("Kelly Bushing: 100'", 30.48),
        ("KB Elevation: 906 m   Ground Level: 900 m", 906),
        ("TVD Reference: RKB @ 30.00m", 30),
        ("RKB to MSL (m): 30", 30),
        ("RKB to wellhead: 12.5 m", None),
        ("KB height: 7.5 m", None),
        ("KB: 6.5 m AGL", None),
        ("KB: 6 m above ground", None),
        ("KB Elevation: 54 m below sea level", None),
    ],
)
def test_a_comment_gives_the_datum_only_if_it_counts_from_the_sea(hole, comment, datum):
    path = hole.write("a.txt", [f"# {comment}", "MD(m) INC(deg) AZI(deg)"], [MD, INC, AZI])
    assert qxr.read_deviation(path).attrs.get("qxr_datum") == pytest.approx(datum)


@pytest.mark.parametrize(
    "comment",
    [
        "Depth units: usft",
        "Depth Unit: F",
        "Depths in feet and coordinates in metres",
        "Depth and XY units: feet",
        "Z units: ft",
    ],
)
def test_feet_may_be_stated_in_many_ways(hole, comment):
    well = read(hole, [f"# {comment}", "MD INC AZI"], MD / 0.3048, INC, AZI)
    np.testing.assert_allclose(well.tvd, tvd(LOGGED), atol=0.01)


def test_comments_may_part_wells_and_say_what_their_depths_count_from(tmp_path):
    (path := tmp_path / "a.txt").write_text(
        "# Well: A-1\n# Depths below MSL\nDepth(m) TWT(ms)\n1000 1000\n2000 1700\n"
        "# Well: A-2\n# SRD: 800 m above MSL\nTVDSRD(m) TWT(ms)\n1500 1300\n2500 1900\n"
    )
    with pytest.raises(qxr.InputError, match="holds the wells"):
        qxr.read_checkshots(path)
    assert qxr.read_checkshots(path, name="A-1").tvdss.values.tolist() == [1000, 2000]
    assert qxr.read_checkshots(path, name="A-2").tvdss.values.tolist() == [700, 1700]
