"""``xr.open_dataset(path, engine="qxr")``."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from qxr.io.chunking import auto_chunks
from qxr.io.opening import open_dataset


class QxrBackend(BackendEntrypoint):
    """Opens what ``qxr.open_dataset`` opens, with the same options."""

    description = "Open SEG-Y and Seismic Unix files with qxr"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        headers: Mapping[str, Any] | None = None,
        dt: float | None = None,
        sample_format: int | None = None,
        length_units: str | None = None,
        domain: str | None = None,
        flat: bool = False,
        storage_options: Mapping[str, Any] | None = None,
    ) -> xr.Dataset:
        source = open_dataset(
            filename_or_obj,
            chunks=None,
            headers=headers,
            dt=dt,
            sample_format=sample_format,
            length_units=length_units,
            domain=domain,
            flat=flat,
            storage_options=storage_options,
        )
        ds = source.drop_vars(drop_variables or [], errors="ignore")
        for array in ds.data_vars.values():
            array.encoding.setdefault("preferred_chunks", auto_chunks(array.variable))
        ds.set_close(source.close)
        return ds

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        named = isinstance(filename_or_obj, str | os.PathLike)
        return named and Path(filename_or_obj).suffix.lower() in (".sgy", ".segy", ".su")
