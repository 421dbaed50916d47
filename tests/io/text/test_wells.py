"""Well logs."""

import numpy as np
import pytest

import qxr


def las(folder, curves, rows, **options):
    lines = [
        "~Version",
        "VERS. 2.0 :",
        "WRAP. NO :",
        "~Well",
        "NULL. -999.25 :",
        "~Curve",
        *curves,
        "~ASCII",
        *rows,
    ]
    (folder / "a.las").write_text("\n".join(lines), encoding="cp1252")
    return qxr.read_well(folder / "a.las", **options)


@pytest.mark.parametrize(
    ("curve", "value"),
    [
        ("DT.US/F :", 101.6),
        ("dtco.µs/m :", 1000 / 3),
        ("AC.usec/ft :", 101.6),
        ("VP.FT/S :", 3000 / 0.3048),
        ("Vp.km/s :", 3),
        ("DT. :", 101.6),
        ("XYZ.us/ft : Compressional slowness", 101.6),
    ],
)
def test_any_usual_unit_gives_metres_per_second(tmp_path, curve, value):
    well = las(tmp_path, ["DEPT.FT :", curve], [f"2000 {value}", "1500 0", "1000 -999.25"])
    np.testing.assert_allclose(well.vp, [np.nan, np.nan, 3000])
    np.testing.assert_allclose(well.depth, [304.8, 457.2, 609.6])
    assert well.vs.isnull().all()


@pytest.mark.parametrize(
    ("curves", "rows", "cause"),
    [
        (["DT.us/ft :", "RHOB.g/cc :"], ["1 90 2300", "2 91 2310"], "looks like kg/m3"),
        (["GR.API :"], ["1 90", "2 91"], "no P-wave"),
        (["DT.us/ft :", "RHOB.g/cc :"], ["100 90 2.3", "101 2.3", "102 90 2.3"], "a.las"),
    ],
)
def test_contradictions_are_named(tmp_path, curves, rows, cause):
    with pytest.raises(qxr.InputError, match=cause):
        las(tmp_path, ["DEPT.M :", *curves], rows)


@pytest.mark.parametrize(
    ("name", "depth", "vp", "has_shear"),
    [
        ("qsi_well_2.las", 2013.2528, 2294.7, True),
        ("volve_15_9-19.csv", 3500.0183, 304800 / 76.7292, True),
    ],
)
def test_public_wells_start_where_their_files_do(data, name, depth, vp, has_shear):
    first = qxr.read_well(data / "wells" / name).isel(depth=0)
    assert (first.depth, first.vp, first.vs.notnull()) == (
        pytest.approx(depth),
        pytest.approx(vp),
        has_shear,
    )


@pytest.mark.parametrize(
    ("name", "top", "elastic"),
    [("L-30.las", 1140 * 0.3048, False), ("Boreas1Decim.las", 200, True)],
)
def test_public_wells_with_gaps_make_models(data, name, top, elastic):
    well = qxr.read_well(data / "wells" / name)
    model = qxr.block(well, thickness=50)
    assert well.depth[0] == pytest.approx(top)
    assert 2000 < model.vp.median() < 5500
    assert model.vs.any() == elastic


def test_slowness_labelled_as_velocity_is_refused_with_its_cure(data):
    path = data / "wells" / "qsi_well_5.las"
    with pytest.raises(qxr.InputError, match="looks like us/ft"):
        qxr.read_well(path)
    well = qxr.read_well(path, curves={"vp": ("Vp", "us/ft"), "vs": ("Vs", "us/ft")})
    assert well.vp[0] == pytest.approx(304800 / 127.134)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_sonic_taken_is_named_unless_the_others_repeat_it(tmp_path):
    curves = ["DEPT.M :", "DT.us/ft :", "DTCO.us/ft :", "DT_EDIT.us/ft :", "DT_SHEAR.us/ft :"]
    rows = ["1 90 100 95 200", "2 90 100 95 200"]
    with pytest.warns(UserWarning, match="DTCO is taken, and not DT or DT_EDIT\\."):
        assert las(tmp_path, curves, rows).vp[0] == pytest.approx(3048)
    assert las(tmp_path, curves[:3], ["1 100 100", "2 100 100"]).vp[0] == pytest.approx(3048)
