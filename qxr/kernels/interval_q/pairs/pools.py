"""The spectra of a pool of traces, from sums over them.

Averaging power spectra does not improve the signal-to-noise ratio. Averaging the complex spectra X
of N traces, each with its phase referred to its pick, divides the noise power by N. But it also
cancels signal that differs between the traces, so misaligned picks would read as loss. Both
averages are therefore kept, and blended:

    P = |mean X|² + λ ((D − n)(N − 1) − n)/N,        D = (mean |X|² − |mean X|²) N/(N − 1)

D is the variance of X between traces, and n the power of the noise. That is measured from D above
the signal's band, unless ``neighbours`` that share their geology show more within it. If D is no
more than that noise, the traces agree: λ is 0, and P is the spectrum of the mean trace. If D
clearly exceeds it, λ is 1, and P is the mean power less the noise. This is qxr's own method. An
axis called *gate* holds the top event and then the base.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import estimate, weighting
from qxr.kernels.interval_q.estimate import Estimate, GateSettings
from qxr.kernels.interval_q.pairs import fit
from qxr.kernels.interval_q.pairs.neighbours import Unshared
from qxr.kernels.interval_q.pairs.spectra import Pair, PairSpectra, described
from qxr.kernels.spectral.windows import gates

KEPT_FLAGS = (flags.INTERFERENCE, flags.UNRESOLVED, flags.POOR_FIT)
"""The flags that a pool inherits if most of its traces have them. They mark faults of the gates,
which averaging does not reduce as it does noise."""

_FLAGGED_WEIGHT = 1e-9
"""The weight w of a flagged trace; a clean one has 1. Even a whole survey of flagged traces then
counts for little beside one clean trace, but a pool of only flagged ones still has a spectrum."""

_SIGNIFICANCE = (3.5, 5.0)
"""λ rises from 0 to 1 as the largest excess of D over n goes between these numbers of standard
deviations. By chance alone, the largest of 20 values is about 2."""

_SMOOTHED_VALUES = 2.5
"""The independent frequencies in one value of a smoothed spectrum, reduced a little to allow for
the error of n."""

_POWER_NOISE = 0.4
"""Where λ is 1, the random scatter of D spoils the edge of the band as much as white noise of this
multiple of n/√N would. That much is added to the pool's noise."""

_OVER_TRACES = 1.5
"""n is capped at this multiple of the traces' rough estimates of their noise. Anything more is
taken to be signal above the band."""

_SHARED = (0.6, 0.72)
"""Neighbours share their geology as their best coherence goes between these. By chance, the shift
that aligns them gives unrelated layering about 0.5."""

_DOUBTED = 0.12
"""Part of what neighbours lack is geology, so this share of it stays as noise however many are
pooled. The band then ends where the answer would depend on which it is."""

_LEAST_LEFT = 0.2
"""Subtracting the noise could make a power negative, so it is kept above this share of the
remaining noise."""


class Terms(NamedTuple):
    """What each trace adds to its pool's sums, on (row, interval, ...). Absent ones add zero."""

    values: Array  # (..., gate, frequency): w X, with X scaled by its segment's RMS
    power: Array  # (..., gate, frequency): w |X|²
    noise: Array  # (..., gate): w × the trace's estimate of its noise power
    scale: Array  # w × ln of the base's scale of power over the top's
    time: Array  # w × seconds between the events' energy
    length: Array  # w × seconds of gate
    weight: Array  # w
    squared_weight: Array
    live: Array  # 1
    faults: Array  # (..., flag): 1 for each of KEPT_FLAGS that the trace has
    flag: Array  # the trace's, which is not summed


def terms(
    traces: Array, horizons: Array, *, settings: GateSettings, lengths: Array | None = None
) -> Terms:
    """Each trace's terms, for the arguments of ``spectra.on_stack``."""
    return described(_terms_of, 0, traces, horizons, lengths, settings)


def _terms_of(pair: Pair, settings: GateSettings) -> Terms:
    from qxr.kernels.interval_q.pairs import pool_loops

    flag = pair.flag | _faults(pair, settings.frequency)
    weight = np.where(flag > 0, _FLAGGED_WEIGHT, 1.0)
    shape = (len(flag), 2, settings.frequency.size)
    values, power, energy = np.empty(shape, complex), np.empty(shape), np.empty(shape[:2])
    for k, (gate, gated) in enumerate([(pair.upper, pair.upper.raw), (pair.lower, pair.base)]):
        samples, unit = gate.segments.samples, gate.segments.unit
        energy[:, k] = np.einsum("et,et->e", samples, samples) * unit**2
        pool_loops.weigh(
            gate.aligned(gated), unit / np.sqrt(energy[:, k]), weight, k, values, power
        )
    return Terms(
        values=values,
        power=power,
        noise=weight[:, None] * np.stack([pair.upper.noise, pair.lower.noise], axis=1) / energy,
        scale=weight * np.log(energy[:, 1] / energy[:, 0]),
        time=weight * pair.time,
        length=weight * pair.length,
        weight=weight,
        squared_weight=weight**2,
        live=np.ones(len(flag)),
        faults=(flag[:, None] & np.array(KEPT_FLAGS) > 0).astype(float),
        flag=flag.astype(flags.DTYPE),
    )


