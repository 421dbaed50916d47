"""Saving SEG-Y under the headers of the file that it came from."""

import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr

SAMPLES = 80
BYTES = {"inline": 9, "crossline": 21}


def vendor_file(path, order, dead=()):
    """A 3 × 4 survey by segyio, as IBM floats, with its lines in odd bytes and noise in others."""
    rng, spec = np.random.default_rng(0), segyio.spec()
    spec.format, spec.samples, spec.tracecount = 1, np.arange(SAMPLES) * 4.0, len(order)
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "CLIENT: SOMEONE"})
        file.bin.update({segyio.BinField.JobID: 77})
        for k, cell in enumerate(order):
            own = {byte: int(rng.integers(1, 999)) for byte in (1, 5, 17, 41, 61, 197, 233)}
            lines = {9: 10 + cell // 4, 21: 100 + 2 * (cell % 4), 115: SAMPLES, 117: 4000}
            file.header[k] = own | lines | {29: 2 if cell in dead else 1}
            file.trace[k] = (cell + rng.normal(size=SAMPLES)).astype("f4")
    return qxr.open_dataset(path, headers=BYTES)


def headers(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return np.array([np.frombuffer(bytes(header.buf), "u1") for header in file.header])


@settings(max_examples=6)
@given(order=st.permutations(range(12)), count=st.integers(9, 12), chunk=st.integers(1, 3))
def test_headers_and_order_are_kept(tmp_path, order, count, chunk):
    source, target = tmp_path / "in.sgy", tmp_path / "out.sgy"
    ds = vendor_file(source, order[:count], dead=order[:1])
    changed = ds.assign(amplitude=2 * ds.amplitude).chunk(inline=chunk)
    qxr.save(changed.transpose("time", "crossline", "inline"), target, like=source, overwrite=True)
    np.testing.assert_array_equal(headers(target), headers(source))
    with (
        segyio.open(source, ignore_geometry=True) as old,
        segyio.open(target, ignore_geometry=True) as new,
    ):
        np.testing.assert_array_equal(new.trace.raw[1:], 2 * old.trace.raw[1:])
        assert new.bin[segyio.BinField.JobID] == 77
        assert b"SOMEONE" in new.text[0]
        assert b"inline 9, crossline 21" in new.text[0]


def test_part_of_a_survey_on_another_time_axis(tmp_path):
    source, target = tmp_path / "in.sgy", tmp_path / "out.sgy"
    part = vendor_file(source, range(11, -1, -1)).sel(inline=11).isel(time=slice(10, None, 2))
    qxr.save(part, target, like=source)
    np.testing.assert_array_equal(headers(target)[:, :108], headers(source)[4:8, :108])
    again = qxr.open_dataset(target, headers=BYTES).sel(inline=11)
    xr.testing.assert_allclose(again.amplitude, part.amplitude)


def test_a_file_may_replace_its_own_template(tmp_path):
    source = tmp_path / "in.sgy"
    ds, before = vendor_file(source, range(12)), headers(source)
    qxr.save(ds.avf.compensate(100), source, like=source, overwrite=True)
    np.testing.assert_array_equal(headers(source), before)
    assert "avf.compensate" in qxr.open_dataset(source, headers=BYTES).text_header


@pytest.mark.parametrize("name", ["gom_cdp_nmo.su", "viking_small.segy", "f3_inlines_110_111.sgy"])
def test_real_files_come_back_trace_for_trace(tmp_path, data, name):
    source = data / "seismic" / name
    ds = qxr.open_dataset(source)
    qxr.save(ds, tmp_path / "out.sgy", like=source)
    xr.testing.assert_equal(qxr.open_dataset(tmp_path / "out.sgy").amplitude, ds.amplitude)


@pytest.mark.parametrize(
    ("change", "name", "cure"),
    [
        (lambda ds: ds, "out.nc", "must end in .sgy"),
        (lambda ds: ds.assign_coords(inline=ds.inline + 1), "out.sgy", "lacks some"),
        (lambda ds: ds.mean("inline"), "out.sgy", "Leave like= out|lacks some"),
        (lambda ds: ds.expand_dims(angle=[5, 10]), "out.sgy", "no 'angle'"),
    ],
)
def test_traces_that_are_not_the_templates_are_refused(tmp_path, change, name, cure):
    ds = vendor_file(tmp_path / "in.sgy", range(12))
    with pytest.raises(qxr.InputError, match=cure):
        qxr.save(change(ds), tmp_path / name, like=tmp_path / "in.sgy")
    assert not (tmp_path / name).exists()
