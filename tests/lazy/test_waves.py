"""A save's plan: few tasks at a time, and nothing worked out more often than it must be."""

import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import qxr
from tests.benchmarks import bench_terabyte
from tests.support.counting import reads, watched


@pytest.fixture(scope="module")
def survey():
    """In 80 chunks, which are several waves for one thread."""
    stack = qxr.example_survey(40, 40, 250, dt=0.004, dense=True)[["amplitude"]]
    return stack.compute().chunk(inline=1, crossline=20)


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(num_workers=1):
        yield


JOBS = {
    "sharper": (2, lambda ds: ds.avf.compensate(ds.avf.q_field(), keep_amplitude=True)),
    "one profile": (2, lambda ds: ds.avf.compensate(ds.avf.q_field(pool="all"))),
    "field": (1, lambda ds: ds.avf.q_field()),
    "balance": (2, lambda ds: ds.avf.fst([20, 40]).avf.balance(slice(0.3, 0.8))),
    "wavelet": (
        2,
        lambda ds: ds.avf.spectra(
            0.5, wavelet=ds.avf.wavelet(slice(0, 1), reflectivity=0.01, pool="all")
        ),
    ),
    "the user's own sum": (2, lambda ds: ds / ds.amplitude.std()),
    "and along one dimension": (2, lambda ds: ds - ds.mean("inline")),
}


@pytest.mark.parametrize("name", JOBS)
def test_what_a_survey_shares_is_worked_out_once(tmp_path, survey, name):
    passes, job = JOBS[name]
    qxr.save(job(watched(survey, tmp_path / "log")), tmp_path / "a.nc")
    assert reads(tmp_path / "log") == 80 * passes
    saved = qxr.open_dataset(tmp_path / "a.nc")
    xr.testing.assert_allclose(saved, job(survey.compute()), rtol=1e-4, atol=1e-5)


def test_the_parts_of_a_split_chunk_go_in_one_wave(tmp_path, survey):
    with dask.config.set({"array.chunk-size": "100kB"}):
        cube = watched(survey.chunk(inline=8, crossline=10), tmp_path / "log").avf.fst([20, 40])
    assert cube.chunks["inline"] == (2,) * 20
    qxr.save(cube, tmp_path / "a.zarr")
    assert reads(tmp_path / "log") == 20


def test_part_of_a_survey_reads_only_its_own_chunks(tmp_path, survey):
    part = watched(survey, tmp_path / "log").isel(inline=[3, 4]).avf.fst([20, 40])
    qxr.save(part, tmp_path / "a.zarr")
    assert reads(tmp_path / "log") == 4


class Started(Exception):
    pass


@pytest.mark.parametrize("name", [name for name in bench_terabyte.JOBS if "memory" not in name])
def test_a_terabyte_starts_with_a_few_tasks(tmp_path, name):
    def first_wave(tasks, keys):
        raise Started(len(tasks))

    with dask.config.set(scheduler=first_wave), pytest.raises(Started) as started:
        qxr.save(bench_terabyte.JOBS[name](), tmp_path / "a.zarr")
    assert started.value.args[0] < 500  # of the million that the job has
    assert not list(tmp_path.iterdir())


def test_each_wave_carries_only_its_part_of_a_horizon(tmp_path):
    sent = []

    def weigh(tasks, keys):
        sent.append(len(pickle.dumps(tasks)))
        return [None] * len(keys)

    values = da.zeros((100, 5000, 250), dtype="f4", chunks=(1, -1, -1))
    dims, time = ("inline", "crossline", "time"), 0.004 * np.arange(250)
    survey = xr.Dataset({"amplitude": (dims, values)}, {"time": time})
    horizon = xr.DataArray(np.random.default_rng(0).uniform(0.4, 0.6, (100, 5000)), dims=dims[:2])
    with dask.config.set(scheduler=weigh):
        qxr.save(qxr.extract(survey, horizon), tmp_path / "a.zarr")
    assert horizon.nbytes < sum(sent) < 2 * horizon.nbytes


def test_variables_that_are_cut_differently_or_not_at_all_are_all_saved(tmp_path):
    grid = np.arange(24.0).reshape(4, 6)
    ds = xr.Dataset(
        {
            "rows": (("a", "b"), da.from_array(grid, (1, 6))),
            "columns": (("b", "a"), da.from_array(grid.T, (2, 4))),
            "uneven": ("b", da.from_array(grid[0], ((1, 3, 2),))),
            "total": ((), da.from_array(grid, 2).sum()),
            "text": ("a", da.from_array(np.array(list("wxyz")), 2)),
        },
        {"place": (("a", "b"), da.from_array(-grid, 2))},
    )
    ds["twin"] = ds.rows
    for name in ("a.nc", "a.zarr"):
        qxr.save(ds, tmp_path / name)
        xr.testing.assert_equal(qxr.open_dataset(tmp_path / name), ds)
