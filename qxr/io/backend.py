"""``xr.open_dataset(path, engine="qxr")``."""

import inspect
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from qxr.io.chunking import auto_chunks
from qxr.io.opening import open_dataset

_OPTIONS = [n for n in inspect.signature(open_dataset).parameters if n not in ("path", "chunks")]


class QxrBackend(BackendEntrypoint):
    """Opens what ``qxr.open_dataset`` opens, with the same options."""

    description = "Open SEG-Y and Seismic Unix files with qxr"

    open_dataset_parameters = ("filename_or_obj", "drop_variables", *_OPTIONS)

    def open_dataset(  # type: ignore[override]
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **options: Any,
    ) -> xr.Dataset:
        if foreign := options.keys() - set(_OPTIONS):
            other = _engine_that_takes(filename_or_obj, foreign)
            return other.open_dataset(filename_or_obj, drop_variables=drop_variables, **options)
        source = open_dataset(filename_or_obj, chunks=None, **options)
        ds = source.drop_vars(drop_variables or [], errors="ignore")
        for array in ds.data_vars.values():
            array.encoding.setdefault("preferred_chunks", auto_chunks(array.variable))
        ds.set_close(source.close)
        return ds

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        named = isinstance(filename_or_obj, str | os.PathLike)
        return named and Path(filename_or_obj).suffix.lower() in (".sgy", ".segy", ".su")


def _engine_that_takes(path: Any, options: set[str]) -> BackendEntrypoint:
    """xarray picks an engine by a file's name alone, and so hands us calls that are segysak's."""
    for engine in xr.backends.list_engines().values():
        if options <= set(engine.open_dataset_parameters or ()) and engine.guess_can_open(path):
            return engine
    raise TypeError(f"qxr opens files with the options {_OPTIONS}, and not {sorted(options)}.")
