"""Every result goes through xarray's everyday operations and both formats, into the next method."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

import qxr
from tests.support.methods import METHODS, MODEL, VARIANTS_SLOW, inputs


def through(write, read, suffix):
    def operation(ds):
        with tempfile.TemporaryDirectory() as folder:
            write(ds, path := Path(folder, f"a{suffix}"))
            with read(path) as opened:
                return opened.compute()

    return operation


def to_zarr(ds, path):
    """In one chunk, since xarray itself refuses the uneven ones that concat leaves."""
    ds.drop_encoding().chunk(-1).to_zarr(path)


def as_leaf(ds):
    return xr.DataTree.from_dict({"a/b": ds})["a/b"].to_dataset()


OPERATIONS = {
    "select": lambda ds: ds.sel(inline=ds.inline.values[::-1]).sortby("inline"),
    "transpose": lambda ds: ds.transpose(*list(ds.dims)[::-1]),
    "arithmetic": lambda ds: ds.assign(
        {n: 2 * v / 2 for n, v in ds.items() if v.dtype.kind in "fc"}
    ),
    "where": lambda ds: ds.assign(
        {n: v.where(v.inline > 0) for n, v in ds.items() if "inline" in v.dims}
    ),
    "concat": lambda ds: xr.concat(
        [ds.isel(inline=[0]), ds.isel(inline=[1, 2])], "inline", "minimal"
    ),
    "groupby": lambda ds: xr.combine_by_coords(
        [part for _, part in ds.groupby("inline")], data_vars="minimal", combine_attrs="override"
    ),
    "merge": lambda ds: xr.merge(
        [ds[[name]] for name in ds], compat="equals", combine_attrs="override"
    ),
    "chunk": lambda ds: ds.chunk(crossline=3),
    "tree": as_leaf,
    "save netCDF": through(qxr.save, qxr.open_dataset, ".nc"),
    "save Zarr": through(qxr.save, qxr.open_dataset, ".zarr"),
    "save, and open plainly": through(
        qxr.save, lambda p: qxr.standardize(xr.load_dataset(p)), ".nc"
    ),
    "to_netcdf": through(lambda ds, p: ds.to_netcdf(p, auto_complex=True), qxr.open_dataset, ".nc"),
    "to_zarr": through(to_zarr, xr.open_zarr, ".zarr"),
}


def following(result):
    """What a user would do next with such a result."""
    dims, stack = set(result.dims), inputs("stack")
    if "layer" in dims and "vp" in result:
        return lambda ds: ds.avo.reflectivity([0, 20])
    if "loss" in result or {"top", "base", "inverse_q"} <= set(result):
        return stack.avf.compensate
    if "intercept" in result or "r_vp" in result or "r_ip" in result:
        return lambda ds: ds.avo.classify(vp_vs=2)
    if "angle" in dims and {"amplitude", "rpp"} & set(result):
        return lambda ds: ds.avo.shuey()
    if "offset" in dims and "amplitude" in result:
        return lambda ds: ds.avo.nmo(MODEL)
    if "spectrum" in result:
        return lambda ds: ds.avf.invert_q(wavelet=stack.wavelet)
    if "time" in dims:
        return lambda ds: qxr.extract(ds, stack.horizon)
    return lambda ds: stack.avf.spectra(ds.get("horizon", 0.5))


@cache
def result_and_next(name):
    kind, call = METHODS[name]
    result = call(inputs(kind))
    return result, outcome(following(result), result)


def outcome(call, ds):
    try:
        return call(ds).compute()
    except qxr.InputError as error:
        return str(error)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", VARIANTS_SLOW)
def test_the_next_method_gives_the_same_answer_or_the_same_refusal(name):
    result, expected = result_and_next(name)

    @seed(name)
    @settings(max_examples=2, phases=[Phase.generate])
    @given(st.permutations(list(OPERATIONS)))
    def check(order):
        handled = result
        for operation in np.roll(order, list(METHODS).index(name))[:6]:
            handled = OPERATIONS[operation](handled)
        found = outcome(following(result), handled)
        if isinstance(expected, str):
            assert found == expected
        else:
            alike = (data.transpose(*expected.dims) for data in (found, expected))
            xr.testing.assert_allclose(*alike, rtol=1e-4, atol=1e-6)

    check()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("operation", OPERATIONS)
def test_gathers_keep_their_state_and_their_units(operation):
    raw = inputs("offsets").copy()
    raw.amplitude.attrs = {"units": "Pa"}
    flat = OPERATIONS[operation](raw.avo.nmo(MODEL).avo.trim())
    with pytest.raises(qxr.InputError, match="flattened already"):
        flat.avo.nmo(MODEL)
    with pytest.raises(qxr.InputError, match="had trim already"):
        flat.amplitude.avo.trim()
    fit = flat.avo.to_angle(MODEL, [5, 10, 15]).avo.shuey()
    assert (fit.gradient.units, fit.gradient_std.units, fit.misfit.units) == ("Pa", "Pa", "1")


def test_a_state_belongs_to_its_own_variable(tmp_path):
    ds = inputs("offsets").copy()
    ds.amplitude.attrs = {}
    flat = ds.avo.nmo(MODEL)
    ds["flat"] = flat.amplitude
    qxr.save(ds, tmp_path / "both.nc")
    put_back = flat.assign(amplitude=inputs("offsets").amplitude.drop_attrs())
    for raw in (
        ds,
        ds.amplitude,
        ds[["amplitude"]],
        qxr.open_dataset(tmp_path / "both.nc"),
        put_back,
    ):
        np.testing.assert_array_equal(raw.avo.nmo(MODEL).amplitude, flat.amplitude)
    filtered = flat.assign(amplitude=(flat.amplitude.dims, flat.amplitude.values / 2))
    for done in (
        ds.flat,
        qxr.open_dataset(tmp_path / "both.nc").flat,
        filtered,
        -flat,
        flat.mean("inline"),
    ):
        with pytest.raises(qxr.InputError, match="flattened already"):
            done.avo.nmo(MODEL)


@pytest.mark.parametrize("name", [None, "stack", "gradient", "inline", "wavelet"])
def test_an_array_of_any_name_has_the_methods(name):
    stack = inputs("stack")
    cube = stack.amplitude.rename(name).avf.fst(fmin=10)
    xr.testing.assert_equal(cube, stack[["amplitude"]].avf.fst(fmin=10))
    fit = cube.spectrum.rename(name).avf.invert_q(stack.horizon, wavelet=stack.wavelet)
    xr.testing.assert_equal(fit, stack.avf.fst(fmin=10).avf.invert_q())


def test_methods_map_over_a_tree_whose_upper_nodes_hold_only_axes():
    stack = inputs("stack")
    tree = xr.DataTree.from_dict({"/": stack.coords.to_dataset(), "a/near": stack, "far": -stack})
    fields = tree.map_over_datasets(lambda ds: ds.avf.q_field())
    xr.testing.assert_equal(fields["a/near"].to_dataset(), stack.avf.q_field())
    assert not fields["a"].data_vars
    with pytest.raises(qxr.InputError, match="holds nothing"):
        xr.Dataset().avf.fst()
