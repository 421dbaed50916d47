"""Opening SEG-Y and Seismic Unix: samples, time and geometry."""

import contextlib
import itertools
import pickle
import warnings

import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from tests.support.segy_files import numbered, write

GRID = np.array(list(itertools.product([-3, 1, 5], [10, 12, 14, 16], [100, 200])))


# The bits of one trace, which ObsPy has as unnormalised IBM floats, are spread as IEEE's are.
@pytest.mark.filterwarnings("ignore:00001034.*look like IEEE")
def test_obspys_traces_read_exactly(data):
    for path in sorted((data / "segy_formats" / "obspy").glob("*_first_trace")):
        np.testing.assert_array_equal(
            qxr.open_dataset(path).amplitude.squeeze(), np.load(f"{path}.npy")[0]
        )


def test_every_sample_format_gives_the_same_cube(data):
    folder = data / "segy_formats" / "segyio"
    cube = segyio.tools.cube(str(folder / "Format3msb.sgy")).astype(np.int64)
    unsigned = {10: 32, 11: 16, 15: 24, 16: 8}
    for path in [*folder.glob("Format*"), folder / "f3-lsb.sgy"]:
        code = int("".join(filter(str.isdigit, path.name)))
        expected = (
            cube % 2 ** unsigned[code]
            if code in unsigned
            else cube.astype("i1")
            if code == 8
            else cube
        )
        if code == 4:  # this one holds IEEE floats, whatever its header says
            with pytest.raises(qxr.InputError, match="sample_format="):
                qxr.open_dataset(path)
        ds = qxr.open_dataset(path, sample_format=5 if code == 4 else None)
        np.testing.assert_array_equal(ds.amplitude, expected, path.name)
        assert ds.time[0] == 0.004


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("seismic/f3_inlines_110_111.sgy", {"inline": 2, "crossline": 951, "time": 462}),
        ("seismic/penobscot_xl1155.sgy", {"inline": 601, "crossline": 1, "time": 1501}),
        ("seismic/viking_small.segy", {"shot": 4, "channel": 120, "time": 600}),
        ("seismic/gom_cdp_nmo.su", {"cdp": 1, "offset": 92, "time": 1751}),
        ("seismic/volve_angle_gather.sgy", {"offset": 41, "time": 699}),
        ("segy_formats/segyio/shot-gather.sgy", {"shot": 4, "channel": 26, "time": 25}),
        ("segy_formats/segyio/1xN.sgy", {"crossline": 6, "offset": 4, "time": 10}),
        ("segy_formats/segyio/multi-text.sgy", {"trace": 1, "time": 1}),
        ("segy_formats/segyio/rotated-small-rev2.sgy", {"inline": 5, "crossline": 5, "time": 50}),
        ("segy_formats/segyio/stanzas-known-count.sgy", {"inline": 3, "crossline": 2, "time": 4}),
        ("segy_formats/segyio/stanzas-unknown-count.sgy", {"inline": 3, "crossline": 2, "time": 4}),
        (
            "segy_formats/segyio/trace-header-extension1.sgy",
            {"inline": 3, "crossline": 2, "time": 4},
        ),
    ],
)
def test_public_files_open_on_their_geometry(data, name, sizes):
    assert list(qxr.open_dataset(data / name).amplitude.sizes.items()) == list(sizes.items())


def test_public_files_in_other_orders_agree(data):
    def opened(name, **options):
        return qxr.open_dataset(data / "segy_formats" / "segyio" / name, **options)

    for name in ("small-ps-dec-il-xl-off.sgy", "small-ps-dec-off-inc-il-xl.sgy"):
        xr.testing.assert_equal(opened(name), opened("small-ps.sgy"))
    for name in ("small.su", "small-lsb.su"):
        with pytest.warns(UserWarning, match="duplicates"):
            traces = opened(name, dt=0.004).amplitude
        np.testing.assert_allclose(
            traces, opened("small-lsb.sgy").amplitude.values.reshape(25, 50), rtol=1e-6
        )
    assert opened("delay-scalar.sgy").time[0] == 1.0


@given(
    words=st.lists(st.integers(0, 2**32 - 1), min_size=8, max_size=8), order=st.sampled_from("<>")
)
def test_any_ibm_float_follows_its_definition(tmp_path_factory, words, order):
    path = write(tmp_path_factory.mktemp("ibm") / "a", [words], {}, code=1, order=order)
    exact = [
        (-1) ** (w >> 31) * (w & 0xFFFFFF) / 2**24 * 16.0 ** ((w >> 24 & 127) - 64) for w in words
    ]
    with np.errstate(over="ignore"):
        np.testing.assert_array_equal(qxr.open_dataset(path).amplitude[0], np.float32(exact))


