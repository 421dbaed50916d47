"""From logs in depth to reflectivity at the seismic's samples."""

from dataclasses import dataclass

import numpy as np
import scipy

from qxr.kernels.core.rows import count_rows, row_of
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array

_DRIFT_SPACING = 100.0
"""Metres between the knots of the drift curve. Checkshots that are closer than this differ mostly
by their picking errors."""

_DRIFT_STIFFNESS = 0.1
"""The weight of the penalty on a bend in the drift curve, relative to one checkshot. It determines
the curve where there are no shots."""

_FINER = 8
"""The log is first averaged into this many intervals per seismic sample. At 4 ms sampling, that
averaging lowers the amplitude at 60 Hz by 0.15%."""

_PADDING = 64
"""Samples added beyond each end of the trace, in which the ringing from the cut at Nyquist dies
away."""


def sonic_time(depth: Array, vp: Array) -> Array:
    """Two-way seconds from the first of ``depth`` (vertical metres), through ``vp`` in m/s."""
    return scipy.integrate.cumulative_trapezoid(2 / vp, depth, initial=0)


def drift(depth: Array, sonic: Array, shot_depth: Array, shot_time: Array) -> Array:
    """The smooth correction, in seconds at each ``depth``, that bends ``sonic`` time to the shots.

    It is a broken line fitted to the shots' times less the sonic's, and is held beyond them. The
    shots' own time-depth line supplies a value at each end of the log that they reach past.
    """
    ends = depth[[0, -1]].clip(shot_depth[0], shot_depth[-1])
    inside = (shot_depth > ends[0]) & (shot_depth < ends[1])
    at = np.concatenate([ends[:1], shot_depth[inside], ends[1:]])
    misfit = np.interp(at, shot_depth, shot_time) - _extended(at, depth, sonic)
    if ends[0] == ends[1]:
        return np.full(depth.size, misfit[0])
    knots = np.linspace(ends[0], ends[1], int((ends[1] - ends[0]) / _DRIFT_SPACING) + 2)
    identity = np.eye(knots.size)
    design = np.column_stack([np.interp(at, knots, unit) for unit in identity])
    bends = _DRIFT_STIFFNESS * np.diff(identity, 2, axis=0)
    values = np.linalg.lstsq(np.vstack([design, bends]), np.pad(misfit, (0, len(bends))))[0]
    return np.interp(depth, knots, values)


def _extended(at: Array, depth: Array, sonic: Array) -> Array:
    """The sonic's time at other depths; beyond the log, at its mean slowness."""
    slowness = (sonic[-1] - sonic[0]) / (depth[-1] - depth[0])
    return np.interp(at, depth, sonic) + slowness * (at - at.clip(depth[0], depth[-1]))


def summed_coefficients(vp: Array, vs: Array, rho: Array, sines: Array) -> Array:
    """The running sum of Rpp down the logs, on (angle, depth), at angles with these ``sines``.

    Between samples so close, Aki and Richards's linear form holds:

        Rpp = ½ (Δln Vp/cos²θ + Δln ρ) − 2 (Vs/Vp)² sin²θ (2 Δln Vs + Δln ρ)
    """
    in_vp, in_vs, in_rho = (np.diff(np.log(log), prepend=np.log(log[0])) for log in (vp, vs, rho))
    ratio = vs / vp
    gamma = ratio * np.append(ratio[0], ratio[:-1])
    sin2 = sines[:, None] ** 2
    rpp = (in_vp / (1 - sin2) + in_rho) / 2 - 2 * gamma * sin2 * (2 * in_vs + in_rho)
    return rpp.cumsum(axis=1)


@dataclass(frozen=True)
class Sampling:
    """The samples of a trace. Times are in seconds."""

    start: float
    dt: float
    size: int

    @property
    def time(self) -> Array:
        """The time of each sample."""
        return self.start + self.dt * np.arange(self.size)

    def reflectivity(self, times: Array, summed: Array) -> Array:
        """Σ r sinc((t − t_r)/dt) at each sample, from the running sum of r at ascending ``times``.

        Picking every n-th log sample would alias thin beds into the seismic band. So the log is
        averaged over fine boxes, and what lies above Nyquist is then cut from its spectrum.
        """
        size = 2 * scipy.fft.next_fast_len(self.size // 2 + _PADDING + 1, real=True)
        step = self.dt / _FINER
        edges = self.start - _PADDING * self.dt + step * (np.arange(size * _FINER + 2) - 1)
        area = scipy.integrate.cumulative_trapezoid(summed, times, initial=0)
        beyond = summed[-1] * np.maximum(edges - times[-1], 0)
        fine = np.diff(np.interp(edges, times, area) + beyond, 2) / step
        spectrum = scipy.fft.rfft(fine)[: size // 2]
        return scipy.fft.irfft(spectrum, size)[_PADDING : _PADDING + self.size]


def averaged(logs: Array, times: Array, samples: Array) -> Array:
    """The means of ``logs`` on (curve, ``times``) over each of these whole-numbered ``samples``."""
    edges = _layer_edges(times)
    areas = np.pad((logs * np.diff(edges)).cumsum(axis=1), ((0, 0), (1, 0)))
    bounds = np.append(samples - 0.5, samples[-1] + 0.5).clip(edges[0], edges[-1])
    return np.diff([np.interp(bounds, edges, area) for area in areas]) / np.diff(bounds)


def gathers(
    times: Array, *inputs: Array, sines: Array, sampling: Sampling, first_lag: float
) -> Array:
    """Primaries on (row, angle, sample). A gap in the logs reflects nothing.

    ``times``, vp, vs and rho are on (row or 1, log sample), and the last of the ``inputs``, the
    wavelets, on (row or 1, angle or 1, lag).
    """
    *logs, wavelets = inputs
    pad = wavelets.shape[2] + round(abs(first_lag) / sampling.dt)
    longer = Sampling(sampling.start - pad * sampling.dt, sampling.dt, sampling.size + 2 * pad)
    spectra = wavelet_spectrum(wavelets, first_lag, longer.dt, longer.size)
    reflectivity = np.full((count_rows(times, *inputs), sines.size, longer.size), np.nan)
    for row, out in enumerate(reflectivity):
        order = np.argsort(row_of(times, row))
        time, vp, vs, rho = (row_of(values, row)[order] for values in (times, *logs))
        if (known := np.flatnonzero((vp > 0) & (vs > 0) & (rho > 0) & np.isfinite(time))).size > 1:
            summed = summed_coefficients(vp[known], vs[known], rho[known], sines)
            summed = (np.diff(summed, prepend=0) * (np.diff(known, prepend=0) == 1)).cumsum(axis=1)
            edges = _layer_edges(time[known]).repeat(2)[1:-1]
            out[...] = [longer.reflectivity(edges, one.repeat(2)) for one in summed]
    return scipy.fft.irfft(scipy.fft.rfft(reflectivity) * spectra, longer.size)[..., pad:-pad]


def _layer_edges(times: Array) -> Array:
    """Each log sample stands for a layer that reaches halfway to its neighbours."""
    padded = np.pad(times, 1, "reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2
