"""Short-time power spectra of traces, summed over bins of neighbouring traces."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.grid import SILENCE, FieldGrid

_BALANCED_OVER = 17  # windows; balancing each by itself would flatten its spectrum's peak
_SHALLOW = 6  # windows, about 0.7 s: enough to average out the ripple, and still little loss
_MUTED_SHARE = 0.02  # of a taper's sum, which may fall on zeros: its outer eighth at one end
_SILENT = 1e-5  # of a trace's mean energy: what a later filter may have leaked into a mute
_MUTE_GUARD = 0.08  # s under a mute, which its taper and NMO stretch have coloured
_BLOCK = 8  # samples whose energy is taken together in finding where the signal begins

# The signal begins where the energy first passes this many times that of the quietest early block
# (the water's noise), but that level is kept between these shares of the trace's mean energy.
_ABOVE_WATER, _ONSET_LIMITS = 12.0, (0.02, 0.5)
_WATER_BLOCKS = 4  # that count as early


class BinSpectra(NamedTuple):
    """Sums over the traces of a bin. A trace or a window that is unused adds nothing."""

    power: Array  # (..., window, frequency), each trace's over the mean of its windows around
    shared: Array  # (..., window, frequency): the part of that which neighbours share
    fold: Array  # (..., window): 1
    energy: Array  # (..., window): on the scale of ``power``
    moment: Array  # (..., window): that times the mean time of the energy
    shallow: Array  # (..., frequency): the mean spectrum where the signal begins
    live: Array  # 1
    start: Array  # the time from which the trace is used
    end: Array  # and to which

    @staticmethod
    def shapes(grid: FieldGrid) -> Any:
        """Each field's shape for one bin."""
        windows, frequencies = grid.windows.shape, grid.frequency.shape
        cells = windows + frequencies
        return BinSpectra._make([cells, cells, windows, windows, windows, frequencies, (), (), ()])


class Recorded(NamedTuple):
    """One trace's times, in seconds."""

    start: Array  # as given to ``measure``
    end: Array
    first: Array  # between which it is used; NaN if it is not
    last: Array

    @staticmethod
    def shapes() -> Any:
        """Each field's shape for one trace."""
        return Recorded._make([()] * 4)


