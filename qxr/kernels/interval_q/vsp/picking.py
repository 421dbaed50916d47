"""The time of a VSP's direct wave: that of the main peak or trough of its first strong arrival.

Each trace's envelope first shows roughly where that is. The pulse is then followed from the
clearest level up and down the hole, by its likeness to those of the levels before it. So every pick
is on the same lobe, and a weak level is looked at only where its neighbours put the wave. Times are
in samples.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core import resample
from qxr.kernels.core.signals import fade
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp.layout import Receivers
from qxr.kernels.rocks.properties import FASTEST_ROCK

_SLOWEST_SOIL = 30.0  # m/s of S waves, in peat
_RADAR = (3e7, 3e8)  # m/s, in water and in air
_CASING = 4700.0  # m/s. A weak arrival that is faster may be in the steel
_TUBE = (1000.0, 1550.0)  # m/s, of a wave in the fluid of a hole in firm rock

_OF_STRONGEST = 0.08
"""The share of a trace's strongest envelope that an arrival must reach. A tube wave may be ten
times the direct wave, and the side lobes of a correlated sweep are weaker than this."""

_CHIEF = 0.6  # the share from which an arrival is the trace's chief one, however early it is
_ABOVE_NOISE = 7.0  # times the envelope's lower quartile, which noise reaches once in a million
_WHERE_EXPECTED = 4.0  # the same, within half a period of a given time: once in 100
_LOW_PASS = (3.5, 7.0)  # times the dominant frequency, between which noise is faded out
_NEIGHBOURS = 4  # on each side, whose trend a pick is checked against
_MOST = 0.7  # of the levels, on which an arrival must show to be a wave of its own
_ALIKE = 0.8  # the correlation with the levels before, from which a pulse guides those after it
_MEMORY = 0.7  # the share of the guiding pulse that stays from one level to the next


class Picks(NamedTuple):
    """On (trace,), in seconds after the first sample; NaN where there is none."""

    times: Array
    rival: Array  # of another wave that the user may have meant, and else all NaN


def first_breaks(
    traces: Array, distances: Array | None, dt: float, start: float = 0.0, near: Array | None = None
) -> Picks:
    """The picks of finite ``traces`` on (trace, sample), which are in order down the hole.

    ``distances`` is each one's from the source; without them, picks follow no trend. ``start`` is
    the time of the first sample. ``near`` has rough times after the shot, which choose the arrival.
    """
    nothing = np.full(len(traces), np.nan)
    if not traces.any():
        return Picks(nothing, nothing)
    period, width = dominant_period(traces), 1
    analytic = _analytic(traces, period)
    # Channels that are too weak alone, as a fibre's may be, are averaged with more and more others.
    while ((snr := _snr(analytic)).max(axis=1) > _ABOVE_NOISE).mean() < _MOST:
        if distances is None or 16 * (width := 3 * width) > len(traces):
            break
        analytic = _analytic(scipy.ndimage.uniform_filter1d(traces, width, axis=0), period)

    # An arrival is a strong sample whose envelope is the highest within about a period.
    size = snr / (snr.max(axis=1, keepdims=True) + 1e-300)
    highest = scipy.ndimage.maximum_filter1d(size, 2 * round(period) + 1, axis=1)
    size = size * ((size == highest) & (size > _OF_STRONGEST) & (snr > _ABOVE_NOISE))
    if not size.any():
        return Picks(nothing, nothing)
    time = start + dt * np.arange(traces.shape[1])
    if near is not None:
        nearest = np.where(size > 0, np.abs(time - near[:, None]), np.inf).argmin(axis=1)
        rough, rival = np.where(size.any(axis=1), nearest, np.nan), nothing
    elif distances is None:
        rough, rival = _first(size), nothing
    else:
        rough, rival = _chosen(size, distances, time)
    expected = rough if distances is None else _trend(distances, rough)
    return Picks(dt * _followed(analytic.real, snr, expected, period), dt * rival)


def speed(distances: Array, times: Array) -> float:
    """The usual speed of a wave down the hole, in m/s, from levels half of the array apart."""
    known = np.flatnonzero(np.isfinite(times))
    known = known[np.argsort(distances[known], kind="stable")]
    if np.unique(distances[known]).size < 2:
        return np.nan
    upper, lower = known[: known.size // 2], known[-(known.size // 2) :]
    slowness = (times[lower] - times[upper]) / (distances[lower] - distances[upper])
    return float(1 / np.nanmedian(slowness))


def why_impossible(times: Array, where: Receivers) -> str:
    """Why no wave can have given these picks; or nothing, if one can."""
    found = speed(where.distance, times)
    # A wave from far beside the well may seem of any speed.
    fastest = FASTEST_ROCK if np.median(where.offset) < np.median(where.height) else np.inf
    if np.isnan(found) or _SLOWEST_SOIL < found < fastest or _RADAR[0] < found < _RADAR[1]:
        return ""
    if 0 < found < np.inf:
        return f"The first breaks imply a velocity of {found:,.0f} m/s, which no rock has."
    return "The first breaks do not get later with receiver_depth."


def dominant_period(traces: Array) -> float:
    """From the traces' mean power spectrum, squared so that white noise counts little."""
    power = np.abs(scipy.fft.rfft(traces)) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    weights = (power - np.median(power)).clip(0) ** 2 + 1e-300
    return float(min(weights.sum() / (weights @ np.fft.rfftfreq(traces.shape[1])), traces.shape[1]))


def _analytic(traces: Array, period: float) -> Array:
    """The analytic traces, without the noise above the pulse's band."""
    size = scipy.fft.next_fast_len(traces.shape[1] + 4 * round(period))
    passed = 1 - fade(np.fft.rfftfreq(size) * period, _LOW_PASS)
    return scipy.fft.ifft(scipy.fft.rfft(traces, size) * passed, size)[:, : traces.shape[1]]


