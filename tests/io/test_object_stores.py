"""Zarr to and from S3, and SEG-Y from it, against moto's server on this machine's loopback."""

import uuid

import dask
import numpy as np
import pytest
import s3fs
import xarray as xr
from distributed import Client
from moto.server import ThreadedMotoServer

import qxr
from qxr.io.remote import Remote
from tests.support.counting import fail_after, reads, watched

pytestmark = pytest.mark.xdist_group("s3")
SECRET = "dummy-secret"


@pytest.fixture(scope="module")
def options():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield {
        "key": "dummy",
        "secret": SECRET,
        "endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "client_kwargs": {"region_name": "us-west-1"},
    }
    server.stop()


@pytest.fixture
def s3(options):
    return s3fs.S3FileSystem(**options, use_listings_cache=False)


@pytest.fixture
def bucket(s3):
    s3.mkdir(name := uuid.uuid4().hex)
    return f"s3://{name}"


@pytest.fixture(scope="module")
def survey():
    return qxr.example_survey(6, 20, 250, dt=0.004, dense=True)[["amplitude"]].compute()


def names(s3, bucket):
    return sorted(name.rpartition("/")[2] for name in s3.ls(bucket))


def test_a_store_goes_both_ways_and_is_replaced_only_when_asked(survey, options, s3, bucket):
    cube, url = survey.chunk(inline=2).avf.fst([20, 40]), f"{bucket}/cube.zarr"
    qxr.save(cube, url, storage_options=options)
    back = qxr.open_dataset(url, storage_options=options)
    xr.testing.assert_equal(back, cube)
    xr.testing.assert_equal(xr.open_zarr(url, storage_options=options), cube)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        qxr.save(cube, url, storage_options=options)
    qxr.save(abs(back).rename(spectrum="size"), url, storage_options=options, overwrite=True)
    assert list(qxr.open_dataset(url, storage_options=options)) == ["size"]
    assert names(s3, bucket) == ["cube.zarr"]
    assert not any(SECRET.encode() in s3.cat_file(name) for name in s3.find(bucket))

    s3.rm(f"{url}/size/0.0.0.0")
    with pytest.raises(qxr.InputError, match="lost 1 of the 1 chunks of 'size'"):
        qxr.open_dataset(url, storage_options=options)


def test_segy_is_read_in_place_and_lends_its_headers(tmp_path, survey, options, s3, bucket):
    qxr.save(survey, local := tmp_path / "in.sgy")
    s3.put_file(str(local), url := f"{bucket}/in.sgy")
    remote = qxr.open_dataset(url, storage_options=options, chunks={"inline": 4})
    xr.testing.assert_equal(remote, qxr.open_dataset(local))
    qxr.save(remote, tmp_path / "out.sgy", like=url, storage_options=options)
    assert (tmp_path / "out.sgy").read_bytes()[3600:] == local.read_bytes()[3600:]
    s3.pipe_file(url, local.read_bytes()[:-4] + bytes(4))
    with pytest.raises(qxr.InputError, match="has changed"):
        remote.compute()


@pytest.mark.parametrize("resume", [False, True])
def test_a_failed_save_has_no_name_and_may_be_resumed(
    tmp_path, survey, options, s3, bucket, resume
):
    lazy, url = watched(survey.chunk(inline=1), tmp_path), f"{bucket}/a.zarr"
    sharper = lazy.avf.compensate(lazy.avf.q_field())
    fail_after(tmp_path, 9)
    with dask.config.set(num_workers=1), pytest.raises(OSError, match="was not saved"):
        qxr.save(sharper, url, storage_options=options, resume=resume)
    assert [name.endswith(".partial") for name in names(s3, bucket)] == [True] * resume
    assert reads(tmp_path) >= 10
    qxr.save(sharper, url, storage_options=options, resume=resume)
    assert reads(tmp_path) == (3 if resume else 12)
    xr.testing.assert_equal(qxr.open_dataset(url, storage_options=options), sharper)
    assert names(s3, bucket) == ["a.zarr"]


def test_a_copy_that_is_cut_short_is_finished_by_its_own_job_alone(
    monkeypatch, survey, options, bucket
):
    url, copy = f"{bucket}/a.zarr", Remote.copy_to

    def half(draft, target, names):
        copy(draft, target, names[:3])
        raise OSError("the network went")

    with monkeypatch.context() as broken, pytest.raises(OSError, match="network"):
        broken.setattr(Remote, "copy_to", half)
        qxr.save(survey.chunk(inline=1), url, storage_options=options, resume=True)
    with pytest.raises(qxr.InputError, match="not a Zarr store"):
        qxr.open_dataset(url, storage_options=options)
    with pytest.raises(FileExistsError):
        qxr.save(2 * survey, url, storage_options=options)
    qxr.save(survey.chunk(inline=1), url, storage_options=options, resume=True)
    xr.testing.assert_equal(qxr.open_dataset(url, storage_options=options), survey)


def test_other_objects_are_never_replaced(survey, options, s3, bucket):
    s3.pipe_file(f"{bucket}/a.zarr/notes.txt", b"mine")
    with pytest.raises(qxr.InputError, match="not a Zarr store"):
        qxr.save(survey, f"{bucket}/a.zarr", storage_options=options, overwrite=True)
    with pytest.raises(qxr.InputError, match="Only Zarr"):
        qxr.save(survey, f"{bucket}/a.nc", storage_options=options)
    with pytest.raises(OSError, match="was not saved"):
        qxr.save(survey, f"{bucket}-missing/a.zarr", storage_options=options)


def test_workers_read_and_write_the_bucket(tmp_path, survey, options, s3, bucket):
    qxr.save(survey, tmp_path / "in.sgy")
    s3.put_file(str(tmp_path / "in.sgy"), f"{bucket}/in.sgy")
    lazy = qxr.open_dataset(f"{bucket}/in.sgy", storage_options=options, chunks={"inline": 2})
    sharper = lazy.avf.compensate(lazy.avf.q_field())
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None, silence_logs=50):
        qxr.save(sharper, f"{bucket}/a.zarr", storage_options=options)
    saved = qxr.open_dataset(f"{bucket}/a.zarr", storage_options=options)
    np.testing.assert_array_equal(saved.amplitude, sharper.amplitude)
