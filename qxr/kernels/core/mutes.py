"""Which samples hold data. A mute is NaN, or a run of zeros at either end of a trace."""

import numpy as np

from qxr.kernels.core.types import Array


def zero_filled(traces: Array) -> tuple[Array, Array | None]:
    """The traces with their non-finite samples at zero, and where those are.

    ``traces`` has any shape. The second result is None if every sample is finite, and the
    traces are then not copied.
    """
    finite = np.isfinite(traces)
    if finite.all():
        return traces, None
    return np.where(finite, traces, 0), ~finite


def recorded(traces: Array) -> Array:
    """Where traces on (..., sample) hold data: finite, and not a leading or trailing zero."""
    finite = np.isfinite(traces)
    signal = finite & (traces != 0)
    first = signal.argmax(axis=-1)[..., None]
    stop = traces.shape[-1] - signal[..., ::-1].argmax(axis=-1)[..., None]
    index = np.arange(traces.shape[-1])
    return finite & (index >= first) & (index < stop) & signal.any(axis=-1)[..., None]
