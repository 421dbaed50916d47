"""The vertical axis of a SEG-Y file: time or depth, its step, and where each trace starts on it."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, require_positive
from qxr.io.segy import suspicions, words
from qxr.io.segy.decoding import Layout
from qxr.io.segy.trace_headers import Headers
from qxr.kernels.core.types import Array
from qxr.schema.time_units import SLOWEST_STEP, require_interval

_DEPTH, _SU_DEPTH = (25,), (30, 130)  # codes of traces in depth; Seismic Unix has had two
_LONGEST_RECORD = 60.0  # s; a dt that gives more, from a step too long for any wave, is in ms
_WHOLE_UNITS = 50  # a stated depth step under this is in metres or feet, and else in thousandths
_MOST_PADDING = 100  # trace lengths by which starts may differ, before the delays must be noise


def read(
    headers: Headers, dt: float | None, domain: str | None
) -> tuple[xr.Variable, Array | None]:
    """The axis, and each trace's first sample on it if they differ."""
    layout, raw, live = headers.layout, headers.raw, headers.live
    if domain is None:
        marked = np.isin(raw["_kind"][live], _SU_DEPTH if layout.is_su else _DEPTH).any()
        domain = "depth" if marked else "time"
        if not marked:
            suspicions.check_domain(layout)
    # Both are in thousandths of the delay's unit: microseconds, or millimetres.
    step = _stated_step(headers, domain) if dt is None else _given_step(dt, layout, domain)
    delay, scalar = raw["_delay"], raw["_time_scalar"]
    if delay.min() == delay.max() and scalar.min() == scalar.max():  # one trace speaks for all
        delay, scalar, live = delay[:1], scalar[:1], np.ones(1, bool)
    delays = words.delays(delay, scalar, layout)
    start = delays[live].min()
    shifts = np.where(live, delays - start, 0) / step
    is_between_samples = np.abs(shifts - shifts.round()).max() > 1e-3
    if is_between_samples or shifts.max() > _MOST_PADDING * layout.samples:
        raise InputError(
            f"The traces of {layout.path.name} start from {start / 1000:g} to "
            f"{delays[live].max() / 1000:g} (bytes 109-110), which fits no common {domain} axis. "
            "Resample them to one start."
        )
    places = shifts.round().astype(np.int32)
    values = start + step * np.arange(layout.samples + int(places.max()))
    values = values / 1e6 if domain == "time" else values / 1e3 * layout.unit
    axis = xr.Variable(domain, values, schema.describe(domain))
    return axis, places if places.any() else None


def _given_step(dt: float, layout: Layout, domain: str) -> float:
    if domain == "depth":
        return require_positive("dt", dt) * 1e3
    slowest = min(max(SLOWEST_STEP, _LONGEST_RECORD / max(layout.samples, 1)), 1)
    return require_interval(dt, slowest=slowest) * 1e6


def _stated_step(headers: Headers, domain: str) -> float:
    layout, raw, live = headers.layout, headers.raw, headers.live
    if domain == "depth" and layout.is_su and raw["_depth_step"][live][0] > 0:
        return float(f"{raw['_depth_step'][live][0]:.6g}") * 1e3
    of_traces = [int(value) for value in np.unique(raw["_interval"][live]) if value > 0]
    # Revision 2 can state a fraction of a microsecond, which the traces' word must round.
    stated = [value for value in of_traces if abs(value - layout.interval) >= 1]
    if layout.interval > 0:
        stated.insert(0, layout.interval)  # type: ignore[arg-type]
    if len(stated) != 1:
        found = f"disagree on the sample interval: {', '.join(f'{v:g}' for v in stated[:4])}"
        cure = "seconds, such as dt=0.004" if domain == "time" else "the file's unit of length"
        raise InputError(
            f"The headers of {layout.path.name} {found if stated else 'give no sample interval'}. "
            f"Pass dt= in {cure}."
        )
    return stated[0] * (1e3 if domain == "depth" and stated[0] < _WHOLE_UNITS else 1)