def measure(
    traces: Array, slots: Array, start: Array, end: Array, *, count: int, grid: FieldGrid
) -> tuple[BinSpectra, Recorded]:
    """The spectra of the windows that lie between each trace's start and end, clear of mutes.

    The results are on (row, slot, ...) and on (row, member).

    Parameters
    ----------
    traces
        (row or 1, member, sample): runs of neighbours. NaN and runs of zeros are mutes.
    slots
        (row or 1, member): which of the run's ``count`` bins each trace is in, or −1 for none.
    start, end
        (row or 1, member), in seconds. NaN is no pick. A start of −inf is where the signal begins,
        and an end of inf the last live sample.
    """
    from qxr.kernels.interval_q.field import spectra_loops as loops

    rows = count_rows(traces, slots, start, end)
    slots, picks = per_row(slots, rows), (per_row(start, rows), per_row(end, rows))
    start, end = np.where(slots < 0, np.nan, start).ravel(), per_row(end, rows).ravel()
    traces = np.ascontiguousarray(per_row(traces, rows)).reshape(slots.size, -1)
    traces.flags.writeable = False  # as the driver's are, so that the loops are compiled once
    filled = np.empty_like(traces)  # numpy allocates large arrays faster than the loops can
    block_energy, last = loops.prepare(traces, _BLOCK, filled)
    mute, onset, latest = _signal_span(block_energy, last, grid)
    top = np.where(mute > grid.first_time, mute + _MUTE_GUARD * grid.scale, -np.inf)
    top = np.where((start == -np.inf) & (onset > grid.first_time), np.maximum(top, onset), top)
    start = np.where(start == -np.inf, onset, np.maximum(start, mute))
    end = np.minimum(end, latest)

    windows = np.empty((len(filled), grid.centres.size, grid.length), filled.dtype)
    energy, moment, muted = loops.cut(filled, grid.taper.astype(filled.dtype), grid.hop, windows)
    values = scipy.fft.rfft(windows)
    begins = grid.centres - (grid.length - 1) / 2 * grid.dt
    live = (start < end) & (last >= 0)
    below = begins > top[:, None] - grid.dt / 2  # to the nearest sample, so rounding cannot decide
    clear = (muted <= _MUTED_SHARE * grid.taper.sum()) & below & (energy > 0) & live[:, None]
    used = clear & grid.between(start, end)
    scale = _balance(energy, used)
    kept = slice(grid.windows[0], grid.windows[-1] + 1)
    shallow = _shallow(values[..., grid.bins], energy, clear & grid.between(onset, latest))

    power, shared = np.zeros((2, rows, count, grid.windows.size, grid.frequency.size))
    by_run = (np.split(part[:, kept], rows) for part in (values, scale))
    for row, (run, its_scale) in enumerate(zip(*by_run, strict=True)):
        coherence = loops.add_run(run, its_scale, slots[row].copy(), grid.bins.start, power[row])
        shared[row] = power[row] * coherence
    in_slot = (slots[:, None] == np.arange(count)[:, None]).astype(float)

    def summed(each: Array) -> Array:
        total = np.einsum("rsm,rmv->rsv", in_slot, each.reshape(*slots.shape, -1))
        return total.reshape(rows, count, *each.shape[1:])

    spectra = BinSpectra(
        power=power,
        shared=shared,
        fold=summed(used[:, kept]),
        energy=summed((energy * scale)[:, kept]),
        moment=summed(((moment * grid.dt + energy * begins) * scale)[:, kept]),
        shallow=summed(shallow),
        live=summed(live),
        start=summed(np.where(live, start, 0)),
        end=summed(np.where(live, end, 0)),
    )
    first, last = (np.where(live, times, np.nan).reshape(slots.shape) for times in (start, end))
    return spectra, Recorded(*picks, first, last)


def _signal_span(energy: Array, last: Array, grid: FieldGrid) -> Array:
    """The seconds at which each row's mute ends, its signal begins under any water, and it ends.

    ``energy`` is on (row, block), and ``last`` is the index of the last live sample.
    """
    # The mean of the amplitudes, which one bright spot raises less than it does the energy's.
    mean = (np.sqrt(energy).sum(axis=1) / np.maximum((energy > 0).sum(axis=1), 1)) ** 2
    first = (energy > _SILENT * mean[:, None]).argmax(axis=1)
    leading = np.minimum(first[:, None] + 1 + np.arange(_WATER_BLOCKS), energy.shape[1] - 1)
    water = np.take_along_axis(energy, leading, axis=1).min(axis=1)
    level = np.clip(_ABOVE_WATER * water, *(share * mean for share in _ONSET_LIMITS))
    onset = (energy > level[:, None]).argmax(axis=1)
    return grid.first_time + np.array([first * _BLOCK, onset * _BLOCK, last]) * grid.dt


def _balance(energy: Array, used: Array) -> Array:
    """What brings each used window to the level of those around it; 0 for the others."""
    means = scipy.ndimage.uniform_filter1d([used, energy * used], _BALANCED_OVER, mode="constant")
    count, total = _BALANCED_OVER * means
    return used * count / (np.maximum(total, energy) + SILENCE)


def _shallow(values: Array, energy: Array, usable: Array) -> Array:
    """The mean of the first usable windows' power spectra, each over its energy."""
    rows, first = np.arange(len(usable))[:, None], np.argsort(~usable, kind="stable")[:, :_SHALLOW]
    weights = usable[rows, first] / (energy[rows, first] + SILENCE)
    chosen = values[rows, first]
    return np.einsum("rwf,rw->rf", chosen.real**2 + chosen.imag**2, weights)
