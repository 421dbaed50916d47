"""How many threads qxr's work may use."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_LIMITING = threading.Lock()
"""Held by the thread that has limited BLAS. It alone must lift the limit again."""


def usable_cores() -> int:
    """Threads for an in-memory call: every core from the main thread, and else one."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep numpy's and scipy's linear algebra to one thread, within a block or a function.

    qxr's matrices are too small to gain from more. Worse, BLAS's threads spin while they wait for
    each other, so beside other busy processes a call takes several times as long.

    The limit is the whole process's, so a thread that finds it in force leaves it alone.
    """
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _libraries("scipy.linalg" in sys.modules).limit(limits=1):
            yield
    finally:
        _LIMITING.release()


@cache
def _libraries(scipy_is_loaded: bool) -> Any:
    """The loaded BLAS libraries. The search is slow, so it is repeated only when scipy adds one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
