"""Where an event's neighbours are, from the peaks of two envelopes of its trace.

The *sharp* envelope uses the trace's whole band. It separates close events, but a wavelet with
steep band edges has side lobes in it. The *smooth* one is taken under a sin³ window on the band. It
has almost no side lobes, and so shows weak events that are farther off. A side lobe is told from an
event by its mirror image: it has an equal on the other side of the main peak.

The method is qxr's own. The heights below are shares of the picked event's peak.
"""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_HARMLESS = 0.02
"""A lower peak is ignored. It is too weak to change a band by 5%, if its spectrum is like the
event's."""

_SHARP_LOBE = 0.3
"""A higher peak in the sharp envelope is an event, even if it has a mirror image. The highest side
lobe of a flat band, that of a sinc, is 0.22."""

_SMOOTH_LOBE = 0.04
"""The same limit in the smooth envelope. A flat band's side lobe there is 0.011, and the rest
allows for bands that are not flat. Below either limit, two weak neighbours that mirror each other
are missed."""

_LOPSIDED = 2
"""A peak this many times as high as its mirror image is no side lobe. A smaller ratio would find
more weak neighbours, and mistake more side lobes that noise has made uneven."""

_SHOULDER = 2
"""A pick that is more than this many half widths from the peak uphill is on another event. A
Gaussian peak has fallen to a sixteenth of its height there."""

_UP, _DOWN = -1, 1


@compiled()
def find(sharp: Array, smooth: Array, picks: Array, slack: int) -> Array:
    """On (row, 3), the sample indices of the neighbour above, the picked event and the one below.

    The event is the peak uphill from its pick, and a neighbour is NaN if there is none. The two
    envelopes are on (row, sample). ``picks`` are indices on (row,), and may be ``slack`` off.
    """
    events = np.empty((len(picks), 3))
    for row, pick in enumerate(picks):
        event = peak = _climb(sharp[row], pick, slack)
        smooth_peak = _climb(smooth[row], pick, slack)
        above = np.fmax(
            _nearest(sharp[row], peak, _UP, _SHARP_LOBE),
            _nearest(smooth[row], smooth_peak, _UP, _SMOOTH_LOBE),
        )
        below = np.fmin(
            _nearest(sharp[row], peak, _DOWN, _SHARP_LOBE),
            _nearest(smooth[row], smooth_peak, _DOWN, _SMOOTH_LOBE),
        )
        away_from_pick = _UP if pick > peak else _DOWN
        half_width = _half_width(sharp[row], peak, away_from_pick)
        if abs(pick - peak) > max(_SHOULDER * half_width, slack):
            # The pick is on a shoulder, and the climb has reached a stronger neighbour.
            event = pick
            above, below = (float(peak), below) if peak < pick else (above, float(peak))
        events[row, 0], events[row, 1], events[row, 2] = above, event, below
    return events


@compiled()
def _climb(level: Array, pick: int, slack: int) -> int:
    """The peak uphill from the highest sample within ``slack`` of the pick."""
    first = max(pick - slack, 0)
    peak = first + int(level[first : pick + slack + 1].argmax())
    while peak + 1 < len(level) and level[peak + 1] > level[peak]:
        peak += 1
    while peak > 0 and level[peak - 1] > level[peak]:
        peak -= 1
    return peak


@compiled()
def _half_width(level: Array, peak: int, way: int) -> int:
    """The samples in one direction from a peak to half its height."""
    half = 1
    while 0 <= peak + way * half < len(level) and level[peak + way * half] > level[peak] / 2:
        half += 1
    return half


@compiled()
def _nearest(level: Array, peak: int, way: int, lobe: float) -> float:
    """The nearest peak in the direction ``way`` that is not a side lobe, or NaN if none is."""
    last = len(level) - 1
    slack = _half_width(level, peak, way) // 2
    harmless = _HARMLESS * level[peak]
    for k in range(peak + way, last + 1 if way == _DOWN else -1, way):
        onward = level[min(max(k + way, 0), last)]
        if level[k] <= level[k - way] or level[k] < onward or level[k] < harmless:
            continue
        # The level as far from the peak on its other side; the peak's if that is off the trace.
        mirror, mirrored = 2 * peak - k, level[peak]
        if 0 <= mirror <= last:
            mirrored = level[max(mirror - slack, 0) : mirror + slack + 1].max()
        if level[k] > min(_LOPSIDED * mirrored + harmless, lobe * level[peak]):
            return k
    return np.nan
