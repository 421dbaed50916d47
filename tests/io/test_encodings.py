"""Packing and compression: kept while they suit the values, and never at the cost of a value."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from tests.support.counting import fail_after, reads, watched

SURVEY = qxr.example_survey(8, 20, 300, dt=0.004)[["amplitude"]].compute()
SURVEY = SURVEY.where(SURVEY.inline != 2)
PACKED = {"dtype": "i2", "scale_factor": 1e-5, "_FillValue": -32768}


def size(path):
    return sum(file.stat().st_size for file in (path, *path.glob("**/*")) if file.is_file())


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    path = tmp_path_factory.mktemp("packed") / "a.nc"
    SURVEY.to_netcdf(path, encoding={"amplitude": PACKED | {"zlib": True, "add_offset": 0.01}})
    return path


@pytest.mark.parametrize("name", ["b.nc", "b.zarr"])
@pytest.mark.parametrize("chunks", [None, "auto", {"inline": 3, "time": 77}])
def test_a_packed_file_stays_packed(tmp_path, packed, name, chunks):
    qxr.save(qxr.open_dataset(packed, chunks=chunks), tmp_path / name)
    saved = xr.load_dataset(tmp_path / name)
    xr.testing.assert_equal(saved, xr.load_dataset(packed))
    assert saved.amplitude.encoding["dtype"] == "i2"
    assert size(tmp_path / name) < 1.5 * size(packed)


@settings(max_examples=12)
@given(
    factor=st.sampled_from([10, 0.1, np.inf, -1e-3]),
    last_alone=st.booleans(),
    lazy=st.booleans(),
    name=st.sampled_from(["b.nc", "b.zarr"]),
)
def test_an_old_packing_never_changes_new_values(tmp_path, packed, factor, last_alone, lazy, name):
    ds = qxr.open_dataset(packed).compute()
    with np.errstate(invalid="ignore"):
        ds.amplitude.values[-last_alone:] *= factor  # which leaves the encoding as it was
    qxr.save(ds.chunk(inline=1) if lazy else ds, tmp_path / name, overwrite=True, resume=lazy)
    xr.testing.assert_equal(qxr.open_dataset(tmp_path / name), ds)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("lazy", [False, True])
def test_an_encoding_that_is_asked_for_may_round_and_may_not_clip(tmp_path, name, lazy):
    ds, path = SURVEY.chunk(inline=3) if lazy else SURVEY, tmp_path / name
    storage = (
        {"chunks": (2, 5, 300)} if "zarr" in name else {"zlib": True, "chunksizes": (2, 5, 300)}
    )
    qxr.save(ds, path, encoding={"amplitude": PACKED | storage})
    saved = qxr.open_dataset(path).amplitude
    np.testing.assert_allclose(saved, SURVEY.amplitude, atol=0.51e-5, rtol=0)
    assert list(saved.encoding["preferred_chunks"].values()) == [2, 5, 300]
    for wrong, cause in [
        ({"amplitude": PACKED | {"scale_factor": 1e-6}}, "cannot hold its value 0.1"),
        ({"amplitude": {"dtype": "i4", "scale_factor": 1e-6}}, "needs a _FillValue"),
        ({"amplitude": {"zlibb": True}}, "zlibb"),
        ({"amplitud": PACKED}, "amplitud"),
    ]:
        with pytest.raises(qxr.InputError, match=cause):
            qxr.save(ds, path, encoding=wrong, overwrite=True)


def test_a_store_keeps_its_codec(tmp_path):
    from numcodecs import Zlib

    qxr.save(
        SURVEY.chunk(inline=1),
        tmp_path / "a.zarr",
        encoding={"amplitude": {"compressors": [Zlib(7)]}},
    )
    qxr.save(qxr.open_dataset(tmp_path / "a.zarr"), tmp_path / "b.zarr")
    assert qxr.open_dataset(tmp_path / "b.zarr").amplitude.encoding["compressors"] == (Zlib(7),)


def test_a_compressed_netcdf_file_is_resumed_from_blocks_kept_apart(tmp_path):
    lazy = watched(SURVEY.chunk(inline=1, crossline=5), log := tmp_path / "log")
    options = {"resume": True, "encoding": {"amplitude": {"zlib": True, "chunksizes": (1, 5, 300)}}}
    fail_after(log, 20)
    with pytest.raises(OSError, match="was not saved"):
        qxr.save(lazy, tmp_path / "a.nc", **options)
    next(tmp_path.glob(".*/draft")).write_bytes(b"corrupt")
    qxr.save(lazy, tmp_path / "a.nc", **options)
    assert reads(log) < 32 + 8
    xr.testing.assert_equal(qxr.open_dataset(tmp_path / "a.nc"), SURVEY)


@pytest.mark.parametrize("lazy", [False, True])
def test_other_programs_see_the_gaps_and_no_axis_has_any(tmp_path, lazy):
    qxr.save(SURVEY.chunk() if lazy else SURVEY, tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["amplitude"][:].count() == SURVEY.amplitude.count()
        assert "_FillValue" not in file["time"].ncattrs()
