"""What a SEG-Y file's headers say, and what is done when they say it wrongly or in other bytes."""

import gzip
import struct
import warnings

import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from qxr.lazy import blocks
from tests.support.segy_files import numbered, write

LINE = {21: [1, 2, 3]}


def patched(path, byte, kind, values, samples=8):
    """The file, with a word of another type in each trace header."""
    content = bytearray(path.read_bytes())
    for k, value in enumerate(values):
        struct.pack_into(kind, content, 3600 + k * (240 + 4 * samples) + byte - 1, value)
    path.write_bytes(content)
    return path


def waves(path, code):
    """Random traces, encoded by segyio."""
    samples = np.random.default_rng(0).normal(0, 900, (6, 300)).astype("f4")
    segyio.tools.from_array2D(str(path), samples, format=code)
    return samples


@pytest.mark.parametrize(("units", "metres"), [(1, 4.0), (2, 4 * 0.3048)])
def test_a_depth_volume_opens_on_depth_and_gives_no_q(tmp_path, units, metres):
    path = write(tmp_path / "a.sgy", numbered(3), {**LINE, 29: 25}, binary={3255: units})
    ds = qxr.open_dataset(path)
    np.testing.assert_allclose(ds.depth, metres * np.arange(8))
    with pytest.raises(qxr.InputError, match="on depth"):
        ds.avf.fst()
    assert qxr.open_dataset(path, domain="time").time[1] == 0.004


def test_seismic_unix_gives_its_depth_step(tmp_path):
    step = struct.unpack(">i", struct.pack(">f", 12.5))[0]
    path = write(tmp_path / "a.su", numbered(3), {**LINE, 29: 130, 181: step}, su=True)
    assert qxr.open_dataset(path).depth[2] == 25


def test_depth_in_the_text_header_warns_until_the_user_decides(tmp_path):
    text = "C 1 Vertical axis: depth".ljust(3200).encode("cp037")
    path = write(tmp_path / "a.sgy", numbered(3), LINE, text=text)
    with pytest.warns(UserWarning, match="domain='depth'"):
        qxr.open_dataset(path)
    assert "depth" in qxr.open_dataset(path, domain="depth").dims


@pytest.mark.parametrize("kind", [4, 6, 8, 10, 19])
def test_auxiliary_traces_are_not_data(tmp_path, kind):
    ds = qxr.open_dataset(write(tmp_path / "a.sgy", numbered(3), {**LINE, 29: [1, kind, 1]}))
    assert 1 not in ds.amplitude[..., 0].values


@pytest.mark.parametrize(("true", "claimed"), [(5, 1), (1, 5)])
def test_floats_under_the_other_code_are_noticed(tmp_path, true, claimed):
    samples = waves(path := tmp_path / "a.sgy", true)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        qxr.open_dataset(path)
    with path.open("r+b") as file:
        file.seek(3224)
        file.write(struct.pack(">h", claimed))
    with pytest.warns(UserWarning, match=f"sample_format={true},"):
        qxr.open_dataset(path)
    found = qxr.open_dataset(path, sample_format=true).amplitude.squeeze()
    np.testing.assert_allclose(found, samples, rtol=1e-6)


@settings(max_examples=25)
@given(st.integers(1, 2**20), st.sampled_from([201, 205, 209, 233]), st.sampled_from("<>"))
def test_a_long_word_named_by_its_byte_is_never_cut_in_silence(
    tmp_path_factory, first, byte, order
):
    lines = first + np.arange(3)
    path = write(tmp_path_factory.mktemp("w") / "a.sgy", numbered(3), {byte: lines}, order=order)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        ds = qxr.open_dataset(path, headers={"cdp": byte})
    assert np.array_equal(ds.cdp, lines) or any("int32" in str(w.message) for w in said)


def test_a_short_word_beside_another_is_still_short(tmp_path):
    path = write(tmp_path / "a.sgy", numbered(3), {})
    patched(patched(path, 201, ">h", [5, 6, 7]), 203, ">h", [9, 9, 9])
    assert list(qxr.open_dataset(path, headers={"cdp": 201}).cdp) == [5, 6, 7]


def test_ibm_floats_in_a_header(tmp_path):
    # 100 is 0x64 / 256 times 16 squared; -118.625 is the example of IBM's manuals.
    path = patched(
        write(tmp_path / "a.sgy", numbered(3), LINE), 181, ">I", [0x42640000, 0xC276A000, 0]
    )
    ds = qxr.open_dataset(path, headers={"cdp_x": (181, "ibm")})
    assert list(ds.cdp_x) == [100, -118.625, 0]


