"""Horizons, velocities, layers and wavelets, as people and programs write them."""

import contextlib
import re
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr

SAMPLES = {
    "read_horizon": (
        "inline,crossline,twt_ms\n10,200,801.5\n10,202,803.25\n11,200,1799.5\n11,202,-999.25\n"
    ),
    "read_velocity": "cdp,time,vrms\n1,500,1800.5\n1,1500,2400.5\n9,700,1900.5\n9,1500,2500.5\n",
    "read_layers": (
        "thickness,vp,vs,rho,qp\n100.5,2000,900,2.15,50\n80.5,2500,1200,2.25,\n"
        "60.5,3000,1500,2.35,80\n"
    ),
    "read_wavelet": "time,amplitude\n-4,-0.25\n-2,0.5\n0,1.0\n2,0.5\n4,-0.25\n",
    "read_well": (
        "DEPTH (ft),DT (us/ft),RHOB (g/cc)\n1000.5,100.5,2.25\n1001.5,90.5,-999\n1002.5,80.5,2.45\n"
    ),
}
VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"Ålesund, 2 brønner\n\n{text}".encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted": lambda text: re.sub(r"[^,\n]+", lambda cell: f'"{cell[0]}"', text),
    "titles and empty rows": lambda text: "Survey 2024,,\n,,\n" + text.replace("\n", ",\n,,,\n"),
    "capitals and padding": lambda text: text.upper().replace(",", " , "),
    "old mac": lambda text: text.replace("\n", "\r").rstrip(),
    "repeated header": lambda text: text + text.split("\n")[0],
    "totals": lambda text: text + "Total" + ",7" * (text.split("\n")[1].count(",")),
    "commented header": lambda text: "# exported today\n# " + text,
}


def read(folder, reader, content, **options):
    path = folder / "table.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return getattr(qxr, reader)(path, **options)


