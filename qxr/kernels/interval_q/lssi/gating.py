"""The gates that LSSI fits, each of which is one reflection on one trace."""

from dataclasses import dataclass

import numpy as np

from qxr.kernels.core.types import Array, Band
from qxr.kernels.interval_q import estimate, weighting
from qxr.kernels.interval_q.estimate import GateSettings
from qxr.kernels.interval_q.lssi.tracking import Reflections
from qxr.kernels.spectral.windows import gates
from qxr.kernels.spectral.windows.gates import Gates

_LOWEST_CYCLES = 2.5
"""The default band starts at the frequency that has this many cycles in a gate. Below it, the taper
smears a steep low-cut filter across the spectrum."""

_WIDE_SIN2 = 0.5
"""sin² of 45°. At wider angles a coefficient changes fast with frequency, so those gates are
dropped if they are in the farther half of their reflection."""

_ANOTHER_NOISE = 4.0
"""A gate takes its gather's median noise, unless its own estimate differs from that by more than
this factor. The estimate from one gate scatters by less."""


@dataclass(frozen=True)
class GatedGathers:
    """The gates of a batch of gathers, and what stays fixed about them."""

    gates: Gates  # all in one row, gather after gather
    legs: Array  # (gather, gate, layer): two-way time in each layer
    sin2: Array  # (gather, gate)
    coefficients: Array  # (gather, gate): without loss, at the gate's angle; NaN where unknown
    reflection: Array  # (gather, gate): the index of the one that each gate is on
    members: Array  # (gather, reflection, gate): the same as a mask, which leaves padding out
    noise: Array  # (gather, gate, 1): power at one frequency
    allowed: Array  # (gather, gate, frequency): what the band and the mutes leave
    length: Array  # (gather,): of a gate, in seconds
    band: Band
    frequency: Array  # in Hz

    def at_gates(self, values: Array) -> Array:
        """Values on (gather, reflection), taken to (gather, gate)."""
        return np.take_along_axis(values, self.reflection, axis=1)


def steep_enough(events: Reflections) -> Array:
    """The gates to fit, on (gather, trace, reflection): those with data that no other crosses.

    Gates at wide angles are dropped, but never more than the farther half of a reflection.
    """
    clear = events.live & events.alone
    middle = median_among(events.sin2.swapaxes(1, 2), clear.swapaxes(1, 2))
    return clear & (events.sin2 <= np.maximum(middle, _WIDE_SIN2)[:, None] + 1e-9)


def gate(
    gathers: Array, events: Reflections, coefficients: Array, chosen: Array, settings: GateSettings
) -> GatedGathers:
    """Put gates on the ``chosen`` reflections, in gathers whose segments are of one size."""
    count, traces, reflections = chosen.shape
    flat = chosen.reshape(count, -1)
    chosen_first = np.argsort(~flat, axis=1, kind="stable")[:, : flat.sum(axis=1).max()]
    real = np.take_along_axis(flat, chosen_first, axis=1)
    padded = np.where(real, chosen_first, chosen_first[:, :1])  # with copies of the first gate
    gather, (trace, reflection) = np.arange(count)[:, None], np.divmod(padded, reflections)
    where = gather, trace, reflection

    segments = gates.read_segments(
        gathers.reshape(count * traces, -1),
        (gather * traces + trace).ravel(),
        events.times[where].ravel(),
        settings.dt,
        gates.segment_size(events.length[0], settings.dt),
    )
    windows = Gates(segments, np.repeat(events.length, real.shape[1]))
    length = events.length[:, None]
    in_band = weighting.allowed(segments.frequency, settings.band, _LOWEST_CYCLES / length)
    unmuted = real & (segments.clear.reshape(real.shape) >= estimate.LEAST_CLEAR * length)
    noise = windows.noise.reshape(real.shape)
    usual = median_among(noise, real)[:, None]
    alike = (noise > usual / _ANOTHER_NOISE) & (noise < _ANOTHER_NOISE * usual)
    return GatedGathers(
        gates=windows,
        legs=events.legs[where],
        sin2=events.sin2[where],
        coefficients=coefficients[where],
        reflection=reflection,
        members=real[:, None] & (reflection[:, None] == np.arange(reflections)[:, None]),
        noise=np.where(alike, usual, noise)[..., None],
        allowed=in_band[:, None] & unmuted[..., None],
        length=events.length,
        band=settings.band,
        frequency=segments.frequency,
    )


def median_among(values: Array, among: Array) -> Array:
    """The median along the last axis of the ``values`` marked ``among``; infinity if none is."""
    ordered = np.sort(np.where(among, values, np.inf), axis=-1)
    count = among.sum(axis=-1, keepdims=True)
    middle_two = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middle_two, axis=-1).mean(axis=-1)
