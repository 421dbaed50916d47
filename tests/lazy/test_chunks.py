"""Cutting: the user's chunks stand while they fit, and what is split is split evenly."""

import math

import dask
import dask.array as da
import numpy as np
import scipy
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import qxr
from qxr.lazy import chunks
from qxr.lazy.regrouping import mixed, recut

LENGTHS = st.lists(st.integers(1, 9), min_size=1, max_size=5).map(tuple)


@given(sizes=st.tuples(*[st.integers(1, 300)] * 4), row=st.integers(1, 5000))
def test_tasks_fit_the_limit_in_chunks_of_one_size(sizes, row):
    shape = {"a": sizes[0], "b": sizes[1]}
    users = {"a": chunks.even(sizes[0], sizes[2]), "b": chunks.even(sizes[1], sizes[3])}
    with dask.config.set({"array.chunk-size": 100_000}):
        found = chunks.fitted(users, shape, row)
    if math.prod(map(max, users.values())) * row <= 100_000:
        assert found == users
    assert math.prod(map(max, found.values())) * row <= 150_000
    assert found == {dim: chunks.even(shape[dim], found[dim][0]) for dim in shape}


@given(
    old=st.tuples(LENGTHS, LENGTHS), new=st.tuples(*[st.integers(1, 12)] * 2), lazy=st.booleans()
)
def test_any_recutting_and_mixing_keep_the_values(old, new, lazy):
    rng = np.random.default_rng(0)
    values = rng.normal(size=tuple(map(sum, old)))
    source = xr.Variable(("a", "b"), da.from_array(values, old) if lazy else values)
    layout = {
        dim: chunks.even(size, n) for (dim, size), n in zip(source.sizes.items(), new, strict=True)
    }
    assert recut(source, layout).chunksizes == layout
    np.testing.assert_array_equal(recut(source, layout), values)
    left, right = (np.triu(np.tril(rng.uniform(1, 2, (n, n)), 2), -1) for n in values.shape)
    matrices = {"a": scipy.sparse.csr_array(left), "b": scipy.sparse.csr_array(right)}
    np.testing.assert_allclose(mixed(source, matrices, layout), left @ values @ right.T, atol=1e-12)


def test_a_lazy_result_does_not_see_a_later_change_of_its_input():
    values = np.ones(6)
    lazy = recut(xr.Variable("a", values), {"a": (3, 3)})
    values[:] = 2
    assert lazy.sum() == 6


def test_larger_chunks_and_a_larger_limit_give_fewer_tasks():
    def tasks(side, limit):
        values = da.zeros((416, 416, 1500), dtype="f4", chunks=(side, side, -1))
        dims, time = ("inline", "crossline", "time"), 0.004 * np.arange(1500)
        with dask.config.set({"array.chunk-size": limit}):
            cube = xr.Dataset({"amplitude": (dims, values)}, {"time": time}).avf.fst()
        return cube.spectrum.data.npartitions

    assert tasks(208, "1GiB") < tasks(52, "32MiB") / 16


def test_a_file_opens_in_chunks_that_follow_dasks_limit(tmp_path):
    qxr.save(qxr.example_survey(8, 10, 500), tmp_path / "a.sgy")
    with dask.config.set({"array.chunk-size": 4 * 2 * 10 * 500 * 4}):
        survey = qxr.open_dataset(tmp_path / "a.sgy")
        assert survey.chunks["inline"] == (2,) * 4
        assert survey.avf.compensate(80).chunks == survey.chunks
