"""The sums along rays that ``paths`` needs."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

LEAST_COSINE = 0.2
"""That of 78°. A wider ray lies far inside any mute, or passes a bed too fast for it."""


@compiled(fast=True)
def integrate(
    squared_slowness: Array, squares: Array, steps: Array, rays: Array, cubed: bool
) -> Array:
    """``paths.Fan.integral``."""
    out = np.empty((len(rays), len(squares)))
    least = LEAST_COSINE * LEAST_COSINE
    for row in range(len(out)):
        weights = steps[row % len(steps)]
        for node in range(out.shape[1]):
            p2, total = squared_slowness[rays[row], node], 0.0
            for cell in range(node + 1):
                cos2 = max(1 - p2 * squares[cell], least)
                total += weights[cell] / (math.sqrt(cos2) * (cos2 if cubed else 1.0))
            out[row, node] = total if p2 == p2 else np.nan
    return out


@compiled(fast=True)
def scale(
    traces: Array, factors: Array, rays: Array, place: Array, common: Array, out: Array
) -> None:
    """Fill ``out`` (row, sample) with the traces times ``common`` and their rays' ``factors``.

    ``factors`` is on (ray, node), and ``place`` says where each sample lies among the nodes.
    """
    for row in range(len(out)):
        trace, of_ray = traces[row % len(traces)], factors[rays[row]]
        for sample in range(out.shape[1]):
            node = np.uint64(place[sample])
            share = place[sample] - node
            factor = of_ray[node] + share * (of_ray[node + np.uint64(1)] - of_ray[node])
            out[row, sample] = trace[sample] * factor * common[sample]
