"""A SEG-Y or Seismic Unix file as a dataset whose samples are not yet read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from qxr import schema
from qxr.errors import require_choice
from qxr.io.paths import Place
from qxr.io.segy import borehole, decoding, surface, suspicions, trace_headers, vertical
from qxr.io.segy.samples import Samples
from qxr.io.segy.trace_headers import Headers
from qxr.schema.state import STEPS


def read(path: Place, domain: str | None, dt: float | None, **options: Any) -> xr.Dataset:
    """See ``qxr.open_dataset``."""
    require_choice("domain", domain, (None, "time", "depth"))
    headers, numbers = trace_numbers(path, dt=dt, **options)
    layout = headers.layout
    if options["sample_format"] is None:
        suspicions.check_format(layout)
    axis, shifts = vertical.read(headers, dt, domain)
    suspicions.check_correlated(layout, float(np.ptp(axis.values[:2])))
    if "receiver_depth" in numbers.dims:
        axis.attrs["long_name"] = schema.RECORDED_TIME
    variables = {}
    for name, index in numbers.items():
        lazy = indexing.LazilyIndexedArray(Samples(layout, index.values, shifts))
        variables[name] = xr.Variable((*index.dims, *axis.dims), lazy, schema.describe(name))
    kind = "Seismic Unix" if layout.is_su else f"SEG-Y, sample format {layout.code}"
    attrs = {"source_format": f"{kind}, {'big' if layout.order == '>' else 'little'}-endian"}
    if layout.feet:
        attrs["source_units"] = "ft"  # by which a cube of velocities is known to be in ft/s
    if not layout.is_su:
        attrs["text_header"] = layout.text
    notes = {"moveout": "corrected"} if "flattened" in layout.marks else {}
    if done := [step for step in STEPS if step in layout.marks]:
        notes["applied"] = " ".join(done)
    ds = xr.Dataset(variables, numbers.coords, attrs).assign_coords({axis.dims[0]: axis})
    return schema.with_state(ds, notes)


def trace_numbers(
    path: Place,
    headers: Mapping[str, Any] | None,
    dt: float | None,
    length_units: str | None,
    sample_format: int | None = None,
) -> tuple[Headers, xr.Dataset]:
    """The headers; and the dataset with each trace's number, or −1, in place of its samples."""
    require_choice("length_units", length_units, (None, "m", "ft"))
    require_choice("sample_format", sample_format, (None, *decoding.FORMATS))
    layout = decoding.inspect(path, sample_format)
    if length_units is not None:
        layout = replace(layout, feet=length_units == "ft")
    found = trace_headers.read(layout, headers)
    numbers = borehole.arranged(found, dt) or surface.arranged(found)
    found.layout = replace(layout, weighted=suspicions.has_weighting(found))
    return found, numbers
