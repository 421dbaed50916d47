"""Gathers of dense primaries under a lossy bed, with spreading. Nothing here imports qxr.

Rays follow a background of layers 100 m thick. The fine layering only reflects, with
R = A + B sin²θ, so the rocks' own intercept and gradient are known exactly.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from tests.support import forward, rocks

THICKNESS = np.full(36, 100.0)
VP = 1900 + 0.5 * (THICKNESS.cumsum() - 50)
Q = np.where((THICKNESS.cumsum() > 600) & (THICKNESS.cumsum() <= 1000), 35.0, 150.0)
BASES = np.cumsum(2 * THICKNESS / VP)
OFFSETS = np.arange(50.0, 3001, 50)
ANGLES = np.arange(6, 33, 2)
TARGET = slice(1.2, 1.9)  # s: under the bed, and reached by every angle
SECONDS, SCALE = 2.8, 1e4
_BED = 0.002  # s


class Rock(NamedTuple):
    times: np.ndarray
    intercept: np.ndarray
    gradient: np.ndarray


@cache
def rock(seed=0, gas=False):
    """With ``gas``, the layering is weaker, and a class 3 sand lies at 1.5 s."""
    a, other = rocks.reflectivity(2, 2.2, seed).reshape(2, -1, 2).sum(axis=2) * (0.4 if gas else 1)
    times = _BED * np.arange(1, a.size + 1)
    a, b = a * (times > 0.2), (-1.5 * a + 1.2 * other) * (times > 0.2)
    if gas:
        for time, sign in ((1.5, 1), (1.54, -1)):
            at = round(time / _BED) - 1
            a[at], b[at] = a[at] - 0.08 * sign, b[at] - 0.2 * sign
    return Rock(times, a, b)


def source(dt):
    return SCALE * forward.wavelet(dt)


def rms_velocity(factor=1.0):
    rms = np.sqrt(np.cumsum(VP**2 * np.diff(BASES, prepend=0)) / BASES)
    return xr.DataArray(factor * rms, {"time": ("time", BASES, {"units": "s"})})


def interval_q():
    return xr.DataArray(Q, {"time": ("time", np.append(0, BASES[:-1]), {"units": "s"})})


class Rays(NamedTuple):
    """On (offset, reflection)."""

    arrival: np.ndarray
    loss: np.ndarray
    distance: np.ndarray  # of spreading
    sin2: np.ndarray


def rays(times, q=Q):
    """By shooting a fan to each reflection. The spreading is the fan's own divergence."""
    out = np.empty((4, OFFSETS.size, len(times)))
    for k, time in enumerate(times):
        vertical = np.diff(np.minimum(np.append(0, BASES), time))
        v, vertical = VP[vertical > 0], vertical[vertical > 0]
        p = np.sin(np.linspace(1e-4, 1.45, 300)) / v[-1]
        cosine = np.sqrt(1 - (p[:, None] * v) ** 2)
        legs = vertical / cosine
        x = legs @ v**2 * p
        distance = cosine[:, 0] / v[0] * np.sqrt(x / p * np.gradient(x, p, edge_order=2))
        arrival = legs.sum(axis=1)
        squares = np.interp(OFFSETS**2, x**2, arrival**2, right=1e4)
        along = (legs @ (1 / q[: v.size]), distance, (p * v[-1]) ** 2)
        out[:, :, k] = [np.sqrt(squares), *(np.interp(OFFSETS**2, x**2, y) for y in along)]
    return Rays(*out)


@cache
def recorded(seed=0, dt=0.004, lossy=True, gas=False, offsets=OFFSETS.size):
    """One gather with its moveout, and this many of the nearest ``offsets``."""
    beds = rock(seed, gas)
    ray = rays(beds.times, Q if lossy else np.inf * Q)
    ray = Rays(*(values[:offsets] for values in ray))
    strength = (beds.intercept + beds.gradient * ray.sin2) / ray.distance
    strength *= (ray.arrival < SECONDS + 0.2) & (ray.sin2 < 0.8)
    size = round(3.2 / dt)
    f = np.fft.rfftfreq(size, dt)
    f = f[f < 110]
    wavelet = source(dt)
    shape = np.exp(-2j * np.pi * np.outer(f, wavelet.lag.values)) @ wavelet.values
    spectra = [
        r @ np.exp(-2j * np.pi * f * (t[:, None] + loss[:, None] * forward.loss_law(f)))
        for r, t, loss in zip(strength, ray.arrival, ray.loss, strict=True)
    ]
    values = np.fft.irfft(shape * np.array(spectra), size)[:, : round(SECONDS / dt)]
    return forward.dataset(values, dt, ("offset", "time"), offset=OFFSETS[:offsets])


def convolved(beds, values, wavelet, time):
    """``values`` at the beds' times, under ``wavelet``."""
    dt = float(time[1] - time[0])
    f = np.fft.rfftfreq(2048, dt)
    shape = np.exp(-2j * np.pi * np.outer(f, wavelet.lag.values)) @ wavelet.values
    response = values @ np.exp(-2j * np.pi * np.outer(beds.times - float(time[0]), f))
    return np.fft.irfft(shape * response)[..., : time.size]


def errors(fit, wavelet, beds, free_scale=False):
    """The RMS errors of intercept and gradient in the target, over their RMS."""
    fit = fit.sel(time=TARGET)
    found = np.array([fit.intercept.values, fit.gradient.values])
    true = convolved(beds, np.array([beds.intercept, beds.gradient]), wavelet, fit.time)
    if free_scale:
        found *= true[0] @ true[0] / (true[0] @ found[0])
    return np.linalg.norm(found - true, axis=1) / np.linalg.norm(true, axis=1)


def flat_angles(beds, late=0.0, dt=0.004):
    """An angle gather with no stretch or loss, whose widest angle is ``late`` seconds late."""
    time, sin2 = xr.DataArray(dt * np.arange(550)), np.sin(np.radians(ANGLES)) ** 2
    traces = [
        convolved(
            beds._replace(times=beds.times + late * s / sin2[-1]),
            beds.intercept + beds.gradient * s,
            forward.wavelet(dt),
            time,
        )
        for s in sin2
    ]
    return forward.dataset(traces, dt, ("angle", "time"), angle=ANGLES)
