"""Velocities as cards, Seismic Unix picks and cubes, and the gaps in them."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from qxr import schema
from tests.io.text.test_text_readers import read

PICKS = xr.DataArray([[1500.0, 2000], [1600, 2400]], {"cdp": [10, 30], "time": [0.0, 1.0]})
AXES = xr.Dataset(
    coords={
        "inline": [1, 2, 4, 5],
        "crossline": [10, 12, 14],
        "time": ("time", np.arange(5) * 0.02, {"units": "s"}),
    }
)
CUBE = (2000 + 10.0 * AXES.inline + 5 * AXES.crossline + 500 * AXES.time).drop_attrs(deep=False)


@pytest.mark.parametrize(
    "text",
    [
        "* RMS\nHANDVEL   10\n     0.0  1500.0  1000.0  2000.0\nHANDVEL 30\n0 1600\n1000 2400\n",
        "vfunc,10\n0,1500,1000,2000\n\nvfunc,30\n0,1600,1000,2400\nEND\n",
        "VFUNC   10\n0.0000001500.0001000.0002000.000\nVFUNC   30\n0 1600 1000 2400\n",
        "cdp=10,30\ntnmo=0,1.0\nvnmo=1500,2000\ntnmo=0,1.0\nvnmo=1600,2400\n",
        "#\nsunmo CDP=10,30 \\\n tnmo=0,1 vnmo=1500,2000 \\\n tnmo=0,1 vnmo=1600,2400 <a >b\n",
        "SPNT 10\nVELF         10         0 1500\nVELF                 1000 2000\n"
        "SPNT 30\nVELF         30         0 1600 1000 2400\n",
        "LINE 7\nVELF 10 0 1500\nVELF 10 1000 2000\nVELF 30 0 1600\nVELF 1000 2400\n",
        "SPNT 10 500000 6000000\nVELF 0 1500 1000 2000\n"
        "SPNT 30 500250 6000000\nVELF 0 1600 1000 2400\n",
        "# FUNCTION_TYPE = TVrms\n10 5 6 0 1500\n  1000 2000\n30 7 8 0 1600\n  1000 2400\n",
        "CDP 10\n0 1500\n1000 2000\n\nCDP 30\n0 1600\n1000 2400\n",
        "# cmp = 10\n0,1500\n1000,2000\n# cmp = 30\n0,1600\n1000,2400\n",
        "Line 7\nCDP: 10 X: 5\n0 1500 1000 2000\nCDP: 30 X: 6\n0 1600\n1000 2400\n",
        "CDP 10\nVint Vrms Time\n9 1500 0\n9 2000 1\nCDP 30\nVint Vrms Time\n9 1600 0\n9 2400 1\n",
        "# CDP 10\n10 0 1500\n10 1000 2000\n# CDP 30\n30 0 1600\n30 1000 2400\n",
        "# Inline 5, xline 9\nCDP 1.0E+01\n0 1500\n1000 2000\nCDP 30\n0 1600\n1000 2400\n",
        "CDP 10 to 30\n10 0 1500\n10 1000 2000\n30 0 1600\n30 1000 2400\n",
    ],
)
def test_cards_and_parameters(tmp_path, text):
    xr.testing.assert_allclose(read(tmp_path, "read_velocity", text), PICKS)


@pytest.mark.parametrize(
    "place",
    ["Inline {} Crossline {}", "IL={}, XL={}", "INLINE {}\nXLINE {}", "LINE {}\nCDP {}"],
)
def test_blocks_of_a_3d_survey(tmp_path, place):
    text = "".join(
        f"{place.format(i, x)}\n0 1500\n1000 {2000 + 10 * i + x}\n" for i in (1, 2) for x in (5, 7)
    )
    velocity = read(tmp_path, "read_velocity", text).sel(time=1)
    assert velocity.transpose("inline", "crossline").values.tolist() == [[2015, 2017], [2025, 2027]]


def test_full_velf_fields_touch_and_a_serial_number_is_no_pick(tmp_path):
    text = f"{'VELF  100':20}{'    0 5000 900012000':52}00000010\n{'VELF':20}1000015000\n"
    velocity = read(tmp_path, "read_velocity", text, units="ft/s").sel(cdp=100)
    assert velocity.time.values.tolist() == [0, 9, 10]
    np.testing.assert_allclose(velocity / 0.3048, [5000, 12000, 15000])


# 1 s at 2000 m/s over 2 s at 3500 m/s: an average of 3000, and an RMS of √9.5 km/s.
LAYERED = [2000, 1000 * 9.5**0.5]


@pytest.mark.parametrize(
    ("head", "deep", "kind"),
    [
        ("TWT Vint", 3500, "interval"),
        ("Time (ms)\tInterval Velocity (m/s)", 3500, "interval"),
        ("# Interval velocities", 3500, "interval"),
        ("# FUNCTION_TYPE = TVint\n# checked against stacking velocities", 3500, "interval"),
        ("# RMS velocities converted to interval by Dix", 3500, "interval"),
        ("# Dix interval velocity, from the RMS picks\nVFUNC", 3500, "interval"),
        ("# Interval velocity, m/s", 3500, "interval"),
        ("# muted prior to NMO\n# the velocities are interval ones", 3500, "interval"),
        ("# Input: RMS velocity Output: interval migration velocity", 3500, "interval"),
        ("# Model for block 9: interval velocity", 3500, "interval"),
        ("time v_avg", 3000, "average"),
        ("# Velocity type: average", 3000, "average"),
    ],
)
def test_labelled_velocities_become_rms_unless_overruled(tmp_path, head, deep, kind):
    text = f"{head}\n1000\t2000\n3000\t{deep}\n"
    with pytest.warns(qxr.InputWarning, match=f"hold {kind} .* kind="):
        velocity = read(tmp_path, "read_velocity", text)
    np.testing.assert_allclose(velocity, LAYERED)
    assert velocity.attrs["qxr_kind"] == kind
    assert read(tmp_path, "read_velocity", text, kind="rms").values.tolist() == [2000, deep]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "title",
    [
        "RMS velocity converted from interval velocity",
        "interval velocities converted to RMS",
        "RMS velocity, converted from interval",
        "sample interval velocity cube",
        "velocity interval: every 500 m",
        "data type: int",
        "RMS velocity (average of two picks)",
        "average velocity of 1480 m/s in the water",
        "RMS velocity",
    ],
)
def test_other_mentions_leave_rms_alone(tmp_path, title):
    velocity = read(tmp_path, "read_velocity", f"# {title}\n1000 2000\n3000 3500\n")
    assert velocity.values.tolist() == [2000, 3500]


def test_each_place_has_its_own_intervals(tmp_path):
    text = "1 1000 2000\n1 3000 3500\n2 2000 2500\n2 3000 4000\n"
    velocity = read(tmp_path, "read_velocity", text, kind="interval")
    np.testing.assert_allclose(velocity.sel(time=3), [LAYERED[1], LAYERED[1]])


@pytest.mark.filterwarnings("ignore::qxr.InputWarning")
@pytest.mark.parametrize(
    ("file", "name", "own", "of_file"),
    [
        ("v.sgy", "amplitude", {}, {"text_header": "C01 INTERVAL VELOCITY FOR DEPTH CONVERSION"}),
        ("v.nc", "vint", {}, {}),
        ("v.nc", "velocity", {"long_name": "P-wave interval velocity"}, {}),
        ("v.nc", "velocity", {}, {"title": "Interval velocities"}),
    ],
)
def test_an_interval_cube_is_converted_lazily_and_once(tmp_path, file, name, own, of_file):
    cube = (0 * CUBE + xr.where(CUBE.time < 0.03, 2000, 3500)).assign_attrs(own)
    cube = cube.to_dataset(name=name).assign_attrs(of_file)
    qxr.save(cube, tmp_path / file) if file == "v.sgy" else cube.to_netcdf(tmp_path / file)
    velocity = qxr.read_velocity(tmp_path / file)
    assert velocity.chunks is not None
    qxr.save(velocity, tmp_path / f"again_{file}")
    for found in (
        velocity,
        schema.rms_velocity(velocity),
        schema.rms_velocity(qxr.open_dataset(tmp_path / file)),
        qxr.read_velocity(tmp_path / f"again_{file}"),
    ):
        np.testing.assert_allclose(found[0, 0, [1, 3]], LAYERED, rtol=1e-6)


def test_a_cube_that_is_said_to_be_on_depth_is_refused():
    with pytest.raises(qxr.InputError, match="two-way time"):
        schema.rms_velocity(CUBE.assign_attrs(long_name="interval velocity in depth"))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(speeds=st.lists(st.integers(1400, 6000), min_size=2, max_size=11), cards=st.booleans())
def test_any_function_comes_back(tmp_path_factory, speeds, cards):
    times = 0.25 * np.arange(len(speeds))
    pairs = [f"{1000 * t:8.1f}{v:8.1f}" for t, v in zip(times, speeds, strict=True)]
    lines = ["".join(pairs[k : k + 4]) for k in range(0, len(pairs), 4)]
    parameters = f"tnmo={','.join(map(str, times))}\nvnmo={','.join(map(str, speeds))}"
    text = "\n".join(["VFUNC 5 7", *lines]) if cards else parameters
    velocity = read(tmp_path_factory.mktemp("v"), "read_velocity", text).squeeze()
    assert (velocity.values.tolist(), velocity.time.values.tolist()) == (speeds, times.tolist())


@pytest.mark.parametrize(
    ("head", "options"),
    [
        ("# velocities in ft/s\n", {}),
        ("# in ft/s\n", {}),
        ("# LINEAR_UNITS = FEET\n", {}),
        ("* feet per second\nVFUNC\n", {}),
        ("", {"units": ("ms", "ft/s")}),
    ],
)
def test_feet_are_converted(tmp_path, head, options):
    velocity = read(tmp_path, "read_velocity", f"{head}0 5000\n1000 7500\n", **options)
    np.testing.assert_allclose(velocity, [1524, 2286])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 5000\n1000 9500\n", "ft/s"),
        ("# depth domain\n0 1500\n1000 2500\n", "two-way time"),
        ("# FUNCTION_TYPE = DVint\n0 1500\n1000 2500\n", "two-way time"),
        ("Depth,Vint\n0,1500\n1000,2500\n", "depth"),
        ("Top (ms),Vint\n0,1500\n1000,2500\n", "base"),
        ("Time,Vavg\n1000,3000\n1100,2000\n", "depth that falls"),
        ("CDP 1\n0 1500\nInline 2 Xline 3\n0 1600\n", "several kinds"),
        ("VFUNC 600000 6000000\n0 1500 1000 2000\n", "X and Y"),
        ("VFUNC 1 2 3 4\n0 1500 1000 2000\n", "6 columns"),
        ("VFUNC 1\n0 1500 1000\n", "line 2"),
        ("VFUNC 1 x\n0 1500\nVFUNC 2\n0 1600\n", "follow no"),
        ("tnmo=0,1\nvnmo=1500\n", "line 2"),
        ("cdp=1,2\ntnmo=0,1\nvnmo=1500,1600\n", "every value of cdp"),
    ],
)
def test_what_is_doubtful_is_named(tmp_path, text, cause):
    with pytest.raises(qxr.InputError, match=cause):
        read(tmp_path, "read_velocity", text)


@pytest.mark.parametrize("chunks", [None, {"inline": -1}, {"inline": 1, "crossline": 2, "time": 3}])
def test_gaps_in_a_cube_are_bridged_whatever_its_chunks(chunks):
    holed, expected = CUBE.copy(), CUBE.copy()
    holed[1], holed[2, 1], holed[0, 0, 2], holed[2, 0, 1] = 0, np.nan, 9999900, 999.25
    holed[3], expected[3] = -999.25, CUBE[2].values  # an edge takes the nearest
    with dask.config.set(scheduler=lambda *args, **options: pytest.fail("computed")):
        velocity = schema.rms_velocity(holed if chunks is None else holed.chunk(chunks))
    np.testing.assert_allclose(velocity, expected)


def test_dix_takes_a_cube_with_a_dead_trace():
    holed = CUBE.copy()
    holed[1, 1] = 0
    xr.testing.assert_allclose(qxr.dix(holed, [0.04]), qxr.dix(CUBE, [0.04]))


@pytest.mark.parametrize("feet", [False, True])
def test_a_segy_cube_is_read_lazily(tmp_path, feet):
    holed = CUBE / (0.3048 if feet else 1)
    holed[1, 1] = 0
    qxr.save(holed, tmp_path / "v.sgy")
    with (tmp_path / "v.sgy").open("r+b") as file:
        file.seek(3254)
        file.write(bytes([0, 1 + feet]))
    velocity = qxr.read_velocity(tmp_path / "v.sgy")
    assert velocity.chunks is not None
    np.testing.assert_allclose(velocity, CUBE, rtol=1e-6)


def test_a_cube_of_many_chunks_is_read_again_and_not_held(tmp_path):
    holed = CUBE.copy()
    holed[1] = 0
    qxr.save(holed, tmp_path / "v.sgy")
    cube, reads = qxr.open_dataset(tmp_path / "v.sgy", chunks={"inline": 1}), []
    counted = cube.amplitude.data.map_blocks(lambda b: reads.append(1) or b, meta=np.empty(0, "f4"))
    qxr.save(schema.rms_velocity(cube.amplitude.copy(data=counted)), tmp_path / "v.nc")
    np.testing.assert_allclose(qxr.open_dataset(tmp_path / "v.nc").velocity, CUBE, rtol=1e-6)
    assert len(reads) == 3 * 4


def test_a_cube_from_a_file_in_feet_is_converted_once():
    for values in (CUBE / 0.3048, CUBE):
        cube = values.to_dataset(name="amplitude").assign_attrs(source_units="ft")
        np.testing.assert_allclose(schema.rms_velocity(cube), CUBE)


def test_a_cube_on_depth_or_of_zeros_is_refused():
    with pytest.raises(qxr.InputError, match="on depth"):
        schema.rms_velocity(CUBE.drop_vars("time").rename(time="depth"))
    with pytest.raises(qxr.InputError, match="only zeros"):
        schema.rms_velocity(CUBE * 0)