@pytest.mark.parametrize("reader", SAMPLES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_ordinary_variant_reads_the_same(tmp_path, reader, variant):
    xr.testing.assert_equal(
        read(tmp_path, reader, VARIANTS[variant](SAMPLES[reader])),
        read(tmp_path, reader, SAMPLES[reader]),
    )


@pytest.mark.parametrize("reader", SAMPLES)
@settings(max_examples=120)
@given(
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 12),
            st.sampled_from([*' ,;\t\n"#-.e09', "", "nan", "inf", "1e400", "\0", "é", "9" * 30]),
        ),
        max_size=6,
    )
)
def test_damaged_text_reads_or_is_an_input_error(tmp_path_factory, reader, edits):
    text = SAMPLES[reader]
    for place, length, new in edits:
        start = int(place * len(text))
        text = text[:start] + new + text[start + length // 3 :]
    with warnings.catch_warnings(), contextlib.suppress(qxr.InputError):
        warnings.simplefilter("ignore")
        assert read(tmp_path_factory.mktemp("fuzz"), reader, text).sizes is not None


PICKS = [(10, 200, 801.5), (10, 202, 803.25), (11, 200, 799.5), (11, 202, 790.75)]
HORIZON = xr.DataArray(
    [[0.8015, 0.80325], [0.7995, 0.79075]], {"inline": [10, 11], "crossline": [200, 202]}
)
EAST, NORTH = (
    500000.5 + 12.5 * HORIZON.crossline + 0 * HORIZON.inline,
    6100000.5 + 25 * HORIZON.inline + 0 * HORIZON.crossline,
)


def rows(pattern, head=""):
    return head + "".join(
        pattern.format(i=i, j=j, t=t, s=t / 1000, x=500000.5 + 12.5 * j, y=6100000.5 + 25 * i)
        + "\n"
        for i, j, t in PICKS
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (rows("{i} {j} {t}"), {}),
        (rows("{i}.0\t{j}.0\t-{s}"), {}),
        (rows("{i} {j} {x} {y} {t}"), {}),
        (rows("{x} {y} {i} {j} {t}"), {}),
        (rows("INLINE :  {i} XLINE :  {j}  {x}  {y}  {t}"), {}),
        (rows("{t};{j};{i}", "TWT [ms];Xline;IL\n"), {}),
        (rows("{i} {j} 5 {t}", "inline xline top base\n"), {"name": "base"}),
        (rows("{j} 7 {i} {t}"), {"columns": ["crossline", None, "inline", "time"]}),
        (rows('"Top A" {i} {j} {t}') + rows('"Top B" {i} {j} 900'), {"name": "Top A"}),
        (rows("H10 {i} {j} 900") + rows("H1a {i} {j} {t}"), {"name": "H1"}),
        (rows("0,{i},{j},{t}", ",line,trace,top\n") + "4,11,202,99999", {}),
        (rows("{i},{j},5,{t}", "il,xl,Top TWT,Base TWT\n"), {"name": "base"}),
        (rows("Top Chalk {i} {j} {t}"), {}),
        (
            rows("{x} {y} {t}") + "9 9 1e30",
            {"like": xr.Dataset(coords={"cdp_x": EAST.T + 2, "cdp_y": NORTH})},
        ),
    ],
)
def test_every_layout_of_picks(tmp_path, text, options):
    horizon = read(tmp_path, "read_horizon", text, **options).reset_coords(drop=True)
    xr.testing.assert_allclose(horizon.transpose(*HORIZON.dims), HORIZON)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("{x} {y} {t}"), "like="),
        (rows("a {i} {j} {t}") + rows("b {i} {j} {t}"), "name="),
        (rows("{i} {j} {t}") + "10 200 700\n", "another value"),
        (rows("{i} {j} {t}") + "12 200\n", "line 5"),
        ("10 200 8o1\n" + rows("{i} {j} {t}"), "line 1"),
        (rows("{i} {j} {t}") + "12 200 -1\n", "null"),
        (rows("{i} {j} {t}", "inline crossline twt_s\n"), "units="),
        (rows("{i} {j} {t}", "inline crossline depth\n"), "depths"),
        ("1\t1,500\n2\t1,600\n", "decimals or thousands"),
        ("1;900\n2;1.100\n", "separate thousands"),
        (rows("{i},{j},{t}", "inline,xline,Subsea Depth\n"), "depths"),
        (rows("{i},{j},{t}", "inline,xline,Z (m)\n"), "depths"),
        (rows("{i},{j},{t}", "inline,xline,OWT (ms)\n"), "one-way"),
        (rows("{i} {j} 1300 {t}"), "columns="),
        ("nothing here\n", "no rows"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, text, cause):
    with pytest.raises(qxr.InputError, match=cause):
        read(tmp_path, "read_horizon", text)


def test_a_line_of_picks_lies_on_cdp(tmp_path):
    xr.testing.assert_equal(
        read(tmp_path, "read_horizon", "7 0.5\n5 0.6\n"), xr.DataArray([0.6, 0.5], {"cdp": [5, 7]})
    )


def test_public_horizons(data):
    folder = data / "horizons"
    plain = qxr.read_horizon(folder / "Segment_ILXL_No-header.dat")
    assert plain.sel(inline=376, crossline=914) == pytest.approx(0.6486175)
    xr.testing.assert_equal(qxr.read_horizon(folder / "Segment_ILXL_Multi-line-header.dat"), plain)
    xr.testing.assert_allclose(qxr.read_horizon(folder / "Segment_IESX.dat"), plain, atol=1e-5)
    lines, places = (
        np.loadtxt(folder / name)[:, :2]
        for name in ("Segment_ILXL_No-header.dat", "Segment_XY_No-header_NULLs.dat")
    )
    fit = np.linalg.lstsq(np.column_stack([lines, np.ones(len(lines))]), places)[0]
    coords = {
        name: a * plain.inline + b * plain.crossline + c
        for name, (a, b, c) in zip(("cdp_x", "cdp_y"), fit.T, strict=True)
    }
    placed = qxr.read_horizon(
        folder / "Segment_XY_No-header_NULLs.dat", like=xr.Dataset(coords=coords)
    )
    assert (placed == plain).sum() == placed.count() == 829 - 4  # four times are 1e30
    assert qxr.read_horizon(folder / "f3_fs6_truncation.dat", name="FS6").count() == 3019
    assert qxr.read_horizon(
        folder / "Test_Multi_XY-and-ILXL_Z-only.dat", name="blue event"
    ).shape == (1, 10)
    assert qxr.read_horizon(folder / "Top_Heimdal_subset.txt").sel(
        inline=1300, crossline=1500
    ) == pytest.approx(2.0849)


