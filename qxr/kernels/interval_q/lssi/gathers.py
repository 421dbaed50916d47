"""Interval Q on offset gathers: LSSI, and the classical methods trace by trace."""

from collections import namedtuple
from dataclasses import replace

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row, put, take
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import contrasts
from qxr.kernels.interval_q.estimate import Estimate, GateSettings
from qxr.kernels.interval_q.lssi import fit
from qxr.kernels.interval_q.lssi.tracking import Reflections, present_in, track
from qxr.kernels.interval_q.pairs import fit as pairs
from qxr.kernels.interval_q.pairs import spectra as pair_spectra

TraceEstimate = namedtuple("TraceEstimate", [*Estimate._fields, "error_factor"])  # type: ignore[misc]


@np.errstate(all="ignore")
def invert(*arrays: Array, settings: GateSettings) -> Estimate | TraceEstimate:
    """Each gather's LSSI estimate on (row, layer), or a classical one on (row, trace, layer).

    ``fit`` has the equation of LSSI. A classical method divides the loss between successive
    reflections by the deeper ray's time in the layer, and adds Xu's ``error_factor``. Layer 0 has
    no reflection above it, and then stays NaN. The six ``arrays`` are:

    gathers, offsets
        (row or 1, trace, sample), with no NMO; and (row or 1, trace), in metres.
    thickness, vp, vs
        (row or 1, layer + 1), in m and m/s. The last entry, the half-space, gets no Q. ``vs``
        serves only to take the coefficients to other angles.
    coefficients
        (row or 1, layer): of each base, at 0° and without loss; NaN is unknown.
    """
    count, by_trace = count_rows(*arrays), settings.method != "lssi"
    gathers, offsets, thickness, vp, vs, coefficients = (per_row(v, count) for v in arrays)
    thickness, upper = thickness[:, :-1], vp[:, :-1]
    out = Estimate.blank((*offsets.shape, upper.shape[1]) if by_trace else upper.shape)
    factor = np.full(out.flag.shape, np.nan)

    # The rows that have data and a model, and have not been flattened.
    present = present_in(gathers, offsets)
    rows = np.flatnonzero(present.any(axis=(1, 2)) & ((thickness > 0) & (upper > 0)).all(axis=1))
    if rows.size:
        model = thickness[rows], upper[rows]
        events = track(gathers[rows], present[rows], offsets[rows], *model, settings)
        out.flag[rows[events.flattened]] = flags.BAD_INTERVAL
        rows, events = rows[~events.flattened], take(events, ~events.flattened)

    if rows.size:
        rocks = coefficients[rows], vp[rows], vs[rows], events.sin2
        known = np.array(list(map(contrasts.at_angles, *rocks)))  # (gather, trace, reflection)
        joint = fit.invert(gathers[rows], events, known, settings)
        if not by_trace:
            put(out, rows, joint)
        for k, row in enumerate(rows if by_trace and upper.shape[1] > 1 else ()):
            below_first, found = np.s_[row, :, 1:], take(events, k)
            put(out, below_first, _between_reflections(gathers[row], found, known[k], settings))
            factor[below_first] = _error_factor(found, joint.inverse_q[k])
    return TraceEstimate._make([*out, factor]) if by_trace else out


def _between_reflections(
    gather: Array, events: Reflections, coefficients: Array, settings: GateSettings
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
