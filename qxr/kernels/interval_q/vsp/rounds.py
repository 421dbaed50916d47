"""The rounds in which a VSP's spectra are measured: as recorded, and then without the beds' part.

Each round undoes the loss that the last one found before it tapers, and judges the traces afresh.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import weighting
from qxr.kernels.interval_q.estimate import Settings
from qxr.kernels.interval_q.vsp import scattering, screening, spectra
from qxr.kernels.interval_q.vsp.rays import Rays
from qxr.kernels.interval_q.vsp.spectra import Arrivals, Losses, Measured
from qxr.kernels.propagation.vertical import Column
from qxr.kernels.spectral.windows.gates import Gates

FEWEST_LEVELS = 3
"""In an interval, with its ends: two for the slope, and one to judge it by."""

_ROUNDS = 4  # as recorded. Each leaves a small share of the last one's bias from the taper
_MODEL_ROUNDS = 3  # with the beds: as logged, and twice at the strength that the data show
_STRONGEST = 1.6  # times the logs' contrasts. Beyond that the fit is of something else
_NO_MATCH = 0.3  # of their strength. Under it the logs' reflections are not those recorded
_MOST_DRIFT = 1.15  # the factor by which dispersion and a damaged hole can part logs from a VSP
_LOSSIEST = 0.2  # the 1/Q up to which the law of loss holds


class Round(NamedTuple):
    """The spectra as last measured. Arrays are on (trace,)."""

    measured: Measured
    losses: Losses
    kept: Array
    roughness: Array
    middle: float  # the mean frequency of the fit, in Hz
    scattered: Array  # the apparent loss that the modelled beds gave
    strength: float = np.nan  # at which they were modelled, over that of the logs


@dataclass(frozen=True)
class Survey:
    """The live traces within the intervals. Arrays are on (trace,)."""

    arrivals: Arrivals
    paths: Rays
    level: Array
    in_column: Array
    logged: Array
    settings: Settings

    def as_recorded(self) -> Round | None:
        """The spectra with nothing but their loss undone; None if they are too noisy."""
        windows, found = self.arrivals.gated(), None
        for _ in range(_ROUNDS):
            if (found := self._round(windows, found)) is None:
                break
        return found

    def without_scattering(self, recorded: Round, logs: Column) -> Round | None:
        """The spectra with the beds' filter divided out, at the strength that fits the data.

        Logs whose contrasts are too strong, or partly noise, then remove only what is there.
        """
        f, waves = self.arrivals.frequency, self.arrivals.segments
        found, strength, slower = recorded, 1.0, self._slowing(logs)
        for number in range(_MODEL_ROUNDS):
            column = self._with_loss(scattering.adjusted(logs, strength, slower), found)
            top = f[found.measured.used[-1]]
            clean = scattering.without(waves, column, self.in_column, found.middle, top)
            if (latest := self._round(self.arrivals.gated(clean.samples), found)) is None:
                return None
            used = latest.measured.used
            slope = weighting.slope_filter(latest.measured.weights, f[used])
            scattered = weighting.total(slope, clean.transmitted[:, used])
            found = latest._replace(scattered=scattered, strength=abs(strength))
            gain = self._gain(recorded, found)
            if number == 0 and gain < _NO_MATCH:
                strength = -1.0  # a hydrophone records upgoing waves with the other sign
            else:
                strength = float(np.clip(strength * gain, -_STRONGEST, _STRONGEST))
        return found

    def _round(self, windows: Gates, last: Round | None) -> Round | None:
        # Rough traces count for little in the source, or a run of them would pass for the rule.
        trust = np.ones(self.level.size) if last is None else last.kept / last.roughness.clip(1)
        earlier = None if last is None else last.measured
        legs, band = self.paths.legs, self.settings.band
        measured = spectra.measure(self.arrivals, windows, legs, trust, band, earlier)
        if measured is None:
            return None
        losses = spectra.losses(measured, self.arrivals.frequency, self.settings.method)
        kept, roughness = np.isfinite(losses.loss), np.ones(trust.size)
        if kept.sum() < FEWEST_LEVELS:
            return None
        f = self.arrivals.frequency[measured.used]
        roughness[kept] = screening.roughness(losses.misfit[kept])
        # Beyond the logs, traces keep the ripple of their beds, and are judged among themselves.
        for group in filter(np.any, (kept & self.logged, kept & ~self.logged)):
            known = Losses(*(values[group] for values in losses))
            kept[group] = ~screening.is_distorted(known, measured.fitted_loss[group], np.ptp(f))
        middle = np.average(f, weights=measured.weights[kept].sum(axis=0))
        return Round(measured, losses, kept, roughness, float(middle), np.zeros(kept.size))

    def _slowing(self, logs: Column) -> Array:
        """What turns each layer's time into the delay that it gives reflections in this VSP."""
        seconds = np.append(0, np.cumsum(logs.thickness / logs.vp[:-1]))
        logged = (self.in_column >= 0) & (self.in_column <= logs.tops[-1])
        sonic, drift = np.interp(self.in_column[logged], logs.tops, seconds), 1.0
        if np.unique(sonic).size >= FEWEST_LEVELS:
            drift = np.polyfit(sonic, self.paths.vertical[logged], 1)[0]
        order = np.argsort(self.in_column)
        cosine = np.interp(logs.tops, self.in_column[order], self.paths.cosine[order])
        return np.clip(drift, 1 / _MOST_DRIFT, _MOST_DRIFT) * cosine

    def _with_loss(self, column: Column, found: Round) -> Column:
        """The column with the 1/Q found so far, which weakens its multiples and reflects too."""
        inverse_q = np.linalg.lstsq(self.paths.legs, found.measured.fitted_loss)[0][1:]
        order = np.argsort(self.in_column)
        edges = np.interp(self.paths.edges[1:-1], self.paths.vertical[order], self.in_column[order])
        column, firsts = column.cut_at(edges.clip(0))
        interval = np.searchsorted(firsts, np.arange(column.vp.size), side="right")
        return column._replace(inverse_q=inverse_q.clip(0, _LOSSIEST)[interval])

    def _gain(self, recorded: Round, modelled: Round) -> float:
        """The ripple of the data over that which the model took out, by least squares."""
        before, after = recorded.measured, modelled.measured
        _, in_before, in_after = np.intersect1d(before.used, after.used, return_indices=True)
        ripple = before.residual[:, in_before]
        removed = ripple - after.residual[:, in_after]
        weights = after.weights[:, in_after] * (before.weights[:, in_before] > 0)
        weights *= (modelled.kept / modelled.roughness)[:, None]
        size = (weights * removed**2).sum()
        return float((weights * ripple * removed).sum() / size) if size > 0 else 1.0