def test_velocities_picked_at_different_times_share_an_axis(tmp_path, data):
    velocity = read(tmp_path, "read_velocity", SAMPLES["read_velocity"])
    np.testing.assert_allclose(velocity, [[1800.5, 1920.5, 2400.5], [1900.5, 1900.5, 2500.5]])
    assert velocity.time.values.tolist() == [0.5, 0.7, 1.5]
    assert read(tmp_path, "read_velocity", "t (s),v (ft/s)\n1,10000\n2,11000\n")[
        0
    ] == pytest.approx(3048)
    assert qxr.read_velocity(data / "tables" / "vnmo_raw_RIV6.dat").sel(cdp=1, time=1.3) == 2986


def test_layers_by_thickness_or_by_top(tmp_path):
    expected = qxr.layers(
        vp=[2000, 2500, 3000],
        vs=[900, 1200, 1500],
        rho=[2150, 2250, 2350],
        qp=[50, np.inf, 80],
        thickness=[100.5, 80.5],
    )
    xr.testing.assert_allclose(read(tmp_path, "read_layers", SAMPLES["read_layers"]), expected)
    named = read(tmp_path, "read_layers", "Unit,Top (ft),Vp (km/s)\nshale,0,2\nsand,1000,3\n")
    assert named.thickness[0] == pytest.approx(304.8)
    assert named["name"].values.tolist() == ["shale", "sand"]
    with pytest.warns(UserWarning, match="densty"):
        read(tmp_path, "read_layers", "vp,densty\n2000,2.1\n3000,2.2\n")


def test_wavelets_with_and_without_times(tmp_path):
    timed = read(tmp_path, "read_wavelet", SAMPLES["read_wavelet"])
    assert timed.sel(lag=0) == 1
    xr.testing.assert_equal(
        read(tmp_path, "read_wavelet", "-0.25\n0.5\n1\n0.5\n-0.25\n", dt=0.002), timed
    )
    with pytest.warns(UserWarning, match="peak is in the middle"):
        read(tmp_path, "read_wavelet", "0 -0.25\n2 0.5\n4 1\n6 0.5\n8 -0.25\n")


@pytest.mark.parametrize("line", ["7", "L7"])
def test_picks_on_several_2d_lines_are_chosen_by_name(tmp_path, line):
    text = f"Line,CDP,Time\n{line},1,800\n{line},2,810\n{line}0,1,900\n"
    expected = xr.DataArray([0.8, 0.81], {"cdp": [1, 2]})
    xr.testing.assert_equal(read(tmp_path, "read_horizon", text, name=line), expected)


@pytest.mark.parametrize(
    ("reader", "text", "options", "cause"),
    [
        ("read_velocity", "Depth Vrms\n500 1500\n1000 2050\n", {}, "depths"),
        ("read_velocity", "Time Depth\n500 1500\n1000 2050\n", {}, "depths"),
        (
            "read_velocity",
            "X Y Time Vrms\n6050 607 500 1500\n6050 607 900 1700\n",
            {},
            "coordinates",
        ),
        ("read_velocity", "500 1500 1500\n1000 1800 2050\n", {}, "one pick at each place"),
        ("read_layers", "h,Vp\n0.3,1.8\n0.9,2.0\n,2.4\n", {}, "may be in km"),
        ("read_wavelet", "-1 -.4\n0 1\n1 -.4\n", {"dt": 0.004}, "counts samples"),
        ("read_wavelet", "Sample,Amplitude\n-1,-.4\n0,1\n1,-.4\n", {}, "dt="),
        ("read_well", "WELL,DEPTH (m),DT (us/ft)\nA,1,100\nB,2,70\n", {}, "the wells"),
    ],
)
def test_a_column_is_never_taken_for_what_it_is_not(tmp_path, reader, text, options, cause):
    with pytest.raises(qxr.InputError, match=cause):
        read(tmp_path, reader, text, **options)


