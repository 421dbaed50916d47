"""Each interval's 1/Q from the losses of its levels, with all that is doubtful in its error."""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import checks, estimate
from qxr.kernels.interval_q.estimate import Estimate
from qxr.kernels.interval_q.vsp import scattering, spectra, trend
from qxr.kernels.interval_q.vsp.layout import Profile, by_level
from qxr.kernels.interval_q.vsp.rounds import FEWEST_LEVELS, Round, Survey

_FEWEST_SPARE = 3  # levels beyond the unknowns, from which the error is found
_LEAST_COVERED = 0.5  # of an interval's time, which its levels must span
_NEAR_PERIODS = 0.25  # of one-way time, over which upgoing waves give levels the same error
_OVERBURDEN = 0.012  # the error of its 1/Q, which is taken to be the mean of that in the well
_SOURCE_SHARE = 0.7  # the prior error of the share of a spectrum's bend that is the source's
_PLAIN = 3.0  # standard errors, beyond which a gain, or a steady bend of the spectra, is no chance
_OF_SCATTERING = 0.03  # the share of the modelled scattering that counts as error
_SECOND_ORDER = 0.25  # of 1/Q², by which laws of constant Q differ, and dispersion moves times


def filled(out: Profile, survey: Survey, found: Round) -> Profile:
    """``out``, with the intervals that have enough levels, and the loss at each level."""
    paths = survey.paths
    spare = np.unique(survey.level[found.kept]).size - paths.legs.shape[1]
    if spare < _FEWEST_SPARE:
        out.flag[:] = flags.UNRESOLVED
        return out
    rates, variance, of_source, step = _inverse_q(survey, found)
    inverse_q, spans = rates[1:], np.diff(paths.edges)
    scattered = _rates(survey, found, paths.legs, found.scattered).values[1:]
    variance += (_OF_SCATTERING * scattered) ** 2 + (_SECOND_ORDER * inverse_q**2) ** 2
    variance += (survey.settings.finest_loss / spans) ** 2
    for k, span in enumerate(spans):
        from_middle = np.abs(paths.vertical - paths.edges[k] - span / 2)
        own = found.kept & (from_middle <= span * (0.5 + 1e-9))
        if np.unique(survey.level[own]).size < FEWEST_LEVELS or not (
            np.ptp(paths.vertical[own]) >= _LEAST_COVERED * span > 0
        ):
            out.flag[k] = flags.UNRESOLVED if own.any() else flags.NO_DATA
            continue
        std = np.sqrt(variance[k] + _unmodelled(survey, found, own) ** 2)
        for name, value in _described(survey, found, own, inverse_q[k], std)._asdict().items():
            getattr(out, name)[k] = value
    comparisons = {checks.STEP: step, **_comparisons(survey, found)}
    std, verdict = checks.judged(out.inverse_q_std, comparisons)
    apparent_std = checks.judged(np.sqrt(variance) + 0 * std, comparisons)[0]

    # Each level's loss as a vertical ray would have had it, from the first depth.
    vertical = np.diff(np.minimum(paths.vertical[:, None], paths.edges), axis=1)
    left = np.where(found.kept, found.losses.loss - of_source - paths.legs @ rates, np.nan)
    loss = by_level(survey.level, vertical @ inverse_q + left - np.nanmedian(left))
    out.loss[: loss.size] = loss
    return out._replace(
        inverse_q_std=std,
        flag=out.flag | verdict,
        apparent_inverse_q=out.inverse_q + scattered,
        apparent_inverse_q_std=apparent_std,
        top=2 * paths.edges[:-1],
        base=2 * paths.edges[1:],
        log_match=found.strength,
    )


def _inverse_q(survey: Survey, found: Round) -> tuple[Array, Array, Array, checks.Comparison]:
    """1/Q above the first interval and in each; their variances; the source's loss; any step.

    The source's is the loss at each trace which a change of the source explains. It is fitted
    beside them.
    """
    legs, losses = survey.paths.legs, found.losses
    fitted = _rates(survey, found, legs, losses.loss, losses.by_source)
    # A source that drifts steadily bends the spectra more and more, and no scatter shows it.
    as_one = np.column_stack([legs[:, 0], legs[:, 1:].sum(axis=1)])
    drift = _rates(survey, found, as_one, losses.by_source)
    is_plain = drift.values[1] ** 2 > _PLAIN**2 * drift.variance[1]
    unexplained = is_plain * (1 - fitted.values[-1].clip(0, 1)) * drift.values[1]
    return (
        fitted.values[:-1],
        fitted.variance[1:-1] + unexplained**2,
        fitted.values[-1] * losses.by_source,
        checks.Comparison(*(values[1:-1] for values in fitted.step)),
    )


