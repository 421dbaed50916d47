"""A second reading waits for the first pass, and is given up if dask's internals change."""

import dask.array as da
import numpy as np
import pytest

from qxr.lazy import rereading

VALUES = np.arange(12.0).reshape(4, 3)


def logged(events, name):
    def note(block):
        events.append(name)
        return block

    return note


def test_every_chunk_is_read_again_and_only_after_the_first_pass():
    events = []
    array = da.from_array(VALUES, (1, 3)).map_blocks(logged(events, "read"), meta=VALUES[:0])
    total = array.sum(keepdims=True).map_blocks(logged(events, "summed"), meta=VALUES[:0])
    np.testing.assert_array_equal(rereading.waiting_copy(array, total).compute(), VALUES)
    assert events == 4 * ["read"] + ["summed"] + 4 * ["read"]


@pytest.mark.parametrize("part", ["_renamed", "_Task.__call__"], ids=["building", "running"])
def test_the_values_are_the_same_if_tasks_cannot_be_copied(monkeypatch, caplog, request, part):
    def changed(*_):
        raise ImportError("dask has changed")

    monkeypatch.setattr(f"qxr.lazy.rereading.{part}", changed)
    rereading._copying_works.cache_clear()
    request.addfinalizer(rereading._copying_works.cache_clear)
    array = da.from_array(VALUES, (1, 3)) + 1
    copy = rereading.waiting_copy(array, array.sum(keepdims=True))
    np.testing.assert_array_equal(copy.compute(), VALUES + 1)
    assert "held in memory" in caplog.text
