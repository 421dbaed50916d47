"""Where an event's neighbours are, from the peaks of two envelopes of its trace.

The sharp envelope parts close events, but a wavelet with steep band edges has side lobes in it.
The smooth one has next to none, and shows weak events that stand farther off.
"""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

# Heights as fractions of the event's.
_HARMLESS = 0.02  # too weak to change a band by 5%
_SHARP_LOBE, _SMOOTH_LOBE = 0.3, 0.04  # the loudest side lobe in each envelope


@compiled()
def find(sharp: Array, smooth: Array, picks: Array, slack: int) -> Array:
    """For each trace, the samples of the nearest neighbour above, the event, and the one below.

    The event is the peak that lies uphill from the pick, which may be ``slack`` samples off.
    NaN stands for no neighbour.
    """
    out = np.empty((len(picks), 3))
    for row in range(len(picks)):
        event, broad = _climb(sharp[row], picks[row], slack), _climb(smooth[row], picks[row], slack)
        above = np.fmax(
            _nearest(sharp[row], event, -1, _SHARP_LOBE),
            _nearest(smooth[row], broad, -1, _SMOOTH_LOBE),
        )
        below = np.fmin(
            _nearest(sharp[row], event, 1, _SHARP_LOBE),
            _nearest(smooth[row], broad, 1, _SMOOTH_LOBE),
        )
        way = 1 if picks[row] > event else -1
        if abs(picks[row] - event) > max(2 * _half_width(sharp[row], event, -way), slack):
            # The pick is on a shoulder, and the climb has reached a stronger neighbour.
            above, below = (float(event), below) if way > 0 else (above, float(event))
            event = picks[row]
        out[row, 0], out[row, 1], out[row, 2] = above, event, below
    return out


@compiled()
def _climb(level: Array, pick: int, slack: int) -> int:
    first = max(pick - slack, 0)
    peak = first + int(level[first : pick + slack + 1].argmax())
    while peak + 1 < len(level) and level[peak + 1] > level[peak]:
        peak += 1
    while peak > 0 and level[peak - 1] > level[peak]:
        peak -= 1
    return peak


@compiled()
def _half_width(level: Array, peak: int, way: int) -> int:
    half = 1
    while 0 <= peak + way * half < len(level) and level[peak + way * half] > level[peak] / 2:
        half += 1
    return half


@compiled()
def _nearest(level: Array, peak: int, way: int, lobe: float) -> float:
    """The first peak in one direction. Side lobes are weak, and stand on both sides alike."""
    last, slack = len(level) - 1, _half_width(level, peak, way) // 2
    for k in range(peak + way, last + 1 if way > 0 else -1, way):
        onward = level[min(max(k + way, 0), last)]
        if level[k] <= level[k - way] or level[k] < onward or level[k] < _HARMLESS * level[peak]:
            continue
        mirror, echo = 2 * peak - k, 0.0
        for j in range(max(mirror - slack, 0), min(mirror + slack, last) + 1):
            echo = max(echo, level[j])
        if mirror < 0 or mirror > last:
            echo = level[peak]
        if level[k] > min(2 * echo + _HARMLESS * level[peak], lobe * level[peak]):
            return k
    return np.nan