def _comparisons(survey: Survey, found: Round) -> dict[int, checks.Comparison]:
    """The halves of the band; and alternate traces, or shots if a level has several."""
    losses, legs = found.losses, survey.paths.legs

    def rates(loss: Array, among: Array, variance: Array) -> tuple[Array, Array]:
        kept = found.kept & among
        if np.unique(survey.level[kept]).size < legs.shape[1] + _FEWEST_SPARE:
            return np.full((2, legs.shape[1] - 1), np.nan)  # type: ignore[return-value]
        part = found._replace(kept=kept, losses=losses._replace(variance=variance))
        values, variance, _ = _rates(survey, part, legs, loss)
        return values[1:], variance[1:]

    known, is_odd = np.isfinite(losses.halves), np.arange(survey.level.size) % 2 == 1
    halves, spread = rates(losses.halves, known, losses.halves_variance)
    even, odd = (rates(losses.loss, side, losses.variance) for side in (~is_odd, is_odd))
    return {
        checks.HALVES: checks.Comparison.of(halves, np.sqrt(spread)),
        checks.ALTERNATE: checks.Comparison.of(even[0] - odd[0], np.sqrt(even[1] + odd[1])),
    }


def _unmodelled(survey: Survey, found: Round, own: Array) -> float:
    """The likely 1/Q of the scattering that is left at these traces, going by their ripple."""
    # Beside logs that fit, half of the ripple that is left is of beds that they add in error.
    shares = {False: 1.0, True: 1 - min(np.nan_to_num(found.strength), 1) / 2}
    ripple = sum(
        share * group.sum() / own.sum() * np.median(found.losses.ripple[group])
        for is_logged, share in shares.items()
        if (group := own & (survey.logged == is_logged)).any()
    )
    return scattering.likely_inverse_q(ripple, survey.arrivals.length, found.middle)


def _rates(
    survey: Survey, found: Round, legs: Array, loss: Array, by_source: Array | None = None
) -> trend.Trend:
    """The rate of a ``loss`` on each of the ``legs``; and last, its share of ``by_source``."""
    level = survey.level[found.kept]
    counts = np.bincount(level)

    def at_levels(values: Array) -> Array:
        return by_level(level, values[found.kept])[counts > 0]

    times, prior = at_levels(survey.paths.vertical), trend.Prior.free(legs.shape[1])
    # Slanted rays spend different times above the levels, where the 1/Q is not measured.
    prior.mean[0], prior.std[0] = np.polyfit(times, at_levels(loss), 1)[0], _OVERBURDEN
    if by_source is not None:
        legs = np.column_stack([legs, by_source])
        prior = trend.Prior(np.append(prior.mean, 0), np.append(prior.std, _SOURCE_SHARE))
    levels = trend.Levels(
        design=np.column_stack([at_levels(leg) for leg in legs.T]),
        data=at_levels(loss),
        noise=at_levels(found.losses.variance) / counts[counts > 0],
        roughness=at_levels(found.roughness),
        times=times,
    )
    return trend.fit(levels, _NEAR_PERIODS * survey.arrivals.length / spectra.PERIODS, prior)


def _described(survey: Survey, found: Round, own: Array, inverse_q: float, std: float) -> Estimate:
    """An interval's estimate, with the misfit of its ``own`` traces, and the band of most."""
    measured = found.measured
    inside = measured.weights[own] > 0
    share = inside.mean(axis=0)
    band = survey.arrivals.frequency[measured.used][share >= share.max() / 2]
    logs = np.where(inside, measured.logs[own], -np.inf)
    amplitude = np.exp(logs - logs.max(axis=1, keepdims=True))
    residual = amplitude * (1 - np.exp(-measured.residual[own]))
    misfit = np.sqrt((residual**2).sum() / (amplitude**2).sum())
    return Estimate(
        inverse_q=np.asarray(inverse_q),
        inverse_q_std=np.asarray(std),
        misfit=misfit,
        fmin=band[0],
        fmax=band[-1],
        window_length=np.asarray(survey.arrivals.length),
        flag=(misfit > estimate.POOR_MISFIT) * flags.POOR_FIT
        | (inverse_q < -_PLAIN * std) * flags.FALLING_LOSS,
    )
