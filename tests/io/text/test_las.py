"""The versions and faults of LAS. lasio writes the files that come back."""

import lasio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SONIC = "DEPT.M :\nDT.US/F :\n"
ROWS = "1000 100\n1001 -999.25\n1002 80\n"


def las(curves=SONIC, rows=ROWS, version="WRAP. NO :", well="NULL. -999.25 :"):
    return f"~Version\nVERS. 2.0 :\n{version}\n~Well\n{well}\n~Curve\n{curves}~A\n{rows}"


def read(folder, text, **options):
    (folder / "a.las").write_text(text)
    return qxr.read_well(folder / "a.las", **options)


@pytest.mark.parametrize(
    "text",
    [
        las().lower(),
        las(rows=ROWS.replace("-999.25", "999.25")),
        las(rows=ROWS.replace("-999.25", "****"), well="NULL. **** :"),
        las(rows=ROWS.replace("-999.25", "77"), well="NULL. 77.0 :"),
        las(rows=ROWS.replace(" -", "-")),
        las(rows=ROWS.replace(".", ",").replace("100\n", "100,0\n")),
        las(rows=ROWS.replace(" ", "\n"), version="WRAP. YES :"),
        las(rows="1000,100\n1001,\n1002, 80\n", version="DLM. COMMA :"),
        las(SONIC + "ZONE. : {S}\n", ROWS.replace("\n", ' "Top A"\n')),
        las(rows="1000 100\n1001 -999.25\n1002 -999.25\n1002 80\n"),
        "~Version\nVERS. 3.0 :\nDLM. TAB :\n~Core_Definition\nTOP.M :\n~Core_Data | Core_Definition"
        f"\n5\n~Log_Definition\n{SONIC}~Log_Data | Log_Definition\n" + ROWS.replace(" ", "\t"),
    ],
)
def test_every_form_gives_the_same_log(tmp_path, text):
    well = read(tmp_path, text)
    np.testing.assert_allclose([well.depth, well.vp], [[1000, 1001, 1002], [3048, np.nan, 3810]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (las("DEPT.M :\nCALI.IN :\nDT.US/F :\n"), "2 values, and the file lists 3"),
        (las(SONIC + "A.IN :\nB.IN :\n", ROWS + "1003 9\n", "WRAP. YES :"), "lists 4"),
        (las(rows=ROWS + "1003"), "cut short"),
        (las() + las(), "each run"),
        (las(rows=ROWS * 2), "two logging runs"),
        (las("DEPT.M :\nDT.US/F : Shear slowness\n"), "no P-wave"),
        (las("DEPT.M :\nDTSD.US/F : Sonic\n"), "no P-wave"),
        (las(SONIC + "DTS.US/F :\n", "1 180 100\n2 180 100\n"), "swapped"),
    ],
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(qxr.InputError, match=cause):
        read(tmp_path, text)


def test_an_early_end_and_runs_that_disagree_are_reported(tmp_path):
    with pytest.warns(UserWarning, match="ends at 1002, and its STOP is 1100"):
        read(tmp_path, las(well="STOP.M 1100 :"))
    read(tmp_path, las(well="STOP.FT 3287.4 :"))
    with pytest.warns(UserWarning, match="several values of DT at 1002"):
        read(tmp_path, las(rows=ROWS + "1002 90\n"))


def test_each_of_two_curves_of_one_name_can_be_chosen(tmp_path):
    text = las(SONIC + "DT.US/F :\nDT2.US/F :\n", "1 100 80 60\n2 100 80 60\n")
    with pytest.warns(UserWarning, match="DT:1 is taken, and not DT:2"):
        assert read(tmp_path, text).vp[0] == pytest.approx(3048)
    assert read(tmp_path, text, curves={"vp": "DT:2"}).vp[0] == pytest.approx(3810)
    with pytest.raises(qxr.InputError, match="name one"):
        read(tmp_path, text, curves={"vp": "DT"})


@pytest.mark.parametrize("first", [-999.5, -999.25, 999.0, 998.5])
def test_depths_pass_through_the_values_of_nulls(tmp_path, first):
    depths = first + 0.25 * np.arange(4)
    well = read(tmp_path, las(rows="".join(f"{depth} 100\n" for depth in depths)))
    np.testing.assert_array_equal(well.depth, depths)


@pytest.mark.parametrize("index", ["DEPT..1IN", "DEPT .0.1in", "DEPT ..1 in"])
def test_tenths_of_an_inch(tmp_path, index):
    well = read(tmp_path, las(f"{index} :\nDT.US/F :\n", "120000 100\n120120 90\n"))
    np.testing.assert_allclose(well.depth, [304.8, 305.1048])


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    slowness=st.lists(st.integers(50, 180) | st.just(np.nan), min_size=1, max_size=9),
    version=st.sampled_from([1.2, 2]),
    wrap=st.booleans(),
)
def test_what_lasio_writes_comes_back(tmp_path_factory, slowness, version, wrap):
    slowness, file = np.array([100.0, *slowness]), lasio.LASFile()
    file.append_curve("DEPT", 500 + np.arange(slowness.size) / 2, unit="m")
    for number in range(8):
        file.append_curve(f"GR{number}", slowness * 2, unit="api")
    file.append_curve("DT", slowness, unit="us/ft")
    path = tmp_path_factory.mktemp("las") / "a.las"
    file.write(str(path), version=version, wrap=wrap)
    np.testing.assert_allclose(qxr.read_well(path).vp, 304800 / slowness)
