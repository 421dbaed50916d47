"""Interval Q on offset gathers: LSSI, and the classical methods trace by trace.

Both kernels take the same arguments:

gathers
    (row or 1, trace, sample), with no NMO.
offsets
    (row or 1, trace), in metres.
thickness, vp, vs
    (row or 1, layer + 1), in m and m/s. The last entry is the half-space, which gets no Q.
coefficients
    (row or 1, layer): that of each layer's base, at normal incidence and without loss. NaN is
    unknown. ``vs`` serves only to take them to other angles.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row, row_of
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import contrasts
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.lssi import fit
from qxr.kernels.interval_q.lssi.tracking import Events, present_in, track
from qxr.kernels.interval_q.pairs import fit as pairs
from qxr.kernels.interval_q.pairs import spectra as pair_spectra


def jointly(
    gathers: Array,
    offsets: Array,
    thickness: Array,
    vp: Array,
    vs: Array,
    coefficients: Array,
    *,
    settings: Settings,
) -> Estimate:
    """Each gather's LSSI estimate, on (row, layer). See ``fit`` for the equation."""
    rows = count_rows(gathers, offsets, thickness, vp, vs, coefficients)
    out = Estimate.blank((rows, vp.shape[1] - 1))
    with np.errstate(all="ignore"):
        found = _tracked(gathers, offsets, thickness, vp, vs, coefficients, settings, out.flag)
        if found is not None:
            out.put(found.rows, fit.invert(found.gathers, found.events, found.known, settings))
    return out


def by_trace(
    gathers: Array,
    offsets: Array,
    thickness: Array,
    vp: Array,
    vs: Array,
    coefficients: Array,
    *,
    settings: Settings,
) -> dict[str, Array]:
    """A classical method between successive reflections, on (row, trace, layer).

    The loss is divided by the deeper ray's time in the layer. Layer 0 has no reflection above
    it, and stays NaN. Returns the fields of ``Estimate``, and Xu's ``error_factor``.
    """
    rows = count_rows(gathers, offsets, thickness, vp, vs, coefficients)
    shape = (rows, gathers.shape[1], vp.shape[1] - 1)
    out, factor = Estimate.blank(shape), np.full(shape, np.nan)
    with np.errstate(all="ignore"):
        found = _tracked(gathers, offsets, thickness, vp, vs, coefficients, settings, out.flag)
        if found is not None and shape[-1] > 1:
            joint = fit.invert(found.gathers, found.events, found.known, settings)
            for k, row in enumerate(found.rows):
                below_first, events = np.s_[row, :, 1:], found.events.of(k)
                each = _between_reflections(found.gathers[k], events, found.known[k], settings)
                out.put(below_first, each)
                factor[below_first] = _error_factor(events, joint.inverse_q[k])
    return {**out._asdict(), "error_factor": factor}


class _Tracked(NamedTuple):
    """The gathers that can be fitted, with their reflections."""

    rows: Array  # which of the kernel's they are
    gathers: Array
    events: Events
    known: Array  # the coefficients, on (gather, trace, reflection)


def _tracked(
    gathers: Array,
    offsets: Array,
    thickness: Array,
    vp: Array,
    vs: Array,
    coefficients: Array,
    settings: Settings,
    flag: Array,
) -> _Tracked | None:
    """The rows with data and a model, or None if there are none. Flattened ones get a ``flag``."""
    gathers, offsets = per_row(gathers, len(flag)), per_row(offsets, len(flag))
    thickness, upper = per_row(thickness[:, :-1], len(flag)), per_row(vp[:, :-1], len(flag))
    present = present_in(gathers, offsets)
    rows = np.flatnonzero(present.any(axis=(1, 2)) & ((thickness > 0) & (upper > 0)).all(axis=1))
    if not rows.size:
        return None
    events = track(
        gathers[rows], present[rows], offsets[rows], thickness[rows], upper[rows], settings
    )
    flag[rows[events.flattened]] = flags.BAD_INTERVAL
    rows, events = rows[~events.flattened], events.of(~events.flattened)
    if not rows.size:
        return None
    known = [
        contrasts.at_angles(row_of(coefficients, row), row_of(vp, row), row_of(vs, row), sin2)
        for row, sin2 in zip(rows.tolist(), events.sin2, strict=True)
    ]
    return _Tracked(rows, gathers[rows], events, np.array(known))


def _between_reflections(
    gather: Array, events: Events, coefficients: Array, settings: Settings
) -> Estimate:
    """One gather's estimate, on (trace, layer − 1)."""
    traces, layers = events.times.shape
    settings = replace(settings, window=float(events.length))
    live = events.live[:, 1:] & events.live[:, :-1]
    alone = events.alone[:, 1:] & events.alone[:, :-1]
    top = np.where(live, events.times[:, :-1], np.nan).ravel()
    base = events.times[:, 1:].ravel()
    rows = np.repeat(np.arange(traces), layers - 1)
    lengths = np.full(top.size, events.length)
    spectra = pair_spectra.measure(gather, rows, top, base, lengths, settings)
    spectra.flag[(live & ~alone).ravel()] |= flags.INTERFERENCE
    spectra = spectra._replace(time=events.deepest_legs[:, 1:].ravel()).reshape(traces, layers - 1)
    return pairs.from_spectra(spectra, coefficients, settings, 1 - events.sin2)


def _error_factor(events: Events, inverse_q: Array) -> Array:
    """Xu's u = (t_k/Q_k)/Σ_j (Δt_j/Q_j), on (trace, layer − 1).

    Δt_j is the deeper ray's time in layer j less the shallower ray's. His eq. 6 has it reversed.
    """
    extra = np.diff(events.legs, axis=1)
    measured = np.where(extra != 0, extra * inverse_q, 0).sum(axis=2)
    return inverse_q[1:] * events.deepest_legs[:, 1:] / measured
