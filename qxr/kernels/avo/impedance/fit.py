"""Gathers to rocks: sharing matrices between gathers, cutting long traces, and judging the fit."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from qxr.kernels.avo.impedance import polarity, prior
from qxr.kernels.avo.impedance.stacks import Band
from qxr.kernels.avo.impedance.window import (
    COMBINED,
    VARIABLES,
    Scene,
    Setting,
    WindowFit,
    window_of,
)
from qxr.kernels.core import flags
from qxr.kernels.core.mutes import recorded, zero_filled
from qxr.kernels.core.rows import per_row, put, row_of, select
from qxr.kernels.core.signals import ramp
from qxr.kernels.core.types import Array

BACKGROUND = ("vp", "vs", "rho", "loss", "qp", "qs")
"""The rows of a background: m, then t/Q in samples, then 1/Q of P and of S waves."""

_MUTE_STEP = 4  # samples to which mutes are widened, so that neighbours can share matrices
_GAMMA_STEP = 0.02  # to which ln γ is rounded for the same reason; no background is known as well
_LOSS_STEP = 0.01  # and t/Q in samples, which changes no amplitude by over 0.8%
_MOST_TERMS = {False: 240, True: 400}
"""Cosines in a window, by the linear method and by the wavefield: 1.6 and 2.7 s of a 75 Hz band.
The cost goes as their cube. The wavefield needs more, as multiples come from far above."""

_OVERLAP = 0.3  # of a window, which holds a few periods of the lowest frequency that is fitted
_POOR = 0.6  # misfit, from which over a third of the stacks' energy is unexplained
_WRONG_SHAPE = 2.0  # of ``WindowFit.excess``; a thick gas sand in a short window reaches 1.6
_WRONG_SCALE = 2.5  # times stronger or weaker than the well's beds; other rock is seldom so
_NO_ROCK = 10.0  # times stronger: such coefficients would reach 1


def carried(
    values: Array, picks: Array, at_well: Array, *, known: Array, held: float, size: int
) -> Array:
    """A background on (row, property, ``size``), moved from its own times to each gather's.

    ``values`` is on (row or 1, property, ``known``), and the picks on (row or 1, horizon).
    All times are in samples. The shift is linear between horizons, and is rounded so that gathers
    share matrices. Values are ``held`` for a while beyond their ends, and are NaN after that.
    """
    out = np.full((max(map(len, (values, picks, at_well))), values.shape[1], size), np.nan)
    for row, target in enumerate(out):
        time, here, there = np.arange(size, dtype=float), row_of(picks, row), row_of(at_well, row)
        if (order := np.argsort(here)[: np.isfinite(here).sum()]).size:
            time += np.rint(np.interp(time, here[order], (there - here)[order]))
        rock = row_of(values, row)
        given = np.isfinite(rock).all(axis=0)
        if given.any() and (order.size or not here.size):
            inside = (time >= known[given][0] - held) & (time <= known[given][-1] + held)
            target[:, inside] = [np.interp(time[inside], known[given], one[given]) for one in rock]
    return out


def invert(
    gathers: Array, wavelets: Array, background: Array, *, setting: Setting, out: dict[str, Array]
) -> None:
    """Fill ``out`` from ``gathers`` on (row or 1, angle, sample).

    ``wavelets`` is on (row or 1, angle or 1, lag), and ``background`` on (row or 1, ``BACKGROUND``,
    sample). It is NaN at times that are not to be fitted.
    """
    for name, values in out.items():
        values[...] = flags.NO_DATA if name == "flag" else np.nan
    gathers, bad = zero_filled(per_row(gathers, len(out["flag"])))
    live = _live(gathers, bad)
    gamma = np.rint(2 * (background[:, 1] - background[:, 0]) / _GAMMA_STEP) * _GAMMA_STEP
    loss = np.rint(background[:, 3] / _LOSS_STEP) * _LOSS_STEP
    crossover = np.array([_crossover(one, setting) for one in background])

    for rows in _alike(len(gathers), np.packbits(live, axis=2), gamma, loss, wavelets, crossover):
        first = rows[0]
        known, pulses = np.flatnonzero(np.isfinite(row_of(gamma, first))), row_of(wavelets, first)
        span = slice(known[0], known[-1] + 1) if known.size else slice(0)
        if not (row_of(live, first)[:, span].any() and np.isfinite(pulses).all() and pulses.any()):
            continue
        scene = Scene(
            live=row_of(live, first)[:, span],
            gamma=np.exp(row_of(gamma, first)[span]),
            loss=row_of(loss, first)[span],
            wavelets=pulses,
            crossover=float(row_of(crossover, first)),
        )
        some = slice(None) if rows.size == len(gathers) else rows
        data, smooth = gathers[some, :, span], select(background, rows)[..., span]
        found = _results(_in_windows(data, smooth, scene, setting), smooth, gathers.dtype)
        found["polarity"] = _polarity(data, scene, setting)
        found["flag"] |= flags.REVERSED_POLARITY * (found["polarity"] < 0)
        found["crossover"] = np.array(scene.crossover)
        for name, values in found.items():
            out[name][(some, span)[: out[name].ndim]] = values


def _live(gathers: Array, bad: Array | None) -> Array:
    """The samples to fit, on (row or 1, angle, sample)."""
    if bad is None and gathers[..., [0, -1]].all():
        return np.ones((1, *gathers.shape[1:]), bool)
    live = recorded(gathers) if bad is None else recorded(gathers) & ~bad
    samples = live.shape[2]
    whole = np.logical_and.reduceat(live, np.arange(0, samples, _MUTE_STEP), axis=2)
    return whole.repeat(_MUTE_STEP, axis=2)[..., :samples]


def _crossover(background: Array, setting: Setting) -> float:
    known = background[:3, np.isfinite(background[0])]
    if setting.crossover is not None or not known.size:
        return setting.crossover or np.nan
    return prior.crossover_of(known, setting.logs, setting.usual_crossover)


def _alike(count: int, *inputs: Array) -> Iterator[Array]:
    """The sets of rows that have the same values of all these ``inputs``."""
    varying = [values for values in inputs if len(values) > 1]
    groups = defaultdict(list)
    for row in range(count):
        groups[b"".join(values[row].tobytes() for values in varying)].append(row)
    return map(np.array, groups.values())


def _in_windows(gathers: Array, background: Array, scene: Scene, setting: Setting) -> WindowFit:
    """The fits of overlapping windows, faded into each other."""
    samples, highest = gathers.shape[2], Band.of(scene.wavelets, setting.first_lag).highest
    length = min(int(_MOST_TERMS[setting.wavefield] / (2 * highest)), samples)
    count = int(np.ceil((samples - length) / ((1 - _OVERLAP) * length))) + 1
    if count == 1:
        return _fit(gathers, background, scene, setting)

    position = np.arange(length) + 0.5
    fade = ramp(np.minimum(position, length - position) / (_OVERLAP * length)) ** 2
    rock, unknown = (np.zeros((len(gathers), size, samples)) for size in (3, 6))
    total, fits = np.zeros(samples), []
    for start in np.linspace(0, samples - length, count).astype(int):
        part = slice(start, start + length)
        if scene.live[:, part].any():
            cut = scene._replace(
                live=scene.live[:, part], gamma=scene.gamma[part], loss=scene.loss[part]
            )
            fits.append(_fit(gathers[..., part], background[..., part], cut, setting))
            rock[..., part] += fade * fits[-1].rock
            unknown[..., part] += fade * fits[-1].unknown
            total[part] += fade
    total = np.where(total > 0, total, np.nan)
    scores = (np.mean(values, axis=0) for values in zip(*(fit[2:] for fit in fits), strict=True))
    return WindowFit(rock / total, unknown / total, *scores)


def _fit(gathers: Array, background: Array, scene: Scene, setting: Setting) -> WindowFit:
    window = window_of(scene, setting)
    data = window.stacks.stacked(gathers)
    linear = window.solve(data, background[:, :3])
    fits = window.summary(linear, window.shares, data)
    if setting.wavefield:
        from qxr.kernels.avo.impedance import wavefield

        costs = window.posterior.cost(linear.solution, window.whitened(linear.residual))
        for row, cost in enumerate(costs):
            better = wavefield.fit(window, data[[row]], row_of(background, row), cost)
            if better is None:
                fits.fell_back[row] = True
            else:
                put(fits, [row], better)
    return fits


def _results(fit: WindowFit, background: Array, dtype: Any) -> dict[str, Array]:
    """The named results of some rows. The posterior of each is log-normal, and gives its median."""
    scale = np.exp(fit.log_scale)
    misfit = np.sqrt(fit.residual_power / np.maximum(fit.data_power, 1e-37))
    rock = fit.rock + background[:, :3]
    rock[scale > _NO_ROCK] = np.nan
    values = np.exp(COMBINED @ rock, dtype=dtype)
    errors = values * np.sqrt(fit.unknown, dtype=dtype)
    found = {"misfit": misfit, "noise": fit.noise, "wavelet_scale": scale}
    for k, name in enumerate(VARIABLES):
        found |= {name: values[:, k], f"{name}_std": errors[:, k]}
        found[f"{name}_data_share"] = fit.data_share[:, k]
    found["flag"] = (
        flags.POOR_FIT * (~(misfit < _POOR) | (fit.excess > _WRONG_SHAPE))
        | flags.WAVELET_SCALE * ~(np.abs(fit.log_scale) < np.log(_WRONG_SCALE))
        | flags.FELL_BACK * (fit.fell_back > 0)
    )
    return found


def _polarity(gathers: Array, scene: Scene, setting: Setting) -> Array:
    """By the near third of the angles, where gas changes least."""
    live = [angle for angle in np.argsort(setting.sines) if scene.live[angle].any()]
    near = np.isin(np.arange(len(setting.sines)), live[: -(-len(live) // 3)])
    wavelet = np.broadcast_to(scene.wavelets, (near.size, scene.wavelets.shape[1]))[near]
    synthetic = np.convolve(np.gradient(setting.logs[0] + setting.logs[2]), wavelet.mean(axis=0))
    logged = synthetic[round(max(-setting.first_lag, 0)) :][: setting.logs.shape[1]]
    return polarity.of(near.astype(gathers.dtype) @ gathers, logged)
