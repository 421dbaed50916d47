"""The driver: any layout and any chunking give the same answer."""

import threading

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import qxr
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.chunks import task_bytes


def weigh(x, w):
    return {"long": np.repeat(x, 3, axis=1), "total": (x * w[:, None]).sum(axis=1)}


def run(x, w, **options):
    outputs = {"total": Output((), float), "long": Output(("time",), float)}
    sizes = {"time": 3 * x.sizes["time"]}
    return blocks.apply(weigh, [(x, ["time"]), (w, [])], outputs, sizes=sizes, **options)


@given(
    order=st.permutations(["a", "b", "time"]),
    chunks=st.none() | st.tuples(*[st.integers(1, 6)] * 3),
    weight_dims=st.sampled_from([(), ("a",), ("b",), ("b", "a"), ("c",)]),
    batch=st.sampled_from([1, 500, 2**20]),
)
def test_layout_chunks_and_batches_do_not_change_the_answer(order, chunks, weight_dims, batch):
    rng = np.random.default_rng(0)
    sizes = {"a": 4, "b": 5, "c": 2, "time": 6}
    x = xr.DataArray(rng.normal(size=[sizes[d] for d in order]), dims=order)
    w = xr.DataArray(rng.normal(size=[sizes[d] for d in weight_dims]), dims=weight_dims)
    source = x if chunks is None else x.chunk(dict(zip(order, chunks, strict=True)))
    out = run(source, w, batch_bytes=batch)
    assert (out["total"].chunks is None) == (chunks is None)
    xr.testing.assert_allclose(out["total"], (x * w).sum("time"))
    assert out["long"].sizes["time"] == 18


def test_chunks_shrink_to_suit_a_larger_output(no_compute):
    x = xr.DataArray(dask.array.zeros((80000, 2000), chunks=(8000, 2000)), dims=("trace", "time"))
    with no_compute():
        long = run(x, xr.DataArray(1.0))["long"]
    assert long.data.blocks[0].nbytes <= task_bytes()


def test_a_result_too_large_for_memory_is_refused_at_once():
    x = xr.DataArray(np.broadcast_to(0.0, (10**9, 2000)), dims=("trace", "time"))
    with pytest.raises(qxr.InputError, match="Chunk the input"):
        run(x, xr.DataArray(1.0))


def test_no_rows_give_an_empty_result():
    out = run(xr.DataArray(np.zeros((0, 4)), dims=("trace", "time")), xr.DataArray(1.0))
    assert out["long"].shape == (0, 12)


def test_several_outputs_are_computed_once_and_tasks_start_no_threads():
    calls = []

    def kernel(x):
        calls.append(threading.current_thread())
        return {"sum": x.sum(axis=1), "max": x.max(axis=1)}

    x = xr.DataArray(np.ones((12, 4)), dims=("trace", "time")).chunk(trace=4)
    outputs = {"sum": Output((), float), "max": Output((), float)}
    xr.Dataset(blocks.apply(kernel, [(x, ["time"])], outputs)).compute(scheduler="synchronous")
    assert calls == [threading.current_thread()] * 3


def test_an_input_dimension_that_the_result_needs_is_refused():
    x = xr.DataArray(np.ones((3, 4)), dims=("layer", "time"))
    with pytest.raises(qxr.InputError, match="Rename the input's"):
        blocks.apply(np.copy, [(x, ["time"])], {"copy": Output(("layer",), float)})
