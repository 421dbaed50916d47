"""Horizons from grids, and maps saved as ZMAP+. surfio writes the IRAP files."""

import numpy as np
import pytest
import surfio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr

pytestmark = pytest.mark.filterwarnings("ignore:.*times or depths")

WEST, SOUTH = 600000.0, 6000000.0
DIMS = ("inline", "crossline")
# Three columns 100 m apart and two rows 50 m apart. The north-east node is a null.
ZMAP = (
    "! a comment\n@top HEADER, GRID, 4\n10, -99999.0, , 1, 1\n"
    "2, 3, 600000.0, 600200.0, 6000000.0, 6000050.0\n0.0, 0.0, 0.0\n@\n"
    "    1210.5    1200.5\n    1230.5    1220.5\n  -99999.0    1240.5\n"
)
CPS3 = (
    'FSASCI 0 1 "Computed" 0 -7.0\nFSATTR 0 0\nFSLIMI 600000 600200 6000000 6000050 1200 1241\n'
    "FSNROW 2 3\nFSXINC 100 50\n->MSMODL: Surface of z1\n1210.5 1200.5 1230.5 1220.5\n-7.0 1240.5\n"
)
IRAP = (
    "-996 2 100 50\n600000 600200 6000000 6000050\n3 0 600000 6000000\n0 0 0 0 0 0 0\n"
    "1200.5 1220.5 1240.5 1210.5\n1230.5 9999900.0\n"
)
LINE = xr.Dataset(
    coords={
        "cdp_x": ("cdp", WEST + np.array([0, 50, 100, 150, 200, -20])),
        "cdp_y": ("cdp", SOUTH + np.array([0, 25, 50, 25, 0, 0])),
    }
)
ON_LINE = [1.2005, 1.2155, 1.2305, np.nan, 1.2405, np.nan]


def read(folder, content, like=LINE, **options):
    (folder / "top").write_bytes(content if isinstance(content, bytes) else content.encode())
    return qxr.read_horizon(folder / "top", like=like, **options)


def survey(degrees=0.0, shape=(6, 8), steps=(25.0, 12.5)):
    along, across = np.indices(shape) * np.reshape(steps, (2, 1, 1))
    place = WEST + 1j * SOUTH + (along + 1j * across) * np.exp(1j * np.radians(degrees))
    labels = {"inline": 100 + 2 * np.arange(shape[0]), "crossline": 7 + np.arange(shape[1])}
    return xr.Dataset(coords=labels | {"cdp_x": (DIMS, place.real), "cdp_y": (DIMS, place.imag)})


def plane(x, y):
    return 1.2 + 1e-4 * (x - WEST) - 3e-4 * (y - SOUTH)


def saved_nodes(path):
    """X, Y and value of each node, read as the format describes."""
    _, header, data = path.read_text().split("@")
    rows, columns, west, east, south, north = map(float, header.splitlines()[2].split(","))
    x, y = np.linspace(west, east, int(columns)), np.linspace(north, south, int(rows))
    values = np.array(data.split(), float).reshape(x.size, y.size)
    return *np.meshgrid(x, y, indexing="ij"), np.where(values == -99999, np.nan, values)


@pytest.mark.parametrize("text", [ZMAP, CPS3, IRAP], ids=["zmap", "cps3", "irap"])
@pytest.mark.parametrize(
    "change",
    [
        str,
        str.lower,
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(".5", ",5").replace(".0\n", "\n").replace(".0 ", " "),
        lambda text: text.replace(" 12", "-12").replace("\n12", "\n-12"),
    ],
    ids=["plain", "lower", "utf-16", "tabs", "decimal commas", "negative and touching"],
)
def test_a_grid_is_interpolated_and_is_nan_outside_and_beside_nulls(tmp_path, text, change):
    content = change(text)
    if isinstance(content, str):
        content = content.replace("6000050-1200-1241", "6000050 -1241 -1200")
    np.testing.assert_allclose(read(tmp_path, content), ON_LINE)


