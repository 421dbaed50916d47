"""A save that is stopped goes on to the same bits, and never from another job's work."""

import os
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import dask
import numpy as np
import pytest
import xarray as xr

import qxr
from qxr.cli import main
from qxr.lazy.journal import Journal
from tests.support.counting import fail_after, reads, watched

CHUNKS, WAVE = 64, 16  # for one thread


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "in.sgy"
    qxr.save(qxr.example_survey(CHUNKS, 20, 250, dt=0.004, dense=True), path)
    return path


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(num_workers=1):
        yield


def sharpen(source, target, *, gain=40, **options):
    survey = watched(qxr.open_dataset(source, chunks={"inline": 1}), Path(target).parent / "log")
    sharper = survey.avf.compensate(survey.avf.q_field(), gain_limit_db=gain)
    qxr.save(sharper, target, like=source if "like" in str(target) else None, **options)


def stopped(source, target, after, how="error", **options):
    (log := target.parent / "log").mkdir(exist_ok=True)
    fail_after(log, after, how)
    with pytest.raises(OSError if how == "error" else KeyboardInterrupt):
        sharpen(source, target, **options)
    return reads(log)


def bits(path):
    """HDF5 notes the time in a file, so there the values stand for the bits."""
    if path.suffix == ".nc":
        return qxr.open_dataset(path).amplitude.values.tobytes()
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file.read_bytes() for file in files if file.is_file()]


def hidden(folder):
    return list(folder.glob(".*"))