@given(
    order=st.permutations(range(len(GRID))),
    holes=st.integers(0, 3),
    endian=st.sampled_from("<>"),
    chunk=st.integers(1, 3),
)
def test_any_sort_order_with_holes_lands_on_its_labels(
    tmp_path_factory, order, holes, endian, chunk
):
    cells = GRID[order[holes:]]
    path = write(
        tmp_path_factory.mktemp("sort") / "a.dat",
        numbered(len(cells)),
        dict(zip((189, 193, 37), cells.T, strict=True)),
        order=endian,
    )
    ds = pickle.loads(pickle.dumps(qxr.open_dataset(path, chunks={"crossline": chunk}))).compute()
    assert ds.amplitude.dims == ("inline", "crossline", "offset", "time")
    at = {dim: xr.DataArray(cells[:, k]) for k, dim in enumerate(ds.amplitude.dims[:3])}
    np.testing.assert_array_equal(ds.amplitude.sel(at), numbered(len(cells)))
    assert (ds.live == ds.amplitude.notnull()).all()
    assert ds.live.sum() == len(cells)


def test_the_backend_reads_any_selection(tmp_path):
    path = write(tmp_path / "a.sgy", numbered(24), dict(zip((189, 193, 37), GRID.T, strict=True)))
    key = {"inline": 1, "crossline": [3, 0, 0], "time": slice(None, 1, -2)}
    xr.testing.assert_identical(
        xr.open_dataset(path, engine="qxr").isel(key), qxr.open_dataset(path).compute().isel(key)
    )


def test_dead_traces_scalars_feet_and_delay(tmp_path):
    headers = {
        21: [7, 8, 0, 9],
        29: [1, 2, 3, 1],
        71: -100,
        181: [12345, 1, 0, 5],
        185: 200,
        109: 1005,
        215: -10,
    }
    ds = qxr.open_dataset(write(tmp_path / "a", numbered(4), headers, binary={3255: 2}))
    np.testing.assert_array_equal(ds.amplitude[:, 0], [0, np.nan, 3])
    assert ds.live.values.tolist() == [True, False, True]
    assert ds.cdp_x[0] == pytest.approx(123.45 * 0.3048)
    assert ds.time[0] == 0.1005


def test_traces_with_different_delays_share_one_axis(tmp_path):
    ds = qxr.open_dataset(write(tmp_path / "a", numbered(2), {21: [1, 2], 109: [8, 0]}))
    np.testing.assert_array_equal(ds.amplitude.sel(time=[0, 0.008]), [[np.nan, 0], [1, 1.125]])


def test_offsets_that_differ_by_gather(tmp_path):
    cdp = np.repeat(np.arange(1, 21), 3)
    staggered = np.tile([100, 300, 500], 20) + 100 * (cdp % 2)
    assert (
        qxr.open_dataset(write(tmp_path / "a", numbered(60), {21: cdp, 37: staggered})).sizes[
            "offset"
        ]
        == 6
    )
    ds = qxr.open_dataset(
        write(tmp_path / "b", numbered(60), {21: cdp, 37: 1000 - 7 * np.arange(60)})
    )
    assert ds.amplitude.dims == ("cdp", "slot", "time")
    np.testing.assert_array_equal(ds.offset, 1000 - 7 * ds.amplitude.isel(time=0))
    assert ds.avo.nmo(2000).avo.to_angle(2000, [10, 20]).amplitude.dims == ("cdp", "angle", "time")


def test_a_line_opens_as_it_is_sorted(tmp_path):
    shot, channel = (grid.ravel() for grid in np.mgrid[1:9, 1:7])
    headers = {9: shot, 13: channel, 21: 2 * shot + channel, 37: 50 * channel}
    by_cdp = {
        byte: values[np.argsort(headers[21], kind="stable")] for byte, values in headers.items()
    }
    assert qxr.open_dataset(write(tmp_path / "a", numbered(48), headers)).amplitude.dims[:2] == (
        "shot",
        "channel",
    )
    assert qxr.open_dataset(write(tmp_path / "b", numbered(48), by_cdp)).amplitude.dims[:2] == (
        "cdp",
        "offset",
    )
    assert qxr.open_dataset(tmp_path / "a", headers={"cdp": 21}).amplitude.dims[:2] == (
        "cdp",
        "offset",
    )