def _snr(analytic: Array) -> Array:
    """The envelope over its lower quartile."""
    envelope = np.abs(analytic)
    least = 1e-6 * envelope.max(axis=1, keepdims=True) + 1e-300
    return envelope / (np.quantile(envelope[:, ::4], 0.25, axis=1, keepdims=True) + least)


def _first(size: Array) -> Array:
    return np.where(size.any(axis=1), (size > 0).argmax(axis=1), np.nan)


def _chosen(size: Array, distances: Array, time: Array) -> tuple[Array, Array]:
    """The direct wave, and a rival, among arrivals whose ``size`` is on (trace, sample).

    It is the first, unless that is weak and as fast as steel. But if the next is a tube wave, then
    the rock itself is so fast. A wave that is passed over on most levels is the rival.
    """

    def first_within(fastest: float) -> Array:
        return _first(size * ((time > distances[:, None] / fastest) | (size > _CHIEF)))

    first, slower = first_within(FASTEST_ROCK), first_within(_CASING)
    next_speed = speed(distances, np.where(slower > first, slower, np.nan) * (time[1] - time[0]))
    chosen = first if _TUBE[0] < next_speed < _TUBE[1] else slower
    at_chosen = size[np.arange(len(size)), np.nan_to_num(chosen).astype(int)]
    strongest = np.where((at_chosen < _CHIEF) & np.isfinite(chosen), size.argmax(axis=1), np.nan)
    rival = np.where(first < chosen, first, np.nan)
    rival = rival if np.isfinite(rival).mean() > _MOST else strongest
    return chosen, rival if np.isfinite(rival).mean() > _MOST else np.full(len(size), np.nan)


def _trend(distances: Array, picks: Array) -> Array:
    """Each pick as its neighbours put it, by a line that wild ones cannot turn."""
    known = np.flatnonzero(np.isfinite(picks))
    width = min(2 * _NEIGHBOURS + 1, known.size)
    first = np.searchsorted(known, np.arange(picks.size)) - _NEIGHBOURS
    near = known[first.clip(0, known.size - width)[:, None] + np.arange(width)]
    along, times = distances[near] - distances[:, None], picks[near]
    one, other = np.triu_indices(width, 1)
    slopes = np.ma.masked_invalid(
        (times[:, other] - times[:, one]) / (along[:, other] - along[:, one])
    )
    slope = np.ma.median(slopes, axis=1).filled(0) if one.size else np.zeros(picks.size)
    expected = np.median(times - slope[:, None] * along, axis=1)
    # Levels that are far apart may have any rock between them, so there a pick speaks for itself.
    spacing = np.abs(slope) * np.median(np.abs(np.diff(along, axis=1)), axis=1) if one.size else 0
    return np.where(np.abs(picks - expected) < spacing, picks, expected)


def _followed(traces: Array, snr: Array, expected: Array, period: float) -> Array:
    """The picks, given where each is ``expected``."""
    reach, search = int(np.ceil(0.75 * period)), int(np.ceil(period / 2))
    lags, picks = np.arange(-search, search + 1), np.full(len(traces), np.nan)
    places = np.nan_to_num(expected).round().astype(int).clip(0, traces.shape[1] - 1)
    at_places = snr[np.arange(len(traces)), places]
    clearest = int(np.where(np.isfinite(expected), at_places, 0).argmax())
    margin = reach + 2 * search  # samples by which a pulse may run off its trace
    padded = np.pad(traces, ((0, 0), (margin, margin)))

    def around(row: int, middle: int, half: int) -> Array:
        return padded[row, margin + middle - half : margin + middle + half + 1]

    lobe = places[clearest] + lags[np.abs(around(clearest, places[clearest], search)).argmax()]
    for way, stop in ((1, len(traces)), (-1, -1)):
        # The lobe lies as far from its expected time as it last did, unless that has run away.
        pulse, late = _unit(around(clearest, lobe, reach)), lobe - expected[clearest]
        for row in range(clearest, stop, way):
            time = expected[row] + (late if abs(late) < period else 0)
            if not 0 <= time < traces.shape[1] - 1:
                continue
            cut = np.lib.stride_tricks.sliding_window_view(
                around(row, round(time), reach + search), pulse.size
            )
            # A reversed pulse is much like one half a period away, so the nearer counts more.
            best = int((np.abs(cut @ pulse) * np.exp(-((lags / period) ** 2))).argmax())
            found = int(np.clip(round(time) + lags[best], 0, traces.shape[1] - 1))
            correlation = _unit(cut[best]) @ pulse
            is_in_place = abs(correlation) > _ALIKE or abs(lags[best]) < period / 4
            if is_in_place and snr[row, found] > _WHERE_EXPECTED:
                polarity = np.sign(correlation * pulse[reach])
                picks[row] = found + _top(polarity * around(row, found, search // 2 + 1))
                if abs(correlation) > _ALIKE:
                    late = picks[row] - expected[row]
                    latest = np.sign(correlation) * _unit(around(row, round(picks[row]), reach))
                    pulse = _unit(_MEMORY * pulse + (1 - _MEMORY) * latest)
    return picks


def _unit(values: Array) -> Array:
    return values / (np.linalg.norm(values) + 1e-300)


def _top(values: Array) -> float:
    """How far after the middle of ``values`` their peak lies; 0 if it is at an end."""
    peak = int(values.argmax())
    if peak in (0, values.size - 1):
        return 0.0
    between = resample.vertex(*values[peak - 1 : peak + 2, None]).shift[0]
    return peak - values.size // 2 + float(between)
