"""The work on single values that ``segments`` needs."""

import math
from typing import Any

import numpy as np

from qxr.kernels.core.elementary_loops import exponential, single_cosine, single_quarter_sine
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_QUARTER = np.float32(0.25)


@compiled(fast=True)
def amplify(spectra: Array, filters: Any, f: Array, damping: float, band_taper: float) -> None:
    """Multiply ``spectra`` on (row, segment, frequency) by each segment's gain."""
    size = np.empty(len(f), np.float32)
    for row in range(spectra.shape[0]):
        for segment in range(spectra.shape[1]):
            widest, values = filters.widest_loss[row, segment], spectra[row, segment]
            spared = widest - filters.loss[row, segment]
            per_hertz = 1 / max(filters.top[row, segment], 1e-9)
            for k in range(len(f)):
                inside = min(max((1 - f[k] * per_hertz) / band_taper, 0.0), 1.0)
                size[k] = single_quarter_sine(np.float32(inside))
            for k in range(len(f)):
                beta = exponential(-math.pi * f[k] * widest * size[k] * size[k])
                size[k] = (beta + damping) / (beta * beta + damping)
            for k in range(len(f) if spared > 0 else 0):
                size[k] *= exponential(-math.pi * f[k] * spared)
            for k in range(len(f)):
                values[k] *= size[k]


@compiled(fast=True)
def undisperse(spectra: Array, filters: Any, f: Array, log_f: Array) -> None:
    """Turn those ``spectra`` by each segment's phase."""
    real, imag = np.empty(len(f), np.float32), np.empty(len(f), np.float32)
    for row in range(spectra.shape[0]):
        for segment in range(spectra.shape[1]):
            loss, values = filters.loss[row, segment], spectra[row, segment]
            log_reference = math.log(filters.reference[row, segment])
            for k in range(len(f)):
                turns = np.float32(f[k] * loss * (log_reference - log_f[k]) / math.pi)
                real[k], imag[k] = single_cosine(turns), single_cosine(turns - _QUARTER)
            for k in range(len(f)):
                values[k] *= complex(real[k], imag[k])


@compiled(fast=True)
def fade(segments: Array, hop: int, out: Array) -> None:
    """Fill ``out`` (row, sample) from the two segments whose middles are on either side."""
    middle = segments.shape[2] // 2
    for row in range(len(out)):
        for segment in range(segments.shape[1] - 1):
            first = segment * hop
            for k in range(min(hop, out.shape[1] - first)):
                before = segments[row, segment, middle + k]
                after = segments[row, segment + 1, middle - hop + k]
                out[row, first + k] = before + (after - before) * k / hop