def test_a_petrel_wavelet(tmp_path):
    text = "WAVELET-NAME w\nWAVELET-TFS -2.0\nSAMPLE-RATE 2.0\nEOH\n-2 -.4\n0 1\n2 -.4\nEOD\n"
    assert read(tmp_path, "read_wavelet", text).lag.values.tolist() == [-0.002, 0, 0.002]


def test_models_and_velocities_survive_csv(tmp_path):
    model = qxr.layers(vp=[2000, 3000], qp=[np.inf, 20], thickness=[50], reference_frequency=1000)
    velocity = read(tmp_path, "read_velocity", SAMPLES["read_velocity"])
    for thing, reader in ((model, qxr.read_layers), (velocity, qxr.read_velocity)):
        qxr.save(thing, tmp_path / "a.csv", overwrite=True)
        xr.testing.assert_allclose(reader(tmp_path / "a.csv"), thing)


@pytest.mark.parametrize("first", ["70,0.035,,,,165", "70,0.035,n.d.,weak,,"])
def test_a_first_row_with_remarks_is_no_header(tmp_path, first):
    rows = [f"{z},{z / 2000},2000,1,1" for z in range(71, 850)]
    text = "\n".join(["Depth (m),OWT (s),Vint,a,b,offset", first, *rows])
    shots = read(tmp_path, "read_checkshots", text)
    np.testing.assert_allclose(shots, np.arange(70, 850) / 1000)


def test_a_first_row_with_a_remark_between_spaces_is_not_dropped(tmp_path):
    with pytest.raises(qxr.InputError, match="line 2 has 4 values"):
        read(tmp_path, "read_checkshots", "MD TWT\n70 0.07 weak shot\n80 0.08\n90 0.09\n")


@pytest.mark.parametrize("amplitude", ["", "n.d."])
def test_a_wavelets_times_are_never_its_amplitudes(tmp_path, amplitude):
    text = "".join(f"{time},{amplitude}\n" for time in range(-8, 9, 4))
    with pytest.raises(qxr.InputError, match="holds times"):
        read(tmp_path, "read_wavelet", text, dt=0.004)


def test_amplitudes_in_brackets_are_refused_by_their_line(tmp_path):
    text = "(8),(0.12)\n(4),(0.45)\n0,1.0\n4,(0.42)\n8,(0.1)\n"
    with pytest.raises(qxr.InputError, match=r"line 4: '\(0.42\)' in column 2"):
        read(tmp_path, "read_wavelet", text, dt=0.004)


@pytest.mark.parametrize(
    "title", ["Inclinometry | Inclinometry_Definition", "Inclinometry", "Inclinometry_Data"]
)
def test_a_las_3_survey_has_its_own_section_and_datum(tmp_path, title):
    text = (
        "~Version\nVERS. 3.0 :\nDLM . COMMA :\n~Curve\nDEPT.M :\nDT.US/M :\n"
        "~Inclinometry_Parameter\nI_RF.FT 100 : Depth Datum Elevation (from MSL) {F}\n"
        "~Inclinometry_Definition\nMD.M :\nAZIM.DEG :\nDEVI.DEG :\n"
        f"~{title}\n0,90,0\n500,90,10\n1000,90,30\n~ASCII | CURVE\n900,400\n901,401\n"
    )
    hole = read(tmp_path, "read_deviation", text)
    assert hole.inclination.values.tolist() == [0, 10, 30]
    np.testing.assert_allclose(hole.tvd - hole.tvdss, 30.48)


def test_an_unreadable_vertical_depth_is_not_dropped_in_silence(tmp_path):
    text = "MD (m),TVD (m),DT (us/ft)\n900,#DIV/0!,100\n901,851,90\n902,852,95\n"
    with pytest.warns(qxr.InputWarning, match="line 2.*TVD is left out"):
        assert "tvd" not in read(tmp_path, "read_well", text)