def _faults(pair: Pair, f: Array) -> Array:
    """Flags for gates that are too short, and for clean spectra that no value of Q can match."""
    top = pair.upper.raw.power
    peaked = (top / top.max(axis=1, keepdims=True)) ** 2  # so that white noise counts little
    short = pair.length * weighting.mean(peaked, f)[:, 0] < estimate.FEWEST_PERIODS
    unlike = ~pair.line.too_narrow & (pair.line.misfit(pair.base.power) > estimate.POOR_MISFIT)
    return short * flags.UNRESOLVED | unlike * flags.POOR_FIT


def from_sums(coefficients: Array, *fields: Array, settings: GateSettings) -> Estimate:
    """The estimate on (row, interval), from each pool's sums of ``Terms`` and then ``Unshared``.

    ``coefficients`` are as in ``fit.from_spectra``.
    """
    rows = max(map(len, (coefficients, *fields)))
    fields, count = tuple(per_row(values, rows) for values in fields), len(Terms._fields)
    found = spectra(Terms(*fields[:count]), Unshared(*fields[count:]), settings)
    return fit.from_spectra(found, coefficients, settings)


def spectra(sums: Terms, between: Unshared, settings: GateSettings) -> PairSpectra:
    """Each pool's spectra and remaining noise, with the flags that most of its traces have."""
    with np.errstate(all="ignore"):
        power, noise = _blended(sums, between, settings)
        scale = np.exp(sums.scale / sums.weight)
        common = (2 * sums.faults > sums.live[..., None]) @ np.array(KEPT_FLAGS)
        return PairSpectra(
            top=power[..., 0, :],
            base=power[..., 1, :] * scale[..., None],
            top_noise=noise[..., 0, :],
            base_noise=noise[..., 1, :] * scale[..., None],
            time=sums.time / sums.weight,
            length=sums.length / sums.weight,
            flag=(sums.flag | common).astype(flags.DTYPE),
        )


def _blended(sums: Terms, between: Unshared, settings: GateSettings) -> tuple[Array, Array]:
    """P, and the power of the noise that is left in it, on (..., gate, frequency)."""
    from qxr.kernels.interval_q.pairs import pool_loops

    weight = sums.weight[..., None, None]
    count = weight**2 / sums.squared_weight[..., None, None]
    dof = np.maximum(count - 1, 1)
    values, power = (v.reshape(-1, 2 * v.shape[-1]) for v in (sums.values, sums.power))
    parts = pool_loops.split(values, power, weight.flatten(), (count / dof).ravel())
    coherent, scatter = (part.reshape(sums.power.shape) for part in parts)
    whole = coherent + scatter
    of_traces = sums.noise[..., None] / weight
    floor = gates.NOISE_FLOOR * whole.max(axis=-1, keepdims=True)
    white = np.minimum(gates.above_band(scatter, dof), _OVER_TRACES * of_traces)
    white = np.maximum(white, floor)
    coloured = _beyond_white(white, whole, between, settings)
    noise = white + coloured

    # Both gates share one λ: misalignment that shows in the strong event may be hidden by noise in
    # the weak one. The cube root of a mean of k exponential values is nearly normal: σ = 1/(3√k).
    excess = gates.smoothed(scatter, settings.frequency, settings.longest) / noise
    most = excess.max(axis=(-2, -1), keepdims=True)
    sigmas = (np.cbrt(most) - 1) * 3 * np.sqrt(dof * _SMOOTHED_VALUES)
    share = np.interp(sigmas, _SIGNIFICANCE, (0, 1))

    common = np.minimum(gates.above_band(coherent), of_traces)  # which does not average out
    left = np.maximum(noise / count, common) + share * _POWER_NOISE / np.sqrt(count) * noise
    left = np.maximum(left, _DOUBTED * coloured)
    power = coherent + share * ((count - 1) / count * scatter - noise)
    return np.maximum(power, share * _LEAST_LEFT * left + gates.TINY), np.maximum(left, floor)


def _beyond_white(white: Array, power: Array, between: Unshared, settings: GateSettings) -> Array:
    """What neighbours lack beyond the ``white`` level, if they share their geology."""
    rough = between.unshared / (between.pairs[..., None, None] + gates.TINY)
    unshared, power = (
        gates.smoothed(values, settings.frequency, settings.longest) for values in (rough, power)
    )
    coherence = 1 - (unshared / power).min(axis=(-2, -1), keepdims=True)
    shrinkage = np.interp(coherence, _SHARED, (0, 1))
    shrinkage = shrinkage * (between.pairs > 0.5)[..., None, None]  # flagged traces weigh far less
    return shrinkage * np.maximum(unshared - white, 0)
