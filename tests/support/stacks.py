"""Gained stacks with the noise that processing leaves, and how a compensated one is judged.

Nothing here imports qxr.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from tests.support import forward, rocks

DT = 0.004
_SIZE = 4096
_F = np.fft.rfftfreq(_SIZE, DT)
SOURCE = np.interp(_F, [4, 12, 45, 60, 80, 86], [0, 1, 1, 0.15, 0.1, 0])
NOISES = ("high cut", "swell", "hum", "hum in phase")


@cache
def beds(count=300, seconds=4.0, seed=0, colours=rocks.MIXED, lasts=60):
    """Reflectivity that changes along the line, under 0.15 s of nothing."""
    values = rocks.continuous(count, seconds, seed, colours, lasts)
    return values * (np.arange(values.shape[1]) * rocks.LAYER > 0.15)


def line(reflectivity, q=100.0, gained=True):
    """Primaries on ``cdp``. The gain brings every reflection's wavelet to the same energy."""
    times = np.arange(reflectivity.shape[-1]) * rocks.LAYER
    loss = q(times) if callable(q) else times / q
    events = SOURCE * np.exp(
        -2j * np.pi * _F * (times[:, None] + loss[:, None] * forward.loss_law(_F))
    )
    if gained:
        events /= np.linalg.norm(events, axis=1, keepdims=True)
    pulses = np.fft.irfft(events)[:, : round(times.size * rocks.LAYER / DT)]
    ds = forward.dataset(reflectivity @ pulses, DT, ("cdp", "time"))
    return ds.assign_coords(cdp=np.arange(len(reflectivity)))


def with_noise(ds, *kinds, level=0.1, seed=0):
    """Each kind of noise, at ``level`` × (1 + t) times the traces' RMS."""
    rng, time = np.random.default_rng(seed), ds.time.values
    values = ds.amplitude.values.reshape(-1, time.size)

    def coloured(corners):
        white = np.fft.rfft(rng.normal(size=(len(values), _SIZE)))
        return np.fft.irfft(white * np.interp(_F, corners, [0, 1, 1, 0]))[:, : time.size]

    makers = {
        "white": lambda: rng.normal(size=values.shape),
        "high cut": lambda: coloured([4, 12, 80, 86]),
        "swell": lambda: coloured([1, 3, 8, 14]) * rng.exponential(size=(len(values), 1)),
        "hum": lambda: np.cos(2 * np.pi * (50 * time + rng.random((len(values), 1)))),
        "hum in phase": lambda: np.cos(2 * np.pi * 60 * time) + 0 * values,
    }
    noise = sum(one / one.std() for one in (makers[kind]() for kind in kinds))
    noisy = values + level * values.std() * (1 + time) * noise
    return ds.copy(data={"amplitude": noisy.reshape(ds.amplitude.shape)})


def boxes(line, traces=100, seconds=0.6):
    """The traces on (group, trace, window, sample), in boxes that hold no mute or water."""
    values = np.nan_to_num(line.amplitude.transpose(..., "time").values)
    samples = round(seconds / float(line.time[1] - line.time[0]))
    groups, windows = len(values) // traces, values.shape[1] // samples
    return values[: groups * traces, : windows * samples].reshape(groups, traces, windows, samples)


def rms(line):
    """On (group, window)."""
    return np.sqrt((boxes(line) ** 2).mean(axis=(1, 3)))


def gain_spread(line, dim, q, times):
    """The largest over the least gain along a line, with one trace everywhere."""
    one = line.amplitude.isel({dim: line.sizes[dim] // 2}, drop=True)
    same = xr.Dataset({"amplitude": one.broadcast_like(line.amplitude)})
    level = same.avf.compensate(q).amplitude.sel(time=times).std("time")
    return float(level.max() / level.min())


class Sharpness(NamedTuple):
    """Of the traces in one window."""

    width: float  # (ΣP)²/ΣP² of the mean power spectrum, in Hz
    second_lobe: float  # of its autocorrelation, which a ringing section has high
    likeness: float  # the correlation of traces three apart


def sharpness(line, top, base):
    traces = np.nan_to_num(line.amplitude.sel(time=slice(top, base)).transpose(..., "time").values)
    dt = float(line.time[1] - line.time[0])
    power = (abs(np.fft.rfft(traces * np.hanning(traces.shape[1]), 1024)) ** 2).mean(axis=0)
    echo = np.fft.irfft(power)[: round(0.2 / dt)]
    return Sharpness(
        power.sum() ** 2 / (power**2).sum() / (1024 * dt),
        echo[echo[: round(0.12 / dt)].argmin() :].max() / echo[0],
        np.corrcoef(traces[:-3].ravel(), traces[3:].ravel())[0, 1],
    )


class Verdict(NamedTuple):
    """The worst that compensation did to a line, in windows of 0.6 s."""

    rms_change: float  # as a share, in boxes of 100 traces
    width: float  # as a share of the input's
    lobe_rise: float
    likeness_fall: float


def judged(line, restored):
    tops = np.arange(float(line.time[0]) + 0.3, float(line.time[-1]) - 0.5, 0.3)
    before, after = (
        Sharpness(*np.transpose([sharpness(ds, top, top + 0.6) for top in tops]))
        for ds in (line, restored)
    )
    recorded = rms(line) > 0
    return Verdict(
        abs(rms(restored)[recorded] / rms(line)[recorded] - 1).max(),
        (after.width / before.width).min(),
        (after.second_lobe - before.second_lobe).max(),
        (before.likeness - after.likeness).max(),
    )
