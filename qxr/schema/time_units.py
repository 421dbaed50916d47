"""Telling milliseconds from seconds by their size, where no unit is given or it may be wrong."""

import numpy as np
import xarray as xr

from qxr.errors import InputError, require_positive, warn
from qxr.schema.units import convert, factor

LATEST = 30.0
"""Seconds. Reflection records are seldom this long, so a later time is not in seconds."""

LATEST_MS = 1000 * LATEST
"""And a larger number than this is no time at all."""

SURELY_SECONDS = 15.0
"""Unlabelled values that are all under this are seconds: no horizon or well ends at 15 ms or 15 m.
Between this and ``LATEST``, the user must say."""

LEAST_STEP_IN_MS = 0.05
"""An unlabelled axis that steps by this or more is not in seconds. No trace or wavelet is sampled
as coarsely as 0.05 s, or more finely than 0.05 ms."""

SLOWEST_STEP = 0.1
"""Seconds, for a Nyquist frequency of 5 Hz. A step that is said to be this long is doubted."""


def too_late_for_seconds(times: xr.DataArray) -> bool:
    """Whether any of ``times`` passes ``LATEST``. Lazy ones are not looked at."""
    return (
        times.chunks is None and times.dtype.kind in "iuf" and bool((np.abs(times) > LATEST).any())
    )


def doubt_stale_label(times: xr.DataArray, assume: str | None = None) -> None:
    """Warn of times that are labelled ms and look like seconds. Lazy ones are not looked at.

    Dividing by 1000 leaves the label as it was. Laboratory traces may truly be so short, so the
    label is still believed.
    """
    in_ms = factor(str(times.attrs.get("units") or assume), "s") == 1e-3
    if not in_ms or times.chunks is not None or times.dtype.kind not in "iuf":
        return
    latest = np.fmax.reduce(np.abs(times.values), axis=None, initial=0)
    is_axis = times.dims == (times.name,) and times.size > 1
    # A wavelet, or a piece of a trace, may be only a few samples long, so there the step tells.
    if is_axis and times.name == "lag":
        is_small = np.abs(np.diff(times.values)).min() < LEAST_STEP_IN_MS
    else:
        is_small = latest < SURELY_SECONDS and not (is_axis and (times.values % 1 == 0).all())
    if latest and is_small:
        warn(
            f"{times.name} is labelled ms, and reaches only {latest:g}. It is taken as ms. If it "
            "has been divided by 1000, set its 'units' attribute to 's'."
        )


def sparse_times(time: xr.DataArray) -> xr.Variable:
    """The times of picked values, in seconds. With no units their size tells, as a step cannot."""
    doubt_stale_label(time)
    return convert(time, "s", assume="ms" if too_late_for_seconds(time) else "s").variable


def require_interval(dt: object, *, slowest: float = SLOWEST_STEP) -> float:
    """Return a sample interval in seconds, refusing one that is plainly in milliseconds."""
    if (seconds := require_positive("dt", dt)) >= slowest:
        raise InputError(f"dt is in seconds, so {seconds:g} is too long; 4 ms is dt=0.004.")
    return seconds
