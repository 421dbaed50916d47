"""Where a command's work is done, and what is said when it is."""

import gc
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
import dask.threaded
import xarray as xr

import qxr
from qxr.cli import options as o
from qxr.cli.summary import verdict
from qxr.errors import InputError
from qxr.io.publishing import draft_of
from qxr.io.saving import check_target
from qxr.io.segy.template import has_traces_of

_LOCAL_WORKERS = {
    # By default dask makes glibc return freed memory at once, so every temporary array costs new
    # page faults. These thresholds let a worker reuse that memory.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    "distributed.worker.profile.enabled": False,  # there is no dashboard to show it
}


def start_quickly() -> None:
    """Shorten a command's run. This changes global state, so qxr must own the process."""
    gc.freeze()  # the collector need not scan imported modules, either now or at exit
    if not dask.config.get("scheduler", None) and "distributed" not in sys.modules:
        # Unless it is handed the function, dask imports all of distributed to look for a client.
        # A client that is made later overrides this.
        dask.config.set(scheduler=dask.threaded.get)


@contextmanager
def handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    """A signal's handler for a while. Only the main thread can set one."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def noting_compilation() -> Iterator[None]:
    """Tell someone at a terminal why a first run stands still."""
    log = logging.getLogger("qxr.compiling")
    level = log.level

    def note_once(_: logging.LogRecord) -> bool:
        log.removeFilter(note_once)
        print("qxr: compiling for this machine; later runs skip this.", file=sys.stderr)
        return True

    if sys.stderr and sys.stderr.isatty():
        log.setLevel(logging.INFO)
        log.addFilter(note_once)
    try:
        yield
    finally:
        log.removeFilter(note_once)
        log.setLevel(level)


@contextmanager
def cluster(running: o.Running) -> Iterator[None]:
    """Compute on a dask scheduler, on local processes, or by default on this one's threads."""
    scheduler, workers = running.scheduler, running.workers
    if scheduler is not None and workers is not None:
        raise InputError("Give --scheduler or --workers, not both.")
    if scheduler is None and workers is None:
        yield
        return
    from distributed import Client

    if scheduler is None:
        options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
        any_port = {"dashboard_address": "127.0.0.1:0"}  # or two jobs at once would want one port
        # Ctrl-C reaches the whole process group. Workers inherit this, and are closed in order.
        with handling(signal.SIGINT, signal.SIG_IGN), dask.config.set(_LOCAL_WORKERS):
            client = Client(
                n_workers=workers, threads_per_worker=1, scheduler_kwargs=any_port, **options
            )
    else:
        try:
            client = Client(scheduler, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"No dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield


@dataclass(frozen=True)
class Job:
    """What a command that saves a result is given. The output is checked before any work."""

    source: o.Source
    target: o.Target
    opening: o.Opening
    running: o.Running

    def __post_init__(self) -> None:
        check_target(self.target, self.running.overwrite)

    def survey(self) -> xr.Dataset:
        return self.opening.survey(self.source)

    def finish(self, result: xr.Dataset, variable: str | None = None) -> None:
        """Save a result, and say what was written; for an estimate of Q, how much of it holds.

        SEG-Y keeps the trace headers of the source, if that is SEG-Y with the same traces.
        """
        target, running = self.target, self.running
        is_table = Path(target).suffix.lower() == ".csv"
        is_estimate = variable is None and {"inverse_q", "flag", "trusted"} <= result.keys()
        # A table is summed up from memory, and work that is done there cannot be resumed.
        summarise = is_estimate and not (is_table and running.resume)
        like = self.source if o.is_segy(target) and has_traces_of(self.source, result) else None
        with cluster(running):
            result = result.compute() if summarise and is_table else result
            options: dict[str, Any] = {"overwrite": running.overwrite, "resume": running.resume}
            qxr.save(result, target, variable=variable, like=like, **options)
        print(f"Wrote {target}")
        if summarise:
            with result if is_table else qxr.open_dataset(target) as saved:
                print(verdict(saved))


@dataclass(frozen=True)
class DrawingJob(Job):
    """A job that can draw its result too."""

    picture: o.Picture = None

    def __post_init__(self) -> None:
        super().__post_init__()
        o.check_picture(self.picture, self.running.overwrite)

    def finish(self, result: xr.Dataset, variable: str | None = None, **drawing: Any) -> None:
        """It is drawn from its file if that holds all of it, which spares computing it again."""
        super().finish(result, variable)
        if self.picture is not None:
            is_whole = variable is None and o.is_store(self.target)
            draw(self.picture, qxr.open_dataset(self.target) if is_whole else result, **drawing)


def draw(target: Path, ds: xr.Dataset, **options: Any) -> None:
    """Write the picture that ``qxr.plot`` makes, with no need of a screen."""
    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt

    figure = qxr.plot(ds, **options)
    try:
        save_picture(figure, target, dpi=110)
    finally:
        plt.close(figure)
    print(f"Wrote {target}")


def save_picture(figure: Any, target: Path, dpi: int) -> None:
    """Write a figure whole, or else leave an earlier picture as it was."""
    with draft_of(target.resolve()) as draft:
        figure.savefig(draft, format=target.suffix[1:].lower(), dpi=dpi)
