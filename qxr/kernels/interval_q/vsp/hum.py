"""Steady tones, such as mains hum and its harmonics, fitted where a trace is quiet and taken out.

A tone is known by its sharpness alone, so no list of frequencies is needed. Each sample counts by
the reciprocal of the power around it, so the fit rests on the time before the first break, and
leaves the waves alone. Arrays are on (trace, sample), and frequencies are in cycles per sample.
"""

import numpy as np
import scipy

from qxr.kernels.core.types import Array

_STRETCHES = 16  # in a trace, over each of which its power is taken as steady
_QUIETEST = 1e-9  # of a trace's peak power, so that the silence of a synthetic has a finite weight
_AROUND = 31  # frequencies, whose median is the level from which a tone stands out
_SHARP = 50.0  # times that median on one trace. Noise's power passes 25 times once in 30 million
_MOST_TONES = 12
_ROUNDS = 3  # of finding the weights from what the tones leave
_SEEN_ON = 16  # traces, the clearest, that fix a tone's frequency


def without_tones(traces: Array) -> Array:
    """Finite ``traces``, less their mean and their tones."""
    traces = traces - np.median(traces, axis=1, keepdims=True)
    tones: list[float] = []
    left = traces
    while len(tones) < _MOST_TONES and (tone := _sharpest(left)) is not None:
        tones.append(tone)
        for _ in range(_ROUNDS):
            left = traces - _fitted(traces, _weights(left), tones)[0]
            bias = np.median(left, axis=1, keepdims=True)  # a strong tone had moved the first one
            traces, left = traces - bias, left - bias
    return left


def _weights(traces: Array) -> Array:
    power = scipy.ndimage.uniform_filter1d(traces**2, -(-traces.shape[1] // _STRETCHES), axis=1)
    return 1 / (power.clip(0) + _QUIETEST * power.max(axis=1, keepdims=True) + 1e-300)


def _sharpest(traces: Array) -> float | None:
    """The frequency of the clearest tone, if there is one."""
    samples, weights = traces.shape[1], _weights(traces)
    power = np.abs(scipy.fft.rfft(traces * np.sqrt(weights) * np.hanning(samples))) ** 2
    level = scipy.ndimage.median_filter(power, (1, _AROUND), mode="mirror")
    # Beyond a filter's edge there is next to nothing, and anything at all would stand out.
    height = power / (level + power.mean(axis=1, keepdims=True) / _SHARP + 1e-300)
    height[:, : _STRETCHES // 2] = 0  # a slower wave looks steady within a stretch
    if height.max(initial=0) < _SHARP:
        return None
    # One bad channel may have dozens, so those that many traces have come first.
    peak = int((np.log1p(height / _SHARP).sum(axis=0) * (height.max(axis=0) >= _SHARP)).argmax())
    clearest = np.argsort(height[:, peak])[-_SEEN_ON:]
    traces, weights = traces[clearest], weights[clearest]
    found = scipy.optimize.minimize_scalar(
        lambda step: -_fitted(traces, weights, [step / samples])[1].sum(),
        bounds=(peak - 1, peak + 1),
        method="bounded",
    )
    return float(found.x / samples)


def _fitted(traces: Array, weights: Array, tones: list[float]) -> tuple[Array, Array]:
    """The weighted least-squares sum of these tones; and the χ² that it explains, on (trace,)."""
    angles = 2 * np.pi * np.outer(tones, np.arange(traces.shape[1]))
    waves = np.vstack([np.cos(angles), np.sin(angles)])
    normal = np.tensordot(weights, waves[:, None] * waves, (1, 2))
    products = (weights * traces) @ waves.T
    sizes = (np.linalg.pinv(normal, hermitian=True) @ products[..., None])[..., 0]
    return sizes @ waves, (sizes * products).sum(axis=1)
