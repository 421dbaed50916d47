"""Streaming from disk to disk, on threads and on a cluster of worker processes."""

import os
import pickle
import threading
import time

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, get_task_stream

import qxr
from tests.support.counting import fail_after, reads, watched
from tests.support.methods import METHODS, inputs

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
    ):
        yield local


@pytest.fixture(scope="module")
def client(cluster):
    with Client(cluster, set_as_default=False) as connected:
        yield connected


def assert_a_clusters_file_equals_the_local_one(tmp_path, client, name):
    kind, call = METHODS[name]
    turn = list(METHODS).index(name)
    source, suffix = tmp_path / ("in.nc", "in.zarr")[turn % 2], (".nc", ".zarr")[turn // 2 % 2]
    qxr.save(inputs(kind), source)
    result = call(qxr.open_dataset(source, chunks={"inline": 2, "crossline": 3}))
    qxr.save(result, tmp_path / f"local{suffix}")
    with client.as_current():
        qxr.save(result, tmp_path / f"cluster{suffix}")
    local, remote = (
        qxr.open_dataset(tmp_path / f"{place}{suffix}") for place in ("local", "cluster")
    )
    xr.testing.assert_identical(local, remote)
    xr.testing.assert_equal(local, result)


CHIEF = ("fst", "q_field pool")  # the largest result, and the graph with the most steps


@pytest.mark.parametrize("name", CHIEF)
def test_the_chief_methods_run_on_a_cluster(tmp_path, client, name):
    assert_a_clusters_file_equals_the_local_one(tmp_path, client, name)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in METHODS if name not in CHIEF])
def test_every_other_method_runs_on_a_cluster(tmp_path, client, name):
    assert_a_clusters_file_equals_the_local_one(tmp_path, client, name)


@pytest.fixture(scope="module")
def threaded_cluster():
    options = {"processes": False, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with Client(n_workers=1, threads_per_worker=1, set_as_default=False, **options) as alone:
        yield alone


def slow_unless_it_has_two_passes(name):
    has_two = any(word in name for word in ("compensate", "balance", "match", "field", "classify"))
    return pytest.param(name, marks=() if has_two else pytest.mark.slow)


@pytest.mark.parametrize("name", [slow_unless_it_has_two_passes(name) for name in METHODS])
def test_every_method_takes_persisted_input(tmp_path, threaded_cluster, name):
    kind, call = METHODS[name]
    with threaded_cluster.as_current():
        result = call(inputs(kind).chunk(inline=2, crossline=3).persist())
        qxr.save(result, tmp_path / "a.nc")
        computed = result.compute()
    xr.testing.assert_equal(qxr.open_dataset(tmp_path / "a.nc"), computed)
    xr.testing.assert_allclose(computed, call(inputs(kind)), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("resume", [False, True])
def test_a_failure_on_a_cluster_leaves_only_what_is_to_be_resumed(tmp_path, client, suffix, resume):
    survey = watched(inputs("stack").chunk(inline=1, crossline=1), log := tmp_path / "log")
    fail_after(log, 8)
    with client.as_current():
        with pytest.raises(OSError, match="Input/output error"):
            qxr.save(survey, tmp_path / f"a{suffix}", resume=resume)
        assert len(list(tmp_path.glob(".*"))) == resume
        qxr.save(survey, tmp_path / f"a{suffix}", resume=resume)
    assert (reads(log) == 13) == resume
    xr.testing.assert_equal(qxr.open_dataset(tmp_path / f"a{suffix}"), survey)


def test_the_dashboard_shows_the_methods_of_a_save(tmp_path, client):
    survey = inputs("stack").chunk(inline=1)
    with client.as_current(), get_task_stream(client) as stream:
        qxr.save(survey.avf.compensate(survey.avf.q_field()), tmp_path / "a.zarr")
    shown = " ".join(dask.utils.key_split(task["key"]) for task in stream.data)
    assert "q_field" in shown
    assert "compensate" in shown


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".sgy"])
def test_segy_streams_through_a_cluster(tmp_path, client, suffix):
    qxr.save(inputs("stack"), tmp_path / "in.sgy")
    result = qxr.open_dataset(tmp_path / "in.sgy", chunks={"inline": 1}).avf.compensate(80)
    with client.as_current():
        qxr.save(result, tmp_path / f"out{suffix}", progress=True)
    np.testing.assert_array_equal(
        qxr.open_dataset(tmp_path / f"out{suffix}").amplitude, result.amplitude
    )


def die(block, marker, always, block_id=None):
    if block_id[0] == 1 and (always or not marker.exists()):
        marker.touch()
        time.sleep(0.2)
        os._exit(1)
    return block


@pytest.mark.parametrize("always", [False, True])
def test_a_killed_worker_gives_the_whole_file_or_none(tmp_path, client, always):
    ds = inputs("stack")[["amplitude"]].chunk(inline=1, crossline=2)
    risky = ds.amplitude.data.map_blocks(die, tmp_path / "died", always, meta=np.float32([]))
    with client.as_current():
        if always:
            with pytest.raises(OSError, match="was not saved"):
                qxr.save(ds.copy(data={"amplitude": risky}), tmp_path / "a.nc")
        else:
            qxr.save(ds.copy(data={"amplitude": risky}), tmp_path / "a.nc")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.nc", "died"][always:]
    if not always:
        xr.testing.assert_equal(qxr.open_dataset(tmp_path / "a.nc"), ds)


def test_a_cluster_that_loses_every_worker_is_an_error_not_a_hang(tmp_path, monkeypatch):
    monkeypatch.setattr("qxr.lazy.scheduling._PATIENCE", 0.5)
    ds = inputs("stack")[["amplitude"]].chunk(inline=1, crossline=1)
    slow = ds.amplitude.data.map_blocks(lambda block: time.sleep(1) or block, meta=np.float32([]))
    options = {"processes": False, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with Client(n_workers=1, threads_per_worker=1, **options) as alone:
        threading.Timer(2, alone.cluster.scale, [0]).start()
        with pytest.raises(OSError, match="no workers"):
            qxr.save(ds.copy(data={"amplitude": slow}), tmp_path / "a.nc")
    assert not list(tmp_path.iterdir())


def test_a_graph_holds_paths_and_grows_with_chunks_alone(tmp_path):
    sizes = []
    for crosslines in (20, 2000):
        ds = xr.Dataset(
            {"amplitude": (("inline", "crossline", "time"), np.ones((4, crosslines, 50), "f4"))},
            {"time": np.arange(50) * 0.004},
        )
        qxr.save(ds, tmp_path / f"{crosslines}.sgy")
        fit = qxr.open_dataset(tmp_path / f"{crosslines}.sgy", chunks={"inline": 1}).avf.invert_q(
            0.1, wavelet="spike"
        )
        sizes.append(len(pickle.dumps(dict(fit.__dask_graph__()))))
    assert sizes[1] < 1.1 * sizes[0]


def test_saving_a_fit_reads_each_chunk_once(tmp_path):
    ds = watched(inputs("stack").chunk(inline=1), tmp_path)
    qxr.save(ds.avf.invert_q(), tmp_path / "a.nc")
    assert reads(tmp_path) == 3
