"""Where a command's work is done, and what is said when it is."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

import qxr
from qxr.cli.summary import verdict
from qxr.errors import InputError


@contextmanager
def cluster(scheduler: str | None, workers: int | None) -> Iterator[None]:
    """Compute on a dask scheduler, on local processes, or by default on this one's threads."""
    if scheduler is not None and workers is not None:
        raise InputError("Give --scheduler or --workers, not both.")
    if scheduler is None and workers is None:
        yield
        return
    from distributed import Client

    if scheduler is None:
        options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
        any_port = {"dashboard_address": "127.0.0.1:0"}  # or two jobs at once would want one port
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


def finish(
    result: xr.Dataset,
    target: Path,
    overwrite: bool,
    scheduler: str | None,
    workers: int | None,
    variable: str | None = None,
) -> None:
    """Save a result, and say what was written; for an estimate of Q, how much of it holds."""
    summarise, is_table = "trusted" in result and variable is None, target.suffix.lower() == ".csv"
    with cluster(scheduler, workers):
        result = result.compute() if summarise and is_table else result  # as CSV does anyway
        qxr.save(result, target, variable=variable, overwrite=overwrite)
    print(f"Wrote {target}")
    if summarise:
        with result if is_table else qxr.open_dataset(target) as saved:
            print(verdict(saved))