def test_headers_may_be_named_anywhere(tmp_path):
    path = write(
        tmp_path / "a", numbered(24), {9: GRID[:, 0], 21: GRID[:, 1], 37: GRID[:, 2] // 10, 89: 1}
    )
    ds = qxr.open_dataset(path, headers={"inline": 9, "crossline": "CDP", "angle": 37, "code": 89})
    assert ds.amplitude.dims == ("inline", "crossline", "angle", "time")
    assert ds.crossline.header_byte == 21
    assert (ds.code == 1).all()


@pytest.mark.parametrize(
    ("headers", "why"),
    [
        ({189: [1, 1, 2, 2, 2], 193: [5, 6, 5, 6, 6]}, "duplicates, as at inline 2, crossline 6"),
        ({189: [1, 2e9, -2e9, 7, 9], 193: [5, 1e9, 3, -1e9, 8]}, "too little of a grid"),
        ({189: [1, 1, 1, 2, 2], 193: [5, 6, 7, 8, 9]}, "too little of a grid"),
        ({}, "no line, CDP"),
    ],
)
def test_what_fits_no_grid_opens_on_trace_and_says_why(tmp_path, headers, why):
    with pytest.warns(UserWarning, match=why):
        ds = qxr.open_dataset(write(tmp_path / "a", numbered(5), headers))
    np.testing.assert_array_equal(ds.amplitude, numbered(5))
    assert ("inline" in ds.coords) == bool(headers)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("samples", [8, 257, 1000])
def test_seismic_unix_in_either_byte_order(tmp_path, order, samples):
    ds = qxr.open_dataset(
        write(tmp_path / "a.sgy", numbered(6, samples), {21: range(1, 7)}, su=True, order=order)
    )
    np.testing.assert_array_equal(ds.amplitude, numbered(6, samples))


@pytest.mark.parametrize("su", [False, True])
def test_a_truncated_file_gives_both_sizes(tmp_path, su):
    path = write(tmp_path / "a", numbered(30, 50), {21: range(30)}, su=su)
    whole = path.read_bytes()
    path.write_bytes(whole[:-10])
    with pytest.raises(qxr.InputError, match=f"{len(whole)} bytes.* {len(whole) - 10}"):
        qxr.open_dataset(path)


@pytest.mark.parametrize(("binary", "trace"), [(0, 0), (2000, 4000), (4000, [4000, 2000])])
def test_a_missing_or_contradictory_interval_asks_for_dt(tmp_path, binary, trace):
    path = write(tmp_path / "a", numbered(2), {21: [1, 2], 117: trace}, binary={3217: binary})
    with pytest.raises(qxr.InputError, match="dt="):
        qxr.open_dataset(path)
    assert qxr.open_dataset(path, dt=0.002).time[1] == 0.002


@pytest.mark.parametrize("codec", ["cp037", "ascii"])
def test_the_text_header_in_either_code(tmp_path, codec):
    text = "C 1 CLIENT: someone".ljust(3200).encode(codec)
    assert (
        qxr.open_dataset(write(tmp_path / "a", numbered(1), {}, text=text)).text_header.strip()
        == "C 1 CLIENT: someone"
    )


def test_samples_are_read_only_when_asked_for_and_never_from_a_changed_file(tmp_path):
    ds = qxr.open_dataset(write(tmp_path / "a", numbered(3), {21: [1, 2, 3]}))
    write(tmp_path / "a", numbered(4), {21: [1, 2, 3, 4]})
    with pytest.raises(qxr.InputError, match="changed"):
        ds.compute()


@settings(max_examples=250)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(3200, 4500), st.sampled_from([0, 1, 2, 127, 128, 255]) | st.integers(0, 255)
        ),
        max_size=40,
    ),
    cut=st.none() | st.integers(0, 9000),
    revision=st.sampled_from([0, 256, 512]),
    su=st.booleans(),
)
def test_a_damaged_file_opens_or_is_an_input_error(tmp_path_factory, edits, cut, revision, su):
    headers = dict(zip((189, 193, 37), GRID.T, strict=True))
    path = write(
        tmp_path_factory.mktemp("fuzz") / "a", numbered(24), headers, binary={3501: revision}, su=su
    )
    content = bytearray(path.read_bytes())
    for place, value in edits:
        content[place - 3200 * su] = value
    path.write_bytes(content[:cut])
    with warnings.catch_warnings(), contextlib.suppress(qxr.InputError):
        warnings.simplefilter("ignore")
        assert qxr.open_dataset(path, chunks=None).amplitude.values.size < 10**7
