"""Picks, layers and wavelets that could be read in more than one way."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.io.text.test_text_readers import EAST, HORIZON, NORTH, read, rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SURVEY = xr.Dataset(coords={"cdp_x": EAST.T, "cdp_y": NORTH})
PETREL = (
    "# Unit in X and Y direction: m\n# Unit in depth: {}\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\n"
    "FLOAT,Dip angle\nSTRING,Note\nEND HEADER\n"
)
LAYERS = "name,thickness,vp\nShale,100,2000\n{},50,2200\n"


def picks(folder, text, **options):
    return read(folder, "read_horizon", text, **options)


@pytest.mark.parametrize(
    "head",
    [
        "# Z_units: meters\n",
        "! DOMAIN = DEPTH\n# time of export: 12:30\n",
        "Top Chalk, TVDSS\n\n",
        "# Vertical unit is ft\n",
        "# Units: m\n",
        "# depth in metres\n",
        "# Z unit: m\n",
        "inline crossline depth\n",
        "inline,crossline,Top (TVDSS)\n",
    ],
)
def test_depths_are_refused_until_the_user_says_what_they_are(tmp_path, head):
    text = rows("{i} {j} -{t}", head)
    with pytest.raises(qxr.InputError, match="depths"):
        picks(tmp_path, text)
    xr.testing.assert_allclose(picks(tmp_path, text, domain="time"), HORIZON)
    xr.testing.assert_allclose(picks(tmp_path, text, units="ft"), HORIZON * 304.8)


def test_no_method_takes_a_depth_for_a_time(tmp_path):
    depth = picks(tmp_path, rows("{i} {j} {t}", "# Z unit: m\n"), domain="depth")
    assert (depth.name, depth.units, depth[0, 0]) == ("depth", "m", 801.5)
    with pytest.raises(qxr.InputError, match="holds depths"):
        qxr.dix(2000, [depth])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (rows("{i} {j} {t}", "# XY units: metres\n# Water depth 90 m\n"), {}),
        (rows("{i} {j} {t}", "# Units: meters\n# Z_units: milliseconds\n"), {}),
        (rows("{i} {j} {t}", "# for depth conversion\ninline xline twt\n"), {}),
        (rows('{x} {y} -{t} 3 "a b"', PETREL.format("ms")), {"like": SURVEY}),
        (rows("{i},{j},5,{t}", "il,xl,Sand (Upper),Sand (Lower)\n"), {"name": "Sand (Lower)"}),
        (rows("{i},{j},{s}", "# picks, of, today\nil,xl,M\n"), {}),
        (rows("{i},{j},{s}", "il,xl,Top M\n"), {"name": "Top M"}),
        (rows("Mean {i} {j} {t}"), {}),
        (rows("Sand #2 {i} {j} {t} # picked"), {}),
        (rows("Top 2A {i} {j} {t}") + rows("Top 2B {i} {j} 900"), {"name": "2A"}),
        (rows("Top {i} {j} 900") + rows("#2 {i} {j} {t}"), {"name": "#2"}),
        (rows("Top 2 {i} {j} {t}"), {"columns": [None, "name", "inline", "crossline", "time"]}),
    ],
)
def test_what_only_looks_doubtful_is_read(tmp_path, text, options):
    horizon = picks(tmp_path, text, **options).reset_coords(drop=True)
    xr.testing.assert_allclose(horizon.transpose(*HORIZON.dims), HORIZON)


def line_of(pattern, head=""):
    return head + "".join(
        pattern.format(x=6e5 + 12.5 * k, k=k + 1, sp=100 + k / 3, whole=100 + k // 2, t=t) + "\n"
        for k, t in enumerate([1200, 1207, 1203, 1211, 1204, 1209])
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows('{x} {y} -{t} 3 "a"', PETREL.format("m")), "depths"),
        (rows("{i} {j} {t}", "# one-way time\n"), "one-way"),
        (rows("{i},{j},{t}", "il,xl,Top M\n"), "depths"),
        (line_of("Horizon 2 {k} {t}"), "'Horizon 2' or 'Horizon'"),
        (line_of("Sand 4500 7 {k} {t}"), "'Sand 4500' or 'Sand'"),
        (line_of("L1 {x} 6000000.5 {sp:.2f} {k} {t}"), "shot points"),
        (line_of("7 {k} {whole} {t}"), "shot points"),
        (line_of("L1,{whole},{t}", "Line,SP,Time\n"), "shot points"),
    ],
)
def test_two_readings_are_refused(tmp_path, text, cause):
    with pytest.raises(qxr.InputError, match=cause):
        picks(tmp_path, text)


def test_whole_x_and_y_are_not_line_numbers(tmp_path):
    lines = xr.Dataset(coords={"inline": np.arange(1, 31), "crossline": np.arange(1, 31)})
    text = "".join(f"{x} {y} {1000 + x + y / 5}\n" for x in (0, 25, 50) for y in (0, 25, 50))
    near = lines.assign_coords(cdp_x=25.0 * (lines.inline - 1), cdp_y=25.0 * (lines.crossline - 1))
    with pytest.raises(qxr.InputError, match="both as line numbers and as X and Y"):
        picks(tmp_path, text, like=near)
    far = near.assign_coords(inline=near.inline + 100)
    assert picks(tmp_path, text, like=far).sel(inline=102, crossline=3) == pytest.approx(1.035)
    with pytest.warns(UserWarning, match="step like X and Y"):
        picks(tmp_path, text)


@pytest.mark.parametrize(
    ("times", "is_null"),
    [
        ([1200, 9999900, 1202, 1203], True),
        ([1200, 999.25, 1202, 1201], True),
        ([-800, -999.25, -802, -1200, -1201], True),
        ([998, 999.25, 1000, 999.5], False),
        ([-998, -999, -1000, -998], False),
    ],
)
def test_a_null_is_told_from_a_pick_of_the_same_value(tmp_path, times, is_null):
    horizon = picks(tmp_path, "".join(f"{k} {t}\n" for k, t in enumerate(times)))
    np.testing.assert_allclose(horizon[1], np.nan if is_null else abs(times[1]) / 1000)


def test_2d_iesx_by_line_or_by_place(data):
    path = data / "horizons" / "IESX2D_horizon_extract.txt"
    with pytest.raises(qxr.InputError, match=r"276-109.*272-100"):
        qxr.read_horizon(path)
    assert qxr.read_horizon(path, name="272-100").sel(cdp=16375) == pytest.approx(3.53819)
    places = {"cdp_x": ("cdp", [419846.9, 419840.1]), "cdp_y": ("cdp", [4668121.6, 4668132.1])}
    placed = qxr.read_horizon(path, like=xr.Dataset(coords=places | {"cdp": [1, 2]}))
    np.testing.assert_allclose(placed, [2.74285, 2.75625])


def test_2d_iesx_whose_trace_touches_its_cdp(tmp_path):
    text = (
        "PROFILE Top  TYPE 1  5 2d_ci7m_gf.ifdf  m  ms\nSNAPPING PARAMETERS 5  2 2\n"
        "  4.1E+05  4.6E+06  1 14  2742.85   5460.00  16382.0014262      2 A 7\nEOD\n"
    )
    assert picks(tmp_path, text).sel(cdp=16382) == pytest.approx(2.74285)
    with pytest.raises(qxr.InputError, match="depths"):
        picks(tmp_path, text.replace("m  ms", "m  m"))


def test_layers_named_like_comments_and_totals(tmp_path):
    def names(text):
        return read(tmp_path, "read_layers", text)["name"].values.tolist()

    assert names(LAYERS.format("#2 Sand")) == ["Shale", "#2 Sand"]
    assert names(LAYERS.format("Sand") + "Total,150,\nMean,75,2100\n") == ["Shale", "Sand"]
    with pytest.warns(UserWarning, match="line 3: a row is left out"):
        assert names(LAYERS.format("#Sand") + "Lime,9,3000\n") == ["Shale", "Lime"]
    with pytest.raises(qxr.InputError, match="a name or a summary"):
        names(LAYERS.format("Average"))


@pytest.mark.parametrize("body", ["0 -.4\n2 1\n4 .5\n6 -.4\n", "-.4\n1\n.5\n-.4\n"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_petrel_wavelet_starts_at_its_first_time(tmp_path, body, case):
    text = case(f"WAVELET-NAME w\nWAVELET-TFS -2.0\nSAMPLE-RATE 2.0\nEOH\n{body}EOD\n")
    wavelet = read(tmp_path, "read_wavelet", text)
    np.testing.assert_allclose(wavelet.lag, [-0.002, 0, 0.002, 0.004])
    assert wavelet.sel(lag=0) == 1


@pytest.mark.parametrize("gap", ["NaN", "", "#N/A", "999.25", "9999900", "-999"])
def test_a_gap_in_a_wavelet_does_not_close(tmp_path, gap):
    with pytest.raises(qxr.InputError, match=r"line 3.*no gaps"):
        read(tmp_path, "read_wavelet", f"0\n-0.4\n{gap}\n1\n0.5\n0\n", dt=0.004)
