"""What thin beds do to a VSP's direct wave.

Their multiples take high frequencies out of the pulse, as loss does, and the reflections from just
under a receiver put ripple on its spectrum. The logs give both, as a filter H for each receiver.
Dividing the traces by H before they are gated leaves the rocks' own loss, whatever the wavelet is.
H and its inverse are causal, so the division is done at damped frequencies, as in
``propagation.recording``, and late reflections do not wrap round.

With no logs, the ripple still shows how strong the beds are. Source: O'Doherty and Anstey,
"Reflections on amplitudes".
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.signals import ramp, time_scale, tukey
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import vertical
from qxr.kernels.propagation.vertical import Column
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, dispersion
from qxr.kernels.spectral.windows.gates import Segments

_WRAPPED = 0.01  # the share of its strength with which a late reflection comes round a segment
_BEYOND_BAND = 1.4  # times the band's top, by which H has faded to 1
_SEGMENT_TAPERED = 0.2  # of a segment

_RIPPLE_TIME = 0.085
"""The variance of the ripple in ln |D| is this many gate lengths times P, the reflectivity's power
in each second of two-way time: half of the taper's energy after its middle, less the part that is
taken for a tilt or a bend."""

_BLUENESS = 0.8
"""P grows as f to about this power in real wells. The direct wave keeps exp(−Pt), so its apparent
1/Q is (dP/df)/π."""


class Unscattered(NamedTuple):
    """On (trace, ...)."""

    samples: Array  # each segment, divided by H
    transmitted: Array  # (trace, frequency): ln |H| of the downgoing wave alone


def without(
    waves: Segments, column: Column, depths: Array, middle: float, top: float
) -> Unscattered:
    """The segments from ``depths`` in the ``column``, given the band's ``middle`` and ``top``."""
    size, f = waves.samples.shape[1], waves.frequency
    if depths.min() < 0:  # above the logs, the rock is taken to be as at their top
        column, depths = column.raised(-depths.min()), depths - depths.min()
    sigma = -np.log(_WRAPPED) / (size * waves.dt)
    count = int(np.searchsorted(f, _BEYOND_BAND * top))
    damped = f[:count] - 1j * sigma / (2 * np.pi)
    law = dispersion(damped, DEFAULT_REFERENCE_FREQUENCY / time_scale(waves.dt))
    found = vertical.waves(column, depths, damped, law)

    # H is what the beds add to a wave that only travels and is absorbed.
    seconds = column.thickness / column.vp[:-1]
    ends = np.append(column.tops, max(depths.max(), column.tops[-1]) * 1.01)
    seconds = np.append(seconds, (ends[-1] - ends[-2]) / column.vp[-1])
    time, loss = (
        np.interp(depths, ends, np.append(0, np.cumsum(seconds * factor)))[:, None]
        for factor in (1, column.inverse_q)
    )
    down = found.down * np.exp(2j * np.pi * damped * (time + loss * law))
    # Its scale and its delay go too, so that the pulse stays in the middle of its gate.
    centre = int(np.abs(f[:count] - middle).argmin())
    delay = -np.unwrap(np.angle(down[:, : centre + 1]))[:, -1:] / (2 * np.pi * f[centre])
    down *= np.exp(2j * np.pi * damped * delay)
    down /= np.abs(down[:, [centre]])

    inverse = np.ones((len(depths), f.size), complex)
    fading = ramp((f[count - 1] - f[:count]) / max(f[count - 1] - top, f[1]))
    inverse[:, :count] += fading * (found.down / (down * (found.down + found.up)) - 1)
    damping = np.exp(-sigma * waves.lags.astype(float))
    tapered = waves.samples * damping * tukey(waves.lags / waves.lags[0], _SEGMENT_TAPERED)
    samples = scipy.fft.irfft(scipy.fft.rfft(tapered) * inverse, size) / damping
    transmitted = np.pad(np.log(np.abs(down)), ((0, 0), (0, f.size - count)))
    return Unscattered(samples.astype(np.float32), transmitted)


def adjusted(column: Column, strength: float, slower: Array | float) -> Column:
    """The column with its reflections ``strength`` times as strong, and its layers ``slower``.

    A negative strength turns the upgoing waves over, as a hydrophone records them.
    """
    impedance = column.rho * column.vp
    vp = column.vp / slower
    return column._replace(vp=vp, rho=(impedance / impedance[0]) ** strength / vp)


def likely_inverse_q(ripple: float, length: float, middle: float) -> float:
    """The apparent 1/Q of beds that give this variance of ``ripple``, in gates so long."""
    return _BLUENESS * max(ripple, 0) / (_RIPPLE_TIME * length) / (np.pi * middle)
