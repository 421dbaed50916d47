"""One contract for every method: lazy, the same as numpy, labelled, and its input untouched."""

import json
import subprocess
import sys

import dask
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from qxr.lazy import blocks
from qxr.schema.names import NAMES
from tests.support.methods import METHODS, VARIANTS_SLOW, inputs

ARITHMETIC = ("fatti",)  # ends in ``convert``, whose tasks are plain sums and products


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", METHODS)
@settings(max_examples=3)
@given(sizes=st.permutations([1, 2, 3]), time=st.sampled_from([-1, 97]), turned=st.booleans())
def test_dask_computes_nothing_and_agrees_with_numpy(no_compute, name, sizes, time, turned):
    kind, call = METHODS[name]
    ds = inputs(kind)
    before = ds.copy(deep=True)
    chunks = dict(
        zip(("inline", "crossline", "angle", "offset", "time"), (*sizes, 4, time), strict=True)
    )
    lazy = ds.chunk({dim: size for dim, size in chunks.items() if dim in ds.dims})
    with no_compute():
        result = call(lazy.transpose(*list(lazy.dims)[::-1]) if turned else lazy)
    expected = call(ds)
    assert dask.is_dask_collection(result)
    assert not dask.is_dask_collection(expected)
    computed = result.compute()
    xr.testing.assert_allclose(computed, expected, rtol=1e-5, atol=1e-7, check_dim_order=False)
    assert {n: v.dtype for n, v in result.items()} == {n: v.dtype for n, v in computed.items()}
    xr.testing.assert_identical(ds, before)


@pytest.mark.parametrize("name", VARIANTS_SLOW)
@pytest.mark.parametrize("limit", ["2kB", "30kB"])
def test_any_chunk_size_gives_the_same_answer_in_chunks_that_xarray_can_save(tmp_path, name, limit):
    kind, call = METHODS[name]
    with dask.config.set({"array.chunk-size": limit}):
        result = call(inputs(kind).chunk(inline=2, crossline=3))
    assert result.chunks  # which raises unless all the variables are cut alike
    if limit == "2kB":
        result.to_zarr(store := zarr.storage.MemoryStore(), zarr_format=2)
        saved = xr.open_zarr(store).compute()
    else:
        result.to_netcdf(tmp_path / "a.nc", auto_complex=True)
        saved = xr.load_dataset(tmp_path / "a.nc", auto_complex=True)
    xr.testing.assert_allclose(saved, call(inputs(kind)), rtol=1e-5, atol=1e-7)


def task_names():
    lazy = {name: call(inputs(kind).chunk(inline=2)) for name, (kind, call) in METHODS.items()}
    return {name: [v.data.name for v in ds.values() if v.chunks] for name, ds in lazy.items()}


def test_tasks_have_the_same_names_in_another_process_so_that_a_save_can_resume():
    script = f"import json, {__name__} as t; print(json.dumps(t.task_names()))"
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert json.loads(other.stdout) == task_names()


@pytest.mark.parametrize("name", METHODS)
def test_tasks_carry_their_methods_name(name):
    kind, call = METHODS[name]
    result = call(inputs(kind).chunk(inline=2))
    shown = {dask.utils.key_split(layer) for layer in result.__dask_graph__().layers}
    assert result.qxr_function.rpartition(".")[2] in shown or name in ARITHMETIC


@pytest.mark.parametrize("name", METHODS)
def test_results_are_labelled_and_keep_their_precision(tmp_path, name):
    kind, call = METHODS[name]
    result = call(inputs(kind))
    assert result.qxr_version == qxr.__version__
    assert result.qxr_function in result.history
    assert "cdp_x" in result.coords
    for key, variable in result.variables.items():
        assert {"units", "long_name"} <= set(variable.attrs), key
    if kind != "model":
        fitted = set(result) - {"wavelet", "horizon", "top", "base", "first_live", "last_live"}
        assert not {result[key].dtype for key in fitted} & {np.dtype(float), np.dtype(complex)}
    result.to_netcdf(tmp_path / "a.nc", auto_complex=True)


@pytest.mark.parametrize("name", METHODS)
def test_a_dead_trace_never_stops_a_survey(name):
    kind, call = METHODS[name]
    ds = inputs(kind)
    main = "vp" if kind == "model" else "amplitude"
    holed = ds.assign({main: ds[main].where((ds.inline > 1) | (ds.crossline > 1))})
    names_the_layers = pytest.warns(UserWarning, match="NaN in layers")
    with names_the_layers if name == "synthesize" else np.testing.assert_no_warnings():
        result = call(holed)
    if "pool" not in name:
        xr.testing.assert_allclose(result.isel(inline=1), call(ds).isel(inline=1))


@pytest.mark.parametrize("name", METHODS)
def test_no_name_of_a_users_dimension_meets_a_private_one(monkeypatch, name):
    kind, call = METHODS[name]
    used, driver = set(), blocks.apply

    def spy(kernel, inputs, outputs, **options):
        used.update(dim for array, _ in inputs for dim in array.dims)
        used.update(dim for output in outputs.values() for dim in output.dims)
        return driver(kernel, inputs, outputs, **options)

    monkeypatch.setattr(blocks, "apply", spy)
    expected = call(inputs(kind))
    hidden = used - set(NAMES)
    assert all(dim.startswith("<qxr: ") for dim in hidden)

    words = sorted(
        {"column", "bin", *(dim.removeprefix("<qxr: ")[:-1] for dim in hidden)} - {*NAMES}
    )
    words += [f"_{word}" for word in words]
    ds = inputs(kind)
    main = "vp" if kind == "model" else "amplitude"
    result = call(ds.assign({main: ds[main].expand_dims(words)}))
    result = result.isel(dict.fromkeys(words, 0), missing_dims="ignore")
    xr.testing.assert_allclose(result, expected, check_dim_order=False)


def test_the_example_survey_is_lazy_at_any_size_and_its_noise_ignores_chunks(no_compute):
    with no_compute():
        huge = qxr.example_survey(3000, 3000, 2000)
    assert huge.amplitude.nbytes == 72e9
    small = qxr.example_survey(4, 5)
    xr.testing.assert_equal(small.isel(inline=2), small.compute().isel(inline=2))
    fit = small.avf.invert_q()
    assert (abs(fit.inverse_q - 1 / small.true_q) < 4 * fit.inverse_q_std).all()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda ds: ds.avf.fst(), lambda ds: ds.avf.invert_q()),
        (
            lambda ds: ds.avf.fst(window="boxcar").isel(frequency=slice(2, None, 2)),
            lambda ds: ds.avf.invert_q(),
        ),
        (lambda ds: ds.avf.spectra(), lambda ds: ds.avf.invert_q(fmin=10)),
        (lambda ds: ds.avf.tiles(), lambda ds: ds.avf.from_tiles()),
    ],
)
def test_a_result_chunked_with_its_coordinates_stays_lazy(no_compute, first, second):
    result = first(inputs("stack"))
    with no_compute():
        lazy = second(result.chunk(inline=1))
    xr.testing.assert_allclose(lazy, second(result))
