"""Which samples hold data. A mute is NaN, or a run of zeros at either end of a trace."""

import numpy as np

from qxr.kernels.core.types import Array

_HUGE = 1e29
"""Processing systems mark a bad sample with 1e30, or with the largest number that they hold."""

_SPIKE = 1e9
"""How many times its trace's median a huge sample must be, to be such a mark and not the scale."""


def zero_filled(traces: Array) -> tuple[Array, Array | None]:
    """The traces with their bad samples at zero, and where those are.

    ``traces`` is (..., sample). A bad sample is not finite, or is a mark such as 3e38. The second
    result is None if there are none, and the traces are then not copied.
    """
    is_real = traces.dtype.kind == "f" and traces.size > 0
    if is_real and traces.min() > -_HUGE and traces.max() < _HUGE:
        return traces, None
    sound = np.isfinite(traces)
    if is_real and (huge := sound & (np.abs(traces) >= _HUGE)).any():
        usual = np.median(np.abs(np.where(sound, traces, 0)) / 2, axis=-1, keepdims=True)
        sound &= ~(huge & (np.abs(traces) / _SPIKE > usual))
    if sound.all():
        return traces, None
    return np.where(sound, traces, 0), ~sound


def recorded(traces: Array) -> Array:
    """Where traces on (..., sample) hold data: finite, and not a leading or trailing zero."""
    finite = np.isfinite(traces)
    signal = finite & (traces != 0)
    first = signal.argmax(axis=-1)[..., None]
    stop = traces.shape[-1] - signal[..., ::-1].argmax(axis=-1)[..., None]
    index = np.arange(traces.shape[-1])
    return finite & (index >= first) & (index < stop) & signal.any(axis=-1)[..., None]
