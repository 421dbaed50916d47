"""Files that other tools accept, and files that they made."""

import numpy as np
import pytest
import xarray as xr
import zarr
from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite

import qxr
from tests.support.methods import METHODS, inputs

STACK = inputs("stack")
NO_CALENDAR = "Coordinate variable 'time' should have standard_name='time', found: 'None'"


def cf_errors(path):
    """What the IOOS checker counts as errors. Its table of names comes with it."""
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        ((results, crashes),) = suite.run_all(file, ["cf:1.11"]).values()
    assert not crashes
    texts = [text for one in results if one.weight == BaseCheck.HIGH for text in one.msgs]
    return [text for text in texts if not text.endswith("found in same group")]  # as it should be


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", METHODS)
def test_a_file_that_claims_cf_follows_it(tmp_path, name):
    kind, call = METHODS[name]
    result = call(inputs(kind).chunk(inline=2))
    qxr.save(result, tmp_path / "a.nc")
    claims = "CF-1.11" in qxr.open_dataset(tmp_path / "a.nc").Conventions
    assert claims == all(array.dtype.kind != "c" for array in result.values())
    if claims:
        assert set(cf_errors(tmp_path / "a.nc")) <= {NO_CALENDAR}


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_group_opens_with_the_axes_above_it(tmp_path, name):
    tree = xr.DataTree.from_dict({"/": STACK.coords.to_dataset(), "y/near": STACK, "far": -STACK})
    (tree.to_netcdf if name == "a.nc" else tree.to_zarr)(path := tmp_path / name)
    xr.testing.assert_equal(qxr.open_dataset(path, group="/y/near"), STACK)
    xr.testing.assert_equal(xr.open_dataset(path, engine="qxr", group="far"), -STACK)
    for group, cause in [
        (None, r"'far', .*'y/near'"),
        ("y", r"\['y/near'\]"),
        ("z", "no group 'z'"),
    ]:
        with pytest.raises(qxr.InputError, match=cause):
            qxr.open_dataset(path, group=group)


def test_a_plain_stores_zeros_are_values(tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    for name, values in {"time": 0.004 * np.arange(9), "fold": np.arange(9)}.items():
        array = group.create_array(name, shape=(9,), dtype=values.dtype, fill_value=0)
        array[:], array.attrs["_ARRAY_DIMENSIONS"] = values, ["time"]
    ds = qxr.open_dataset(tmp_path / "a.zarr")
    assert ds.time[0] == ds.fold[0] == 0


@pytest.mark.parametrize("lazy", [False, True])
def test_mdios_headers_are_saved(tmp_path, lazy):
    headers = np.zeros((3, 4), [("inline", "<i4"), ("scalar", "<i2")])
    headers["scalar"] = -100
    ds = STACK.assign(headers=(("inline", "crossline"), headers))
    for name in ("a.nc", "a.zarr"):
        qxr.save(ds.chunk(inline=2) if lazy else ds, tmp_path / name)
    assert (qxr.open_dataset(tmp_path / "a.nc").headers_scalar == -100).all()
    np.testing.assert_array_equal(qxr.open_dataset(tmp_path / "a.zarr").headers, headers)


def test_segysaks_call_still_reaches_segysak(tmp_path):
    qxr.save(STACK, path := tmp_path / "a.sgy")
    assert "inline" in xr.open_dataset(path).dims
    assert "iline" in xr.open_dataset(path, dim_byte_fields={"iline": 189, "xline": 193}).dims
    with pytest.raises(TypeError, match="header'"):
        xr.open_dataset(path, header={"inline": 9})


@pytest.mark.parametrize("name", ["line 7.sgy", "line 7.nc", "line 7.zarr"])
def test_history_names_the_input_and_not_its_folder(tmp_path, name):
    qxr.save(STACK, path := tmp_path / name)
    for ds in (qxr.open_dataset(path), qxr.open_dataset(path).amplitude, xr.open_dataset(path)):
        history = ds.isel(inline=[0]).avf.fst([20]).history
        assert history.endswith(f" of {name}")
        assert str(tmp_path) not in history
