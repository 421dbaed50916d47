"""Short-time power spectra of traces, in a form that can be summed over neighbouring traces."""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.grid import Grid

_BALANCED_OVER = 17  # windows; balancing each by its own power would flatten its spectrum's peak
_OPENING = 6  # windows, about 0.7 s: enough to average out the ripple, and still little loss
_MUTED_SHARE = 0.02  # of a taper's sum, which may fall on zeros: its outer eighth at one end
_SILENT = 1e-5  # of a trace's mean energy: what a later filter may have leaked into a mute
_MUTE_GUARD = 0.08  # s under a mute, which its taper and NMO stretch have coloured
_BLOCK = 8  # samples whose energy is taken together in finding where the signal begins

# The signal begins where the energy first passes this many times that of the quietest early block
# (the water's noise), but that level is kept between these shares of the trace's mean energy.
_ABOVE_WATER, _ONSET_LIMITS = 12.0, (0.02, 0.5)
_WATER_BLOCKS = 4  # that count as early


class Spectra(NamedTuple):
    """What a trace adds to its bin. Every field is zero for a trace or a window that is unused."""

    power: Array  # (row, window, frequency), over the mean power of the windows around
    fold: Array  # (row, window): 1
    energy: Array  # (row, window): on the scale of ``power``
    moment: Array  # (row, window): that times the mean time of the energy
    opening: Array  # (row, frequency): the mean spectrum where the signal begins
    live: Array  # (row,): 1
    start: Array  # (row,): the time from which the trace is used
    end: Array  # (row,): and to which


def measure(traces: Array, start: Array, end: Array, *, grid: Grid) -> Spectra:
    """The spectra of the windows that lie between each trace's start and end, clear of mutes.

    Parameters
    ----------
    traces
        (row or 1, sample). NaN and runs of zeros are mutes.
    start, end
        (row or 1,), in seconds. NaN is no pick. A start of −inf is where the signal begins, and
        an end of inf the last live sample.
    """
    from qxr.kernels.interval_q.field import spectra_loops as loops

    traces = np.ascontiguousarray(per_row(traces, count_rows(traces, start, end))).view()
    traces.flags.writeable = False  # as the driver's are, so that the loops are compiled once
    filled, block_energy, last = loops.prepare(traces, _BLOCK)
    span = _signal_span(block_energy, last, grid)
    top = np.where(span.mute > grid.first_time, span.mute + _MUTE_GUARD, -np.inf)
    top = np.where(
        (start == -np.inf) & (span.onset > grid.first_time), np.maximum(top, span.onset), top
    )
    start = np.where(start == -np.inf, span.onset, np.maximum(start, span.mute))
    end = np.minimum(end, span.last)

    windows = loops.cut(filled, grid.taper.astype(filled.dtype), grid.hop)
    values, energy = scipy.fft.rfft(windows.samples), windows.energy
    begins = grid.centres - (grid.length - 1) / 2 * grid.dt

    live = (start < end) & (last >= 0)
    clear = (windows.muted <= _MUTED_SHARE * grid.taper.sum()) & (begins >= top[:, None])
    clear &= (energy > 0) & live[:, None]
    used = clear & grid.between(start, end)
    scale = _balance(energy, used)
    kept = slice(grid.windows[0], grid.windows[-1] + 1)
    return Spectra(
        power=loops.scaled_power(values, grid.bins.start, grid.frequency.size, scale)[:, kept],
        fold=used[:, kept],
        energy=(energy * scale)[:, kept],
        moment=((windows.moment * grid.dt + energy * begins) * scale)[:, kept],
        opening=_opening(
            values[..., grid.bins], energy, clear & grid.between(span.onset, span.last)
        ),
        live=live,
        start=np.where(live, start, 0),
        end=np.where(live, end, 0),
    )


class _Span(NamedTuple):
    """Times in seconds, on (row,)."""

    mute: Array  # where the mute at the top ends
    onset: Array  # where the signal begins, which may be under some water
    last: Array  # the last live sample


def _signal_span(energy: Array, last: Array, grid: Grid) -> _Span:
    """The span, from the ``energy`` on (row, block) and the index of the ``last`` live sample."""
    # The mean of the amplitudes, which one bright spot raises less than it does the energy's.
    mean = (np.sqrt(energy).sum(axis=1) / np.maximum((energy > 0).sum(axis=1), 1)) ** 2
    first = (energy > _SILENT * mean[:, None]).argmax(axis=1)
    leading = np.minimum(first[:, None] + 1 + np.arange(_WATER_BLOCKS), energy.shape[1] - 1)
    water = np.take_along_axis(energy, leading, axis=1).min(axis=1)
    level = np.clip(_ABOVE_WATER * water, *(share * mean for share in _ONSET_LIMITS))
    onset = (energy > level[:, None]).argmax(axis=1)
    samples = (first * _BLOCK, onset * _BLOCK, last)
    return _Span(*(grid.first_time + sample * grid.dt for sample in samples))


def _balance(energy: Array, used: Array) -> Array:
    """What brings each used window to the level of those around it; 0 for the others."""

    def around(values: Array) -> Array:
        half = _BALANCED_OVER // 2
        sums = np.pad(values, ((0, 0), (half + 1, half))).cumsum(axis=1, dtype=float)
        return sums[:, _BALANCED_OVER:] - sums[:, :-_BALANCED_OVER]

    return used * around(used) / (np.maximum(around(energy * used), energy) + 1e-30)


def _opening(values: Array, energy: Array, usable: Array) -> Array:
    """The mean of the first usable windows' power spectra, each over its own energy."""
    rows, first = np.arange(len(usable))[:, None], np.argsort(~usable, kind="stable")[:, :_OPENING]
    weights = usable[rows, first] / (energy[rows, first] + 1e-30)
    chosen = values[rows, first]
    return np.einsum("rwf,rw->rf", chosen.real**2 + chosen.imag**2, weights)