@pytest.mark.parametrize("form", ["ascii", "binary"])
@pytest.mark.parametrize(("degrees", "y_step"), [(0, 12.5), (30, 12.5), (250, -12.5)])
def test_irap_that_surfio_wrote(tmp_path, form, degrees, y_step):
    like = survey(degrees, steps=(25, y_step))
    seconds = plane(like.cdp_x, like.cdp_y).values
    seconds[2, 3] = np.nan
    corner = {"xori": WEST, "yori": SOUTH, "xrot": WEST, "yrot": SOUTH}
    header = surfio.IrapHeader(ncol=6, nrow=8, xinc=25, yinc=y_step, rot=degrees, **corner)
    surface = surfio.IrapSurface(header, (seconds * 1000).astype("f4"))
    content = surface.to_ascii_string() if form == "ascii" else surface.to_binary_buffer()
    np.testing.assert_allclose(read(tmp_path, content, like), seconds, atol=1e-6)
    with pytest.raises(qxr.InputError, match="cut short"):
        read(tmp_path, content[:-30], like)


@pytest.mark.parametrize("form", ["ascii", "binary"])
@pytest.mark.parametrize(
    ("corner", "pivot"),
    [((WEST + 200, SOUTH + 100), (WEST + 150, SOUTH - 50)), ((WEST, SOUTH), (0, 0))],
    ids=["pivot apart from the corner", "pivot unset"],
)
def test_an_irap_grid_turns_about_its_pivot_or_else_its_corner(tmp_path, form, corner, pivot):
    # A quarter turn takes the corner from 50 m east and 150 m north of the pivot to 150 m west and
    # 50 m north of it. That is the survey's first trace.
    like = survey(90)
    seconds = plane(like.cdp_x, like.cdp_y).values
    places = dict(zip(("xori", "yori", "xrot", "yrot"), (*corner, *pivot), strict=True))
    header = surfio.IrapHeader(ncol=6, nrow=8, xinc=25, yinc=12.5, rot=90, **places)
    surface = surfio.IrapSurface(header, (seconds * 1000).astype("f4"))
    content = surface.to_ascii_string() if form == "ascii" else surface.to_binary_buffer()
    np.testing.assert_allclose(read(tmp_path, content, like), seconds, atol=1e-6)


