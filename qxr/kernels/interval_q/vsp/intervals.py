"""Each interval's 1/Q from the losses of its levels: its checks, and all that is in its error."""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import checks, estimate
from qxr.kernels.interval_q.vsp import scattering, trend
from qxr.kernels.interval_q.vsp.arrivals import DirectWaves
from qxr.kernels.interval_q.vsp.layout import FEWEST_LEVELS, VspEstimate, by_level
from qxr.kernels.interval_q.vsp.spectra import FittedSpectra, Round

_LEAST_COVERED = 0.5  # of an interval's time, which its levels must span
_SIGNIFICANT = 3.0  # standard errors, beyond which a gain, or a drift of the source, is no chance
_SECOND_ORDER = 0.25  # of 1/Q², by which laws of constant Q differ, and dispersion moves times


def filled(out: VspEstimate, waves: DirectWaves, found: Round, finest_loss: float) -> VspEstimate:
    """``out``, with the intervals that have enough levels, and the loss at each level."""
    paths, losses, level = waves.paths, found.losses, waves.where.level
    if not trend.has_levels_to_spare(waves, found.kept):
        out.flag[:] = flags.UNRESOLVED
        return out
    fit = trend.fit(waves, found, losses.loss, paths.legs, losses.by_source)
    comparisons = {checks.STEP: fit.step, checks.HALVES: _between_halves(waves, found)}

    spans = np.diff(paths.edges)
    variance = fit.variance + _from_drift(waves, found, fit.source_share) ** 2
    variance += (_SECOND_ORDER * fit.inverse_q**2) ** 2 + (finest_loss / spans) ** 2
    for k, span in enumerate(spans):
        from_middle = np.abs(paths.vertical - paths.edges[k] - span / 2)
        members = found.kept & (from_middle <= span * (0.5 + 1e-9))
        if np.unique(level[members]).size < FEWEST_LEVELS or not (
            np.ptp(paths.vertical[members]) >= _LEAST_COVERED * span > 0
        ):
            out.flag[k] = flags.UNRESOLVED if members.any() else flags.NO_DATA
            continue
        std = np.sqrt(variance[k] + scattering.likely_inverse_q(waves, found, members) ** 2)
        out.inverse_q[k], out.inverse_q_std[k] = fit.inverse_q[k], std
        out.misfit[k], out.window_length[k] = _misfit(found.spectra, members), waves.length
        users = (found.spectra.weights[members] > 0).sum(axis=0)  # of each frequency
        out.fmin[k], out.fmax[k] = waves.frequency[users >= users.max() / 2][[0, -1]]
        is_poor = out.misfit[k] > estimate.POOR_MISFIT
        is_gain = fit.inverse_q[k] < -_SIGNIFICANT * std
        out.flag[k] = is_poor * flags.POOR_FIT | is_gain * flags.FALLING_LOSS
    widened, verdict = checks.judged(out.inverse_q_std, comparisons)

    # Each level's loss as a vertical ray would have had it, from the first depth.
    vertical = np.diff(np.minimum(paths.vertical[:, None], paths.edges), axis=1)
    left = np.where(found.kept, fit.residual, np.nan)
    loss = by_level(level, vertical @ fit.inverse_q + left - np.nanmedian(left))
    out.loss[: loss.size] = loss
    scattered = trend.fit(waves, found, found.scattered, paths.legs).inverse_q
    return out._replace(
        inverse_q_std=widened,
        flag=out.flag | verdict,
        apparent_inverse_q=out.inverse_q + scattered,
        apparent_inverse_q_std=checks.judged(np.sqrt(variance) + 0 * widened, comparisons)[0],
        top=2 * paths.edges[:-1],
        base=2 * paths.edges[1:],
        log_match=found.strength,
    )


def _between_halves(waves: DirectWaves, found: Round) -> checks.Discrepancy:
    """The 1/Q of the upper half of the band, against that of the lower."""
    losses, kept = found.losses, found.kept & np.isfinite(found.losses.halves)
    if not trend.has_levels_to_spare(waves, kept):
        return checks.Discrepancy(*np.full((2, waves.paths.edges.size - 1), np.nan))
    part = found._replace(kept=kept, losses=losses._replace(variance=losses.halves_variance))
    difference = trend.fit(waves, part, losses.halves, waves.paths.legs)
    return checks.Discrepancy.of(difference.inverse_q, np.sqrt(difference.variance))


def _from_drift(waves: DirectWaves, found: Round, explained: float) -> float:
    """The 1/Q that a steady drift of the source may give, beyond the share ``explained``.

    Such a source bends the spectra more and more, and no scatter shows it.
    """
    legs = waves.paths.legs
    as_one = np.column_stack([legs[:, 0], legs[:, 1:].sum(axis=1)])
    drift = trend.fit(waves, found, found.losses.by_source, as_one)
    is_significant = drift.inverse_q[0] ** 2 > _SIGNIFICANT**2 * drift.variance[0]
    return float(is_significant * (1 - np.clip(explained, 0, 1)) * drift.inverse_q[0])


def _misfit(found: FittedSpectra, members: Array) -> float:
    """The RMS residual over the RMS data, of these waves' amplitude spectra."""
    logs = np.where(found.weights > 0, found.logs, -np.inf)[members]
    amplitude = np.exp(logs - logs.max(axis=1, keepdims=True))
    residual = amplitude * (1 - np.exp(-found.residual[members]))
    return float(np.linalg.norm(residual) / np.linalg.norm(amplitude))
