"""Running one wave of tasks on dask's current scheduler, with word of each region as it is done.

Nothing is still running when a wave returns or fails, so that the caller may clear up.
"""

import contextvars
import queue
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import dask.array
import dask.threaded
from dask.optimization import cull
from dask.order import order
from dask.system import CPU_COUNT

from qxr.lazy.graphs import Key

Finished = Callable[[Key, Any], None]

_UNDER_WAY = 2  # regions for each thread: one that it works on, and one that is ready for it
_PATIENCE = 30.0  # s for a lost worker to be replaced, or for running tasks to end after a failure
_POLL = 1.0  # s between looks at whether a quiet cluster still has workers


class Scheduler:
    """Threads, a cluster, or whatever else dask has been told to use."""

    def __init__(self, arrays: Sequence[Any]) -> None:
        self._get: Any = dask.base.get_scheduler(collections=arrays)
        self.is_local = self._get in (dask.threaded.get, dask.get)
        owner = getattr(self._get, "__self__", None)
        self._client: Any = owner if hasattr(owner, "nthreads") else None
        self._has_had_workers = False  # until it has, a cluster may only be waiting in a queue

    def threads(self) -> int:
        """How many tasks can run at once. A cluster's may change while it works."""
        if self._client is not None:
            return max(self._cluster_threads(), 1)
        return dask.config.get("num_workers", None) or CPU_COUNT

    def run(self, tasks: dict[Key, Any], keys: list[Key], finished: Finished) -> None:
        """Compute ``keys``, and hand each with its value to ``finished``, in this process."""
        if self.is_local:
            reports = {("finished", k): (partial(finished, key), key) for k, key in enumerate(keys)}
            self._in_process(dask.array.optimize(tasks | reports, list(reports)), list(reports))
            return
        tasks = dict(dask.array.optimize(tasks, keys))
        if self._client is not None:
            self._on_cluster(tasks, keys, finished)
        else:
            step = _UNDER_WAY * self.threads()  # their values all come back at once
            for some in (keys[k : k + step] for k in range(0, len(keys), step)):
                for key, value in zip(some, self._get(cull(tasks, some)[0], some), strict=True):
                    finished(key, value)

    def _cluster_threads(self) -> int:
        count = sum(self._client.nthreads().values())
        self._has_had_workers |= count > 0
        return count

    def _in_process(self, tasks: dict[Key, Any], keys: list[Key]) -> None:
        if self._get is not dask.threaded.get:
            self._get(tasks, keys)
            return
        # dask's own pool would go on with its tasks after one had failed.
        inherit = partial(_inherit, contextvars.copy_context())
        with ThreadPoolExecutor(self.threads(), initializer=inherit) as pool:
            self._get(tasks, keys, pool=pool)

    def _on_cluster(self, tasks: dict[Key, Any], keys: list[Key], finished: Finished) -> None:
        """A few regions at a time. A cluster would start any more too, and hold their inputs."""
        waiting = deque(sorted(keys, key=order(tasks).__getitem__))
        most = _UNDER_WAY * self.threads()
        running: dict[Key, Any] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while waiting or running:
                if some := [waiting.popleft() for _ in range(most - len(running)) if waiting]:
                    for future in self._get(cull(tasks, some)[0], some, sync=False):
                        running[future.key] = future
                        future.add_done_callback(ended.put)
                for future in (self._next(ended), *(ended.get() for _ in range(ended.qsize()))):
                    finished(future.key, future.result())
                    running.pop(future.key).release()
        finally:
            self._wind_down(running, finished)

    def _next(self, ended: queue.SimpleQueue[Any]) -> Any:
        """The next future to end. dask would wait for ever if every worker were lost for good."""
        last_seen = time.monotonic()
        while True:
            with suppress(queue.Empty):
                return ended.get(timeout=_POLL)
            if self._cluster_threads() or not self._has_had_workers:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _PATIENCE:
                raise OSError(f"the cluster has had no workers for {_PATIENCE:g} s")

    def _wind_down(self, running: dict[Key, Any], finished: Finished) -> None:
        """After a failure, let the other regions end: a running task cannot be stopped."""
        deadline = time.monotonic() + _PATIENCE
        for key, future in running.items():
            with suppress(Exception):  # the first failure is the one to report
                if self._cluster_threads():
                    finished(key, future.result(timeout=max(deadline - time.monotonic(), 0.1)))
            future.release()  # or the cluster would give the next save the same error


def _inherit(context: contextvars.Context) -> None:
    for variable, value in context.items():
        variable.set(value)