@pytest.mark.parametrize("name", ["a.zarr", "a.nc", "a.sgy", "like.sgy"])
@pytest.mark.parametrize(("after", "how"), [(40, "error"), (100, "interrupt")])
def test_a_stopped_save_goes_on_in_either_pass(tmp_path, source, name, after, how):
    first = stopped(source, tmp_path / name, after, how, resume=True)
    assert not (tmp_path / name).exists()
    sharpen(source, tmp_path / name, resume=True)
    assert first + reads(tmp_path / "log") <= 2 * CHUNKS + 2
    sharpen(source, tmp_path / f"whole-{name}")
    assert bits(tmp_path / name) == bits(tmp_path / f"whole-{name}")
    assert not hidden(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
@pytest.mark.parametrize(
    "name", ["like.sgy", *(pytest.param(n, marks=pytest.mark.slow) for n in ("a.zarr", "a.nc"))]
)
def test_a_killed_save_redoes_at_most_one_wave(tmp_path, source, name):
    (tmp_path / "log").mkdir()
    fail_after(tmp_path / "log", 105, "kill")
    script = f"import sys, {__name__} as t; t.dask.config.set(num_workers=1); "
    script += "t.sharpen(*sys.argv[1:], resume=True)"
    run = subprocess.run([sys.executable, "-c", script, source, tmp_path / name])
    assert run.returncode == -9
    sharpen(source, tmp_path / name, resume=True)
    assert reads(tmp_path / "log") <= 2 * CHUNKS + WAVE
    sharpen(source, tmp_path / f"whole-{name}")
    assert bits(tmp_path / name) == bits(tmp_path / f"whole-{name}")


@pytest.mark.parametrize("change", ["argument", "sgy", "nc", "zarr"])
def test_another_job_never_finishes_this_ones_file(tmp_path, source, change):
    own = tmp_path / f"in.{'sgy' if change == 'argument' else change}"
    survey = qxr.open_dataset(source).compute()
    qxr.save(survey.chunk(inline=1), own)
    stopped(own, tmp_path / "a.nc", 100, resume=True)
    if change == "zarr":  # in place, which leaves the store's metadata as they were
        (2 * survey[["amplitude"]]).drop_vars(survey.coords).isel(inline=[0]).to_zarr(
            own, region={"inline": slice(1)}, consolidated=False
        )
    elif change != "argument":
        qxr.save(2 * survey, own, overwrite=True)
    gain = 20 if change == "argument" else 40
    with pytest.warns(qxr.InputWarning, match="starts afresh"):
        sharpen(own, tmp_path / "a.nc", gain=gain, resume=True)
    assert reads(tmp_path / "log") == 2 * CHUNKS
    sharpen(own, tmp_path / "whole.nc", gain=gain)
    assert bits(tmp_path / "a.nc") == bits(tmp_path / "whole.nc")
    assert not hidden(tmp_path)


@pytest.mark.parametrize("kind", ["nc", "zarr"])
def test_a_store_or_netcdf_file_that_is_opened_again_is_the_same_input(tmp_path, source, kind):
    qxr.save(qxr.open_dataset(source), own := tmp_path / f"in.{kind}")
    first = stopped(own, tmp_path / "a.zarr", 100, resume=True)
    sharpen(own, tmp_path / "a.zarr", resume=True)
    assert first + reads(tmp_path / "log") <= 2 * CHUNKS + 2


def test_a_draft_that_was_deleted_is_written_again(tmp_path, source):
    stopped(source, tmp_path / "a.sgy", 100, resume=True)
    next(tmp_path.glob(".*/draft")).unlink()
    stopped(source, tmp_path / "a.sgy", 0, resume=True)
    sharpen(source, tmp_path / "a.sgy", resume=True)
    assert reads(tmp_path / "log") == CHUNKS
    assert qxr.open_dataset(tmp_path / "a.sgy").live.all()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can flush one file system")
@pytest.mark.parametrize("status", [0, -1])
def test_the_jobs_own_disk_is_flushed_before_a_record_or_else_every_disk(
    tmp_path, monkeypatch, status
):
    flushed, journal = [], Journal(tmp_path, resumable=True)

    def syncfs(handle):
        is_own = os.path.samestat(os.fstat(handle), tmp_path.stat())
        flushed.append((is_own, list(tmp_path.iterdir())))
        return status

    monkeypatch.setattr("ctypes.CDLL", lambda _: SimpleNamespace(syncfs=syncfs))
    monkeypatch.setattr("os.sync", lambda: flushed.append("all"))
    with journal.following({"result": (1,)}):
        journal.add("result", (0,))
        journal.record()
    assert flushed == [(True, []), *["all"] * bool(status)]
    assert Journal(tmp_path, resumable=True).has_results


def test_a_table_is_resumed_too(tmp_path, source):
    log = tmp_path / "log"
    amplitudes = qxr.extract(watched(qxr.open_dataset(source, chunks={"inline": 1}), log), 0.5)
    fail_after(log, 40)
    with pytest.raises(OSError, match="goes on from where"):
        qxr.save(amplitudes, tmp_path / "a.csv", resume=True)
    qxr.save(amplitudes, tmp_path / "a.csv", resume=True)
    assert reads(log) <= CHUNKS + 2
    qxr.save(amplitudes, tmp_path / "whole.csv")
    assert bits(tmp_path / "a.csv") == bits(tmp_path / "whole.csv")


@pytest.mark.parametrize("name", ["a.zarr", "a.nc", "a.sgy"])
def test_a_failed_save_that_is_not_to_be_resumed_leaves_no_folder(tmp_path, source, name):
    with dask.config.set(num_workers=4):
        stopped(source, tmp_path / name, 100)
    assert [path.name for path in tmp_path.iterdir()] == ["log"]


def test_the_bar_counts_the_whole_job(tmp_path, source, monkeypatch):
    bars = []
    monkeypatch.setattr(
        "rich.progress.Progress.__exit__", lambda bar, *_: bars.append(*bar.tasks) or bar.stop()
    )
    stopped(source, tmp_path / "a.zarr", 96, resume=True, progress=True)
    stopped(source, tmp_path / "a.zarr", 16, resume=True, progress=True)
    assert [bar.percentage for bar in bars] == pytest.approx([75, 87.5], abs=3)


@pytest.mark.parametrize(("suffix", "links"), [(".zarr", True), (".nc", True), (".sgy", False)])
def test_of_two_saves_to_one_name_one_is_refused(tmp_path, monkeypatch, suffix, links):
    publish, both, saved = qxr.io.publishing._publish, threading.Barrier(2, timeout=30), []
    monkeypatch.setattr("qxr.io.publishing._publish", lambda *a: (both.wait(), publish(*a)))
    if not links:
        monkeypatch.setattr("os.link", lambda *_: (tmp_path / "no links").read_bytes())

    def save(value):
        ds = xr.Dataset({"amplitude": ("time", np.full(9, value))}, {"time": 0.004 * np.arange(9)})
        try:
            qxr.save(ds, tmp_path / f"a{suffix}")
            saved.append(value)
        except FileExistsError:
            saved.append(None)

    threads = [threading.Thread(target=save, args=(value,)) for value in (1.0, 2.0)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert set(saved) == {None, float(qxr.open_dataset(tmp_path / f"a{suffix}").amplitude.max())}


def test_a_command_takes_resume(tmp_path, source, monkeypatch, capsys):
    words = ["compensate", str(source), str(tmp_path / "a.sgy"), "--q", "80", "--resume"]
    with monkeypatch.context() as broken, pytest.raises(SystemExit, match="1"):
        broken.setattr("qxr.io.publishing._publish", lambda *_: (tmp_path / "no").read_bytes())
        main(words)
    assert "goes on from where" in capsys.readouterr().err
    monkeypatch.setattr("qxr.lazy.scheduling.Scheduler.run", lambda *_: pytest.fail("computed"))
    with pytest.raises(SystemExit, match="0"):
        main(words)
    expected = qxr.open_dataset(source).avf.compensate(80).amplitude
    np.testing.assert_array_equal(qxr.open_dataset(tmp_path / "a.sgy").amplitude, expected)