def test_bytes_named_for_something_else_scale_nothing(tmp_path):
    path = write(tmp_path / "a.sgy", numbered(3), {109: 100}, binary={3501: 256})
    patched(path, 213, ">i", [10, 100, 1000])
    ds = qxr.open_dataset(path, headers={"cdp": (213, "int32")})
    assert ds.time[0] == 0.1
    assert ds.sizes["time"] == 8


def test_revision_0_has_a_time_scalar_only_if_every_trace_does(tmp_path):
    junk = write(tmp_path / "a.sgy", numbered(3), {**LINE, 109: 100, 215: [9, 10, 11]})
    sound = write(tmp_path / "b.sgy", numbered(3), {**LINE, 109: 100, 215: -10})
    assert [float(qxr.open_dataset(path).time[0]) for path in (junk, sound)] == [0.1, 0.01]


def test_long_intervals(tmp_path):
    signed = 40000 - 2**16
    path = write(tmp_path / "a.sgy", numbered(3), {**LINE, 117: signed}, binary={3217: signed})
    assert qxr.open_dataset(path).time[1] == 0.04
    assert qxr.open_dataset(path, dt=0.1).time[1] == 0.1
    with pytest.raises(qxr.InputError, match="in seconds"):
        qxr.open_dataset(path, dt=4)


@pytest.mark.parametrize("byte", [73, 81])
def test_a_stack_with_one_end_is_placed_there(tmp_path, byte):
    path = write(tmp_path / "a.sgy", numbered(3), {**LINE, byte: [10, 20, 30], byte + 4: 7})
    assert list(qxr.open_dataset(path).cdp_x) == [10, 20, 30]


@pytest.mark.parametrize("tail", [b"\x1a", bytes(500), b"\n"])
def test_padding_after_the_last_trace_is_ignored(tmp_path, tail):
    path = write(tmp_path / "a.sgy", numbered(3, 100), LINE)
    path.write_bytes(path.read_bytes() + tail)
    with pytest.warns(UserWarning, match="after its last trace"):
        np.testing.assert_array_equal(qxr.open_dataset(path).amplitude, numbered(3, 100))


def test_a_compressed_file_is_refused_as_such(tmp_path):
    waves(path := tmp_path / "a.sgy", 5)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(qxr.InputError, match="gzip"):
        qxr.open_dataset(path)


def test_the_memory_guard_counts_the_holes_of_a_grid(tmp_path, monkeypatch):
    gather, side = np.divmod(np.arange(128), 2)
    lines = {189: gather // 8 + 1, 193: gather % 8 + 1}
    full = write(tmp_path / "a.sgy", numbered(128), {**lines, 37: 1 + side})
    sparse = write(tmp_path / "b.sgy", numbered(128), {**lines, 37: 1 + side + gather % 7 * 2})
    asked = []
    monkeypatch.setattr(blocks, "require_memory", lambda size, _: asked.append(size))
    totals = []
    for path in (full, sparse):
        asked.clear()
        qxr.open_dataset(path)
        totals.append(sum(asked))
    assert totals[1] - totals[0] >= 4 * 12 * 64  # a 4-byte number for each empty cell


def test_positions_survive_joining_angle_stacks_of_different_extent():
    survey = qxr.example_survey(3, 4)[["amplitude"]]
    survey = survey.assign_coords(cdp_x=25.0 * survey.crossline + survey.inline)
    stacks = [survey.isel(crossline=slice(1, None)), survey, survey.isel(inline=slice(2))]
    angle = xr.DataArray([8, 18, 28], dims="angle")
    joined = xr.concat(stacks, angle, join="outer", coords="different", compat="equals")
    found = joined.avo.shuey().cdp_x
    np.testing.assert_allclose(found.transpose(*survey.cdp_x.dims), survey.cdp_x)


def test_integer_samples_take_their_weighting_factor(tmp_path):
    counts, words = np.full((3, 4), 96), {21: [1, 2, 3], 169: [0, 5, -1]}
    path = write(tmp_path / "a.sgy", counts, words, code=3)
    ds = qxr.open_dataset(path)
    np.testing.assert_array_equal(ds.amplitude[:, 0], [96, 3, 192])
    qxr.save(ds, tmp_path / "b.sgy", like=path)
    np.testing.assert_array_equal(qxr.open_dataset(tmp_path / "b.sgy").amplitude, ds.amplitude)
    assert (qxr.open_dataset(path, headers={"weighting_factor": None}).amplitude == 96).all()
    assert (qxr.open_dataset(write(tmp_path / "c.sgy", counts, words)).amplitude == 96).all()
    with pytest.warns(qxr.InputWarning, match="no weighting factor"):
        ds = qxr.open_dataset(write(tmp_path / "d.sgy", counts, words | {169: 900}, code=3))
    assert (ds.amplitude == 96).all()
