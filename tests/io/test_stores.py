"""Zarr and netCDF files as other programs, other threads and later saves meet them."""

import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import dask.config
import numpy as np
import pytest
import xarray as xr

import qxr


@pytest.fixture
def small():
    return xr.Dataset(
        {"q": ("cdp", np.arange(8.0)), "trusted": ("cdp", np.zeros(8, bool))},
        {"cdp": np.arange(8)},
    )


def test_every_chunk_of_a_store_is_written(tmp_path, small):
    qxr.save(small.chunk(cdp=2), store := tmp_path / "a.zarr")
    assert json.loads((store / "trusted" / ".zarray").read_text())["chunks"] == [2]
    assert sorted(path.name for path in (store / "trusted").glob("[0-9]*")) == list("0123")


@pytest.mark.parametrize("lost", ["trusted/2", "q/0", "cdp/0", "q"])
def test_a_store_of_ours_that_has_lost_a_chunk_is_refused(tmp_path, small, lost):
    qxr.save(small.chunk(cdp=2), store := tmp_path / "a.zarr")
    shutil.move(store / lost, tmp_path / "elsewhere")
    with pytest.raises(qxr.InputError, match=f"has lost .* of '{lost.partition('/')[0]}'"):
        qxr.open_dataset(store)


def test_a_store_whose_writer_leaves_empty_chunks_out_still_opens(tmp_path, small):
    qxr.save(small.where(small.cdp > 1).chunk(cdp=2), tmp_path / "a.zarr")
    xr.open_zarr(tmp_path / "a.zarr").to_zarr(store := tmp_path / "b.zarr", zarr_format=2)
    assert not (store / "q" / "0").exists()
    assert qxr.open_dataset(store).q.count() == 6


def test_a_replaced_store_has_new_keys_and_stops_its_old_readers(tmp_path, small):
    qxr.save(small, store := tmp_path / "a.zarr")
    old = qxr.open_dataset(store)
    qxr.save(small + 1, store, overwrite=True)
    new = qxr.open_dataset(store)
    assert new.q.data.name != old.q.data.name
    assert new.q[0] == 1
    with pytest.raises(qxr.InputError, match="open it again"):
        old.q.compute()


def test_an_old_store_is_never_only_inside_the_hidden_folder(tmp_path, small, monkeypatch):
    qxr.save(small, store := tmp_path / "a.zarr")
    replace, visible = Path.replace, []

    def watched(source, target):
        moved = replace(source, target)
        if Path(source) == store or Path(target) == store or ".earlier" in Path(source).name:
            visible.append(any(tmp_path.glob("a.zarr*/.zgroup")))
        return moved

    monkeypatch.setattr(Path, "replace", watched)
    qxr.save(small + 1, store, overwrite=True)
    assert visible == [True] * 3
    assert list(tmp_path.iterdir()) == [store]


def test_stores_open_from_urls(tmp_path, small):
    qxr.save(small, store := tmp_path / "a b.zarr")
    small.to_zarr("memory://stores/a.zarr", mode="w", zarr_format=2)
    for url in (store.as_uri(), "memory://stores/a.zarr"):
        np.testing.assert_array_equal(qxr.open_dataset(url).q, small.q)
    with pytest.raises(qxr.InputError, match="There is no file"):
        qxr.open_dataset("memory://stores/a.sgy")


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_slash_in_a_name_is_refused_as_such(tmp_path, small, suffix, lazy):
    ds = small.rename(q="1/Q")
    with pytest.raises(qxr.InputError, match="'1/Q'"):
        qxr.save(ds.chunk() if lazy else ds, tmp_path / f"a{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_half_a_classic_netcdf_file_is_refused(tmp_path, kind):
    xr.Dataset({"q": ("cdp", np.arange(999.0))}).to_netcdf(path := tmp_path / "a.nc", format=kind)
    with qxr.open_dataset(path) as whole:
        assert whole.q[-1] == 998
    path.write_bytes(path.read_bytes()[:4000])
    with pytest.raises(qxr.InputError, match="truncated"):
        qxr.open_dataset(path)


def test_threads_save_netcdf_and_leave_dask_as_it_was(tmp_path, small):
    def work(k):
        for turn in range(5):
            qxr.save(small.assign(k=k).chunk(cdp=4), tmp_path / f"{k}-{turn}.nc")

    before = dask.config.get("scheduler", None)
    threads = [threading.Thread(target=work, args=(k,)) for k in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert dask.config.get("scheduler", None) == before
    assert [int(xr.load_dataset(tmp_path / f"{k}-4.nc").k) for k in range(4)] == [0, 1, 2, 3]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_a_terminated_command_leaves_nothing(tmp_path, small):
    qxr.save(small, tmp_path / "a.nc")
    script = (
        "import os, signal, time, qxr.cli, qxr.io.publishing as publishing\n"
        "publishing._publish = lambda *_: (os.kill(os.getpid(), signal.SIGTERM), time.sleep(30))\n"
        "qxr.cli.main(['convert', 'a.nc', 'b.nc'])"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 143
    assert [path.name for path in tmp_path.iterdir()] == ["a.nc"]
