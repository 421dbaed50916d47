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

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, row_of
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import contrasts
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.lssi import fit
from qxr.kernels.interval_q.lssi.tracking import Events, track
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
        for row, gather, events in _tracked(gathers, offsets, thickness, vp, settings, out.flag):
            known = _at_angles(row, events, coefficients, vp, vs)
            out.put(row, fit.invert(gather, events, known, settings))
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
        for row, gather, events in _tracked(gathers, offsets, thickness, vp, settings, out.flag):
            if shape[-1] > 1:
                below_first = np.s_[row, :, 1:]
                known = _at_angles(row, events, coefficients, vp, vs)
                out.put(below_first, _between_reflections(gather, events, known, settings))
                joint = fit.invert(gather, events, known, settings)
                factor[below_first] = _error_factor(events, joint.inverse_q)
    return {**out._asdict(), "error_factor": factor}


def _tracked(
    gathers: Array, offsets: Array, thickness: Array, vp: Array, settings: Settings, flag: Array
) -> Iterator[tuple[int, Array, Events]]:
    """Yield each usable row, its gather and its events. Flattened ones get a ``flag`` instead."""
    for row in range(len(flag)):
        gather = row_of(gathers, row)
        layers = row_of(thickness, row)[:-1], row_of(vp, row)[:-1]
        events = track(gather, row_of(offsets, row), *layers, settings)
        if events is not None and events.flattened:
            flag[row] = flags.BAD_INTERVAL
        elif events is not None:
            yield row, gather, events


def _at_angles(row: int, events: Events, coefficients: Array, vp: Array, vs: Array) -> Array:
    """One gather's coefficients on (trace, reflection)."""
    return contrasts.at_angles(
        row_of(coefficients, row), row_of(vp, row), row_of(vs, row), events.sin2
    )


def _between_reflections(
    gather: Array, events: Events, coefficients: Array, settings: Settings
) -> Estimate:
    """The estimate on (trace, layer − 1)."""
    traces, layers = events.times.shape
    settings = replace(settings, window=events.length)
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
