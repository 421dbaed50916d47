"""Interval Q on offset gathers: LSSI, and the classical methods trace by trace."""

from collections import namedtuple
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row, put, take
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import contrasts
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.lssi import fit
from qxr.kernels.interval_q.lssi.tracking import Reflections, present_in, track
from qxr.kernels.interval_q.pairs import fit as pairs
from qxr.kernels.interval_q.pairs import spectra as pair_spectra

TraceEstimate = namedtuple("TraceEstimate", [*Estimate._fields, "error_factor"])  # type: ignore[misc]


class _Inputs(NamedTuple):
    """The arrays that both kernels take. A model's last entry, the half-space, gets no Q."""

    gathers: Array  # (row or 1, trace, sample), with no NMO
    offsets: Array  # (row or 1, trace), in metres
    thickness: Array  # (row or 1, layer + 1), in metres
    vp: Array  # likewise, in m/s
    vs: Array  # serves only to take the coefficients to other angles
    coefficients: Array  # (row or 1, layer): of each base, at 0° and without loss; NaN is unknown


def jointly(*arrays: Array, settings: Settings) -> Estimate:
    """Each gather's LSSI estimate, on (row, layer). See ``fit`` for the equation."""
    given = _Inputs(*arrays)
    out = Estimate.blank((count_rows(*given), given.vp.shape[1] - 1))
    with np.errstate(all="ignore"):
        found = _tracked(given, settings, out.flag)
        if found is not None:
            put(out, found.rows, fit.invert(found.gathers, found.events, found.known, settings))
    return out


def by_trace(*arrays: Array, settings: Settings) -> TraceEstimate:
    """A classical method between successive reflections, on (row, trace, layer).

    The loss is divided by the deeper ray's time in the layer. Layer 0 has no reflection above
    it, and stays NaN. Returns the fields of ``Estimate``, and Xu's ``error_factor``.
    """
    given = _Inputs(*arrays)
    shape = (count_rows(*given), given.gathers.shape[1], given.vp.shape[1] - 1)
    out, factor = Estimate.blank(shape), np.full(shape, np.nan)
    with np.errstate(all="ignore"):
        found = _tracked(given, settings, out.flag)
        if found is not None and shape[-1] > 1:
            joint = fit.invert(found.gathers, found.events, found.known, settings)
            for k, row in enumerate(found.rows):
                below_first, events = np.s_[row, :, 1:], take(found.events, k)
                each = _between_reflections(found.gathers[k], events, found.known[k], settings)
                put(out, below_first, each)
                factor[below_first] = _error_factor(events, joint.inverse_q[k])
    return TraceEstimate._make([*out, factor])


class _Tracked(NamedTuple):
    """The gathers that can be fitted, with their reflections."""

    rows: Array  # which of the kernel's they are
    gathers: Array
    events: Reflections
    known: Array  # the coefficients, on (gather, trace, reflection)


def _tracked(given: _Inputs, settings: Settings, flag: Array) -> _Tracked | None:
    """The rows with data and a model, or None if there are none. Flattened ones get a ``flag``."""
    gathers, offsets, thickness, vp, vs, coefficients = (per_row(v, len(flag)) for v in given)
    thickness, upper = thickness[:, :-1], vp[:, :-1]
    present = present_in(gathers, offsets)
    rows = np.flatnonzero(present.any(axis=(1, 2)) & ((thickness > 0) & (upper > 0)).all(axis=1))
    if not rows.size:
        return None
    gathers = gathers[rows]
    events = track(gathers, present[rows], offsets[rows], thickness[rows], upper[rows], settings)
    flattened = events.flattened
    flag[rows[flattened]] = flags.BAD_INTERVAL
    rows, events = rows[~flattened], take(events, ~flattened)
    if not rows.size:
        return None
    known = [
        contrasts.at_angles(coefficients[row], vp[row], vs[row], sin2)
        for row, sin2 in zip(rows.tolist(), events.sin2, strict=True)
    ]
    return _Tracked(rows, gathers[~flattened], events, np.array(known))


def _between_reflections(
    gather: Array, events: Reflections, coefficients: Array, settings: Settings
) -> Estimate:
    """One gather's estimate, on (trace, layer − 1)."""
    settings = replace(settings, window=float(events.length))
    live = events.live[:, 1:] & events.live[:, :-1]
    alone = events.alone[:, 1:] & events.alone[:, :-1]
    picks = np.where(events.live, events.times, np.nan)
    spectra = pair_spectra.on_stack(gather, picks, settings=settings)
    spectra.flag[spectra.flag == flags.BAD_INTERVAL] = flags.NO_DATA  # reflections may cross
    spectra.flag[live & ~alone] |= flags.INTERFERENCE
    spectra = spectra._replace(time=events.deepest_legs[:, 1:])
    return pairs.from_spectra(spectra, coefficients, settings, 1 - events.sin2)


def _error_factor(events: Reflections, inverse_q: Array) -> Array:
    """Xu's u = (t_k/Q_k)/Σ_j (Δt_j/Q_j), on (trace, layer − 1).

    Δt_j is the deeper ray's time in layer j less the shallower ray's. His eq. 6 has it reversed.
    """
    extra = np.diff(events.legs, axis=1)
    measured = np.where(extra != 0, extra * inverse_q, 0).sum(axis=2)
    return inverse_q[1:] * events.deepest_legs[:, 1:] / measured
