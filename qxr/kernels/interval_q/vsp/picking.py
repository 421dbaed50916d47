"""The time of a VSP's direct wave: that of the main peak or trough of its first strong arrival."""

import numpy as np
import scipy

from qxr.kernels.core import resample
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.signals import segments
from qxr.kernels.core.types import Array

_OF_STRONGEST = 0.08
"""The share of a trace's strongest envelope that an arrival must reach. A tube wave may be ten
times the direct wave, and the side lobes of a correlated sweep are weaker than this."""

_CASING_SPEED, _CHIEF = 4700.0, 0.6
"""A wave in the steel casing, or crosstalk from the shot, comes sooner than at this many m/s. An
arrival as early as that must reach this share of the strongest, as one through granite does."""

_ABOVE_NOISE = 7.0  # times the envelope's lower quartile, which noise reaches once in a million
_NEIGHBOURS = 4  # on each side, whose trend a pick is checked against
_OFF_TREND = 0.75  # periods from that trend, beyond which a pick is of another wave


def first_breaks(traces: Array, distances: Array | None, dt: float, start: float = 0.0) -> Array:
    """Seconds after the first sample, on (trace,); NaN where there is no arrival.

    ``traces`` is (trace, sample), in order down the hole, and ``distances`` is each one's from the
    source. With those, each pick is checked against the trend of its neighbours.
    ``start`` is the time of the first sample.
    """
    traces = zero_filled(traces)[0].astype(float)
    traces -= np.median(traces, axis=1, keepdims=True)
    size = scipy.fft.next_fast_len(traces.shape[1] + 64)
    envelope = np.abs(scipy.signal.hilbert(traces, size))[:, : traces.shape[1]]
    peaks = envelope.max(axis=1, keepdims=True)
    floor = _ABOVE_NOISE * np.quantile(envelope[:, ::4], 0.25, axis=1, keepdims=True)
    strong = envelope > np.maximum(_OF_STRONGEST * peaks, floor)
    if distances is not None:
        too_early = start + dt * np.arange(traces.shape[1]) < distances[:, None] / _CASING_SPEED
        strong &= ~too_early | (envelope > _CHIEF * peaks)
    if not (live := strong.any(axis=1)).any():
        return np.full(len(traces), np.nan)

    period = _period(traces[live], envelope[live].argmax(axis=1))
    # An arrival is a strong sample whose envelope is the highest within about a period.
    highest = scipy.ndimage.maximum_filter1d(envelope, 2 * round(period) + 1, axis=1)
    arrivals = strong & (envelope == highest)
    found = np.where(live, arrivals.argmax(axis=1), np.nan)
    expected = found if distances is None else _trend(distances, found)
    # Where the first arrival is off the trend it was a burst of noise, and a later one may fit.
    misses = np.where(arrivals, np.abs(np.arange(traces.shape[1]) - expected[:, None]), np.inf)
    live &= misses.min(axis=1) < _OFF_TREND * period
    times = np.full(len(traces), np.nan)
    if live.any():
        times[live] = dt * _main_lobes(traces[live], misses[live].argmin(axis=1), period)
    return times


def runs_backwards(distances: Array, picks: Array) -> bool:
    """Whether the picks fail to get later with distance, as when depths are really heights."""
    known = np.isfinite(picks)
    if np.unique(distances[known]).size < 2:
        return False
    return bool(np.cov(distances[known], picks[known])[0, 1] <= 0)


def by_level(level: Array, values: Array) -> Array:
    """The mean of the finite ``values`` of each level's traces, or NaN."""
    known, count = np.isfinite(values), level.max() + 1
    totals = np.bincount(level[known], values[known], count)
    with np.errstate(invalid="ignore"):
        return totals / np.bincount(level[known], minlength=count)


def _period(traces: Array, peaks: Array) -> float:
    """The usual period of the strongest waves, in samples."""
    power = np.abs(scipy.fft.rfft(traces / np.abs(traces).max(axis=1, keepdims=True))) ** 2
    cycles = power @ np.fft.rfftfreq(traces.shape[1]) / power.sum(axis=1)
    rough = round(2 / np.median(cycles))
    # White noise raises the mean frequency of a whole trace, so it is measured again at the waves.
    cut = np.nan_to_num(segments(traces, peaks - 2 * rough, 4 * rough)) * np.hanning(4 * rough)
    power = np.abs(scipy.fft.rfft(cut)) ** 2
    return float(1 / np.median(power @ np.fft.rfftfreq(4 * rough) / power.sum(axis=1)))


def _trend(distances: Array, picks: Array) -> Array:
    """Each pick as its neighbours would put it, by a line that wild ones cannot turn."""
    known = np.flatnonzero(np.isfinite(picks))
    width = min(2 * _NEIGHBOURS + 1, known.size)
    first = (np.searchsorted(known, np.arange(picks.size)) - _NEIGHBOURS).clip(
        0, known.size - width
    )
    near = known[first[:, None] + np.arange(width)]
    along, times = distances[near] - distances[:, None], picks[near]
    one, other = np.triu_indices(width, 1)
    steps = along[:, other] - along[:, one]
    slopes = np.ma.masked_invalid(
        (times[:, other] - times[:, one]) / np.where(steps, steps, np.nan)
    )
    slope = np.ma.median(slopes, axis=1).filled(0) if one.size else np.zeros(picks.size)
    expected = np.median(times - slope[:, None] * along, axis=1)
    # Levels that are far apart may have any rock between them, so there a pick speaks for itself.
    spacing = np.abs(slope) * np.median(np.abs(np.diff(along, axis=1)), axis=1) if one.size else 0
    return np.where(np.abs(picks - expected) < spacing, picks, expected)


def _main_lobes(traces: Array, arrivals: Array, period: float) -> Array:
    """The sample, with its fraction, of the same lobe of each trace's pulse, whatever its sign."""
    reach = int(np.ceil(period)) + 1
    cut = np.nan_to_num(segments(traces, arrivals - reach, 2 * reach + 1))
    shapes = cut / np.linalg.norm(cut, axis=1, keepdims=True)
    pulse = np.linalg.eigh(shapes.T @ shapes)[1][:, -1]
    sizes = np.abs(cut)
    is_lobe = (sizes[:, 1:-1] >= sizes[:, :-2]) & (sizes[:, 1:-1] >= sizes[:, 2:])
    distance = np.abs(np.arange(1, 2 * reach) - np.abs(pulse).argmax())
    lobe = 1 + np.where(is_lobe, distance, np.inf).argmin(axis=1)
    around = np.take_along_axis(cut, lobe[:, None] + np.arange(-1, 2), axis=1)
    top = resample.vertex(*(around * np.sign(around[:, [1]])).T)
    return arrivals - reach + lobe + top.shift