def test_zmap_fields_with_no_point_have_the_headers_decimals(tmp_path):
    implied = ZMAP.replace(".5", "50").replace(", , 1, 1", ", , 2, 1")
    np.testing.assert_allclose(read(tmp_path, implied), ON_LINE)
    with pytest.raises(qxr.InputError, match="may be that or"):
        read(tmp_path, ZMAP.replace(".5", ""))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (ZMAP, {"like": None}, "like=survey"),
        (ZMAP, {"like": LINE.assign_coords(cdp_x=LINE.cdp_x / 10)}, "X 600000 to 600200"),
        (ZMAP + "1250.5\n", {}, "7 values"),
        (ZMAP * 2, {}, "of its own"),
        ("! Z units: feet\n" + ZMAP, {}, "depths"),
        (ZMAP.replace("@top", "@top_depth"), {}, "depths"),
        (CPS3.replace("FSNROW 2 3", "FSNROW 3 2"), {}, "transposed"),
        (IRAP.replace("1220.5", "-999.25"), {}, "other sign"),
    ],
)
def test_what_is_wrong_with_a_grid_is_named(tmp_path, text, options, cause):
    with pytest.raises(qxr.InputError, match=cause):
        read(tmp_path, text, **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_grid_that_may_be_depth_asks_for_the_users_word(tmp_path):
    with pytest.warns(UserWarning, match="times or depths"):
        read(tmp_path, ZMAP)
    assert read(tmp_path, ZMAP, domain="time")[0] == 1.2005
    assert read(tmp_path, ZMAP, units="ft")[0] == pytest.approx(1200.5 * 0.3048)


@pytest.mark.parametrize("order", [1, -1])
def test_a_trace_takes_the_closest_point_in_its_bin_and_none_from_beyond(tmp_path, order):
    line = survey(shape=(4, 1)).squeeze()  # traces at 0, 25, 50 and 75 m east
    # Two points in the second trace's bin, one in the third's, and one two bins past the last.
    points = [(27, 1200), (16, 1300), (60, 1400), (125, 1500)][::order]
    text = "x,y,twt_ms\n" + "".join(f"{WEST + east},{SOUTH},{ms}\n" for east, ms in points)
    np.testing.assert_allclose(read(tmp_path, text, line), [np.nan, 1.2, 1.4, np.nan])


def test_a_public_zmap(data):
    path = data / "horizons" / "topreek_nonrota.zmap"
    values = np.array(path.read_text().split("this line")[1].split(), float).reshape(205, 209)
    node = {"cdp_x": ("cdp", [457599.125 + 90 * 50]), "cdp_y": ("cdp", [5938339.0 - 110 * 50])}
    depth = qxr.read_horizon(path, like=xr.Dataset(coords=node), units="m")
    assert depth[0] == pytest.approx(values[90, 110])


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    quarter=st.integers(0, 3),
    shape=st.tuples(st.integers(2, 7), st.integers(2, 7)),
    seed=st.integers(0, 99),
)
def test_a_map_along_x_and_y_comes_back_exactly(tmp_path_factory, quarter, shape, seed):
    like, rng = survey(90 * quarter, shape), np.random.default_rng(seed)
    times = rng.uniform(0.5, 3, shape)
    times.flat[rng.integers(times.size)] = np.nan
    path = tmp_path_factory.mktemp("map") / "top.zmap"
    qxr.save(like.assign(horizon=(DIMS, times)), path)
    np.testing.assert_allclose(qxr.read_horizon(path, like=like), times, rtol=1e-6)


@settings(max_examples=4, derandomize=True, deadline=None)
@given(degrees=st.floats(1, 359))
def test_a_turned_map_is_regridded_and_its_flags_are_not_averaged(tmp_path_factory, degrees):
    like, folder = survey(degrees, (12, 16)), tmp_path_factory.mktemp("map")
    flag = (DIMS, 32 * (np.indices((12, 16)).sum(axis=0) % 2))
    maps = like.assign(q=1 / plane(like.cdp_x, like.cdp_y), flag=flag).chunk(inline=5)
    for name in maps:
        qxr.save(maps, folder / f"{name}.zmap", variable=name)
    x, y, q = saved_nodes(folder / "q.zmap")
    known = np.isfinite(q)
    assert known.sum() > 150
    np.testing.assert_allclose(1 / q[known], plane(x, y)[known], atol=3e-4)
    flags = saved_nodes(folder / "flag.zmap")[2]
    assert set(flags[np.isfinite(flags)]) == {0, 32}


def test_missing_lines_stay_gaps_and_feet_stay_feet(tmp_path):
    like = survey().isel(inline=[0, 1, 3])
    like["cdp_x"].attrs["source_units"] = "ft"
    qxr.save(like.assign(fold=like.cdp_x * 0 + 5), tmp_path / "a.zmap")
    x, _, values = saved_nodes(tmp_path / "a.zmap")
    np.testing.assert_allclose(x[:, 0] * 0.3048, WEST + 25 * np.arange(4))
    np.testing.assert_array_equal(values[:, 0], [5, 5, np.nan, 5])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda ds: ds.assign(other=ds.q), "variable="),
        (lambda ds: ds.drop_vars("cdp_x"), "cdp_x"),
        (lambda ds: ds.isel(inline=0), "a line"),
        (lambda ds: ds.expand_dims(interval=2), "interval"),
        (lambda ds: ds.assign_coords(cdp_x=ds.cdp_x * 0), "regular grid"),
    ],
)
def test_what_is_no_map_is_refused(tmp_path, change, cause):
    like = survey()
    with pytest.raises(qxr.InputError, match=cause):
        qxr.save(change(like.assign(q=like.cdp_x * 0 + 50)), tmp_path / "a.zmap")
