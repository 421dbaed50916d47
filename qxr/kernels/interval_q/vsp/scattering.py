"""What thin beds do to a VSP's direct wave.

Their multiples take high frequencies out of the pulse, as loss does, and the reflections from just
under a receiver put ripple on its spectrum. The logs give both, as a filter H for each receiver.
Dividing the traces by H before they are gated leaves the rocks' own loss, whatever the wavelet is.
H and its inverse are causal, so the division is done at damped frequencies, as in
``propagation.recording``, and late reflections do not wrap round.

With no logs, the ripple still shows how strong the beds are. Source: O'Doherty and Anstey,
"Reflections on amplitudes".
"""

import numpy as np
import scipy

from qxr.kernels.core.signals import ramp, time_scale, tukey
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp.arrivals import DirectWaves
from qxr.kernels.interval_q.vsp.layout import FEWEST_LEVELS
from qxr.kernels.interval_q.vsp.rays import extended
from qxr.kernels.interval_q.vsp.spectra import Round
from qxr.kernels.propagation import vertical
from qxr.kernels.propagation.vertical import Column
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, dispersion

_WRAPPED = 0.01  # the share of its strength with which a late reflection comes round a segment
_BEYOND_BAND = 1.4  # times the band's top, by which H has faded to 1
_SEGMENT_TAPERED = 0.2  # of a segment
_MOST_DRIFT = 1.15  # the factor by which dispersion and a damaged hole can part logs from a VSP
_LOSSIEST = 0.2  # the 1/Q up to which the law of loss holds

_RIPPLE_TIME = 0.085
"""The variance of the ripple in ln |D| is this many gate lengths times P, the reflectivity's power
in each second of two-way time: half of the taper's energy after its middle, less the part that is
taken for a tilt or a curvature."""

_BLUENESS = 0.8
"""P grows as f to about this power in real wells. The direct wave keeps exp(−Pt), so its apparent
1/Q is (dP/df)/π."""


def without(waves: DirectWaves, found: Round, logs: Column, strength: float) -> tuple[Array, Array]:
    """Each segment divided by H; and ln |H| of the downgoing wave alone, on (wave, frequency).

    The beds reflect at ``strength`` times that of the ``logs``. A negative one turns the upgoing
    waves over, as a hydrophone records them.
    """
    column, depths = _as_seen(waves, found, logs, strength), waves.where.in_column
    cut, f = waves.segments, waves.frequency
    size, top = cut.samples.shape[1], f[found.spectra.weights.any(axis=0)][-1]
    if depths.min() < 0:  # above the logs, the rock is taken to be as at their top
        column, depths = column.raised(-depths.min()), depths - depths.min()
    sigma = -np.log(_WRAPPED) / (size * cut.dt)
    count = int(np.searchsorted(f, _BEYOND_BAND * top))
    damped = f[:count] - 1j * sigma / (2 * np.pi)
    law = dispersion(damped, DEFAULT_REFERENCE_FREQUENCY / time_scale(cut.dt))
    modelled = vertical.waves(column, depths, damped, law)

    # H is what the beds add to a wave that only travels and is absorbed.
    seconds = column.thickness / column.vp[:-1]
    ends = np.append(column.tops, max(depths.max(), column.tops[-1]) * 1.01)
    seconds = np.append(seconds, (ends[-1] - ends[-2]) / column.vp[-1])
    time, loss = (
        np.interp(depths, ends, np.append(0, np.cumsum(seconds * factor)))[:, None]
        for factor in (1, column.inverse_q)
    )
    down = modelled.down * np.exp(2j * np.pi * damped * (time + loss * law))
    down /= np.abs(down[:, [np.abs(f[:count] - found.middle).argmin()]])

    inverse = np.ones((len(depths), f.size), complex)
    fading = ramp((f[count - 1] - f[:count]) / max(f[count - 1] - top, f[1]))
    inverse[:, :count] += fading * (modelled.down / (down * (modelled.down + modelled.up)) - 1)
    damping = np.exp(-sigma * cut.lags.astype(float))
    tapered = cut.samples * damping * tukey(cut.lags / cut.lags[0], _SEGMENT_TAPERED)
    samples = scipy.fft.irfft(scipy.fft.rfft(tapered) * inverse, size) / damping
    transmitted = np.pad(np.log(np.abs(down)), ((0, 0), (0, f.size - count)))
    return samples.astype(np.float32), transmitted


def match(recorded: Round, modelled: Round) -> float:
    """The ripple of the data over that which the model took out, by least squares."""
    before, after = recorded.spectra, modelled.spectra
    removed = before.residual - after.residual
    weights = after.weights * (before.weights > 0) * (modelled.kept / modelled.roughness)[:, None]
    size = (weights * removed**2).sum()
    return float((weights * before.residual * removed).sum() / size) if size > 0 else 1.0


def likely_inverse_q(waves: DirectWaves, found: Round, members: Array) -> float:
    """The apparent 1/Q of the scattering that is left in these waves, going by their ripple."""
    # Beside logs that fit, half of the ripple that is left is of beds that they add in error.
    shares = {False: 1.0, True: 1 - min(np.nan_to_num(found.strength), 1) / 2}
    ripple = sum(
        share * group.sum() / members.sum() * np.median(found.losses.ripple[group])
        for is_logged, share in shares.items()
        if (group := members & (waves.where.logged == is_logged)).any()
    )
    return _BLUENESS * max(ripple, 0) / (_RIPPLE_TIME * waves.length) / (np.pi * found.middle)


def _as_seen(waves: DirectWaves, found: Round, logs: Column, strength: float) -> Column:
    """The logs with this ``strength``, the VSP's own times, and the 1/Q found so far."""
    paths, depths = waves.paths, waves.where.in_column
    logged, drift = (depths >= 0) & (depths <= logs.tops[-1]), 1.0
    seconds = np.append(0, np.cumsum(logs.thickness / logs.vp[:-1]))
    sonic = np.interp(depths[logged], logs.tops, seconds)
    if np.unique(sonic).size >= FEWEST_LEVELS:
        drift = np.polyfit(sonic, paths.vertical[logged], 1)[0].clip(1 / _MOST_DRIFT, _MOST_DRIFT)
    # A layer delays the reflections of a slanted ray by cos θ times its vertical time.
    order, impedance = np.argsort(depths), logs.rho * logs.vp
    vp = logs.vp / (drift * np.interp(logs.tops, depths[order], paths.cosine[order]))
    column = logs._replace(vp=vp, rho=(impedance / impedance[0]) ** strength / vp)

    # Loss weakens the multiples, and its contrasts reflect too.
    inverse_q = np.linalg.lstsq(paths.legs, found.spectra.fitted_loss)[0][1:]
    column, firsts = column.cut_at(extended(paths.edges[1:-1], paths.vertical, depths).clip(0))
    interval = np.searchsorted(firsts, np.arange(column.vp.size), side="right")
    return column._replace(inverse_q=inverse_q.clip(0, _LOSSIEST)[interval])
