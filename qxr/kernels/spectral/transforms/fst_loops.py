"""The inverse FFTs of all of a trace's bands, in half the time that scipy takes.

Every V-th sample of a band, from the j-th on, is an inverse FFT that is V times shorter: that of
its spectrum advanced by j samples and folded onto that length. The V of them go through Cooley and
Tukey's algorithm together, as the lanes of one vector, and so come out in order of time. The
advanced spectrum serves every band, and a band's work stays in the processor's nearest cache.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.core.vector_loops import VECTOR_BYTES, Memory, Vector, operation

_RADICES = (4, 3, 5, 2)
_CACHE_LINE = 64  # bytes; a vector that straddles two lines is slow to read


class FftPlan(NamedTuple):
    """The tables for one length of FFT."""

    advances: Array  # (bin, 2, lane): e^(2πi bin lane/size), as vectors
    places: Array  # (bin,): where each is folded to, in the order that the first stage wants
    radices: Array  # (stage,): the factors of the shortened length
    roots: Array  # (size/lanes,): of unity


@lru_cache(maxsize=8)
def plan(size: int, dtype: np.dtype) -> FftPlan | None:
    """The plan for ``size`` samples of a complex ``dtype``, or None if its factors do not suit."""
    lanes = 2 * VECTOR_BYTES // dtype.itemsize
    if size % lanes:
        return None
    length = unfactored = size // lanes
    radices = []
    for radix in _RADICES:
        while unfactored % radix == 0:
            radices.append(radix)
            unfactored //= radix
    if unfactored > 1:
        return None

    bins = np.arange(size // 2 + 1)
    places, digits, block = np.zeros_like(bins), bins % length, length
    for radix in reversed(radices):  # the digits in reverse order, as decimation in time needs
        block //= radix
        places += digits % radix * block
        digits //= radix
    turns = np.exp(2j * np.pi * bins[:, None] * np.arange(lanes) / size)
    advances = np.stack([turns.real, turns.imag], axis=1).astype(np.finfo(dtype).dtype)
    roots = np.exp(2j * np.pi * np.arange(length) / length).astype(dtype)
    return FftPlan(advances, places, np.array(radices, int), roots)


def fill(spectra: Array, weights: Array, spans: Array, plan: FftPlan, cube: Array) -> None:
    """Fill ``cube`` (trace, band, j) with Σ_k weights_k spectra_k e^(2πikj/size).

    ``spectra`` is (trace, bin), from a real FFT of the plan's size, and ``cube`` is C-contiguous
    and no longer than that. ``weights`` and ``spans`` are as in ``Bands``.
    """
    real, lanes = plan.advances.dtype, plan.advances.shape[2]
    advanced, work = (_aligned(lanes * len(rows), cube.dtype) for rows in (plan.places, plan.roots))
    spectra = np.ascontiguousarray(spectra, cube.dtype)
    _fill(spectra, weights.astype(real), spans, plan, advanced, work, cube)


def _aligned(count: int, dtype: np.dtype) -> Array:
    spare = np.empty(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    first = -spare.ctypes.data % _CACHE_LINE
    return spare[first : first + count * dtype.itemsize].view(dtype)


@compiled()
def _fill(
    spectra: Array,
    weights: Array,
    spans: Array,
    plan: FftPlan,
    advanced: Array,
    work: Array,
    cube: Array,
) -> None:
    advances, places, radices, roots = plan
    length, lanes, samples = len(roots), advances.shape[2], cube.shape[2]
    whole = samples // lanes
    for trace in range(len(spectra)):
        spectrum = spectra[trace]
        for k in range(len(places)):
            _advance(advanced, spectrum, advances, k)
        for band in range(len(weights)):
            # In a narrow band, each of the first stages' small transforms has only one nonzero bin,
            # so its output is that bin repeated. Those stages are skipped.
            stop, span, stage = spans[band, 1], 1, 0
            while stage < len(radices) and stop * span * radices[stage] <= length:
                span *= radices[stage]
                stage += 1
            for repeat in range(span):
                for k in range(np.uint64(length // span)):
                    _put_bin(work, places[k] + repeat, advanced, k, weights[band, k])
            for k in range(np.uint64(length), np.uint64(stop)):
                _add_bin(work, places[k], advanced, k, weights[band, k])

            _transform(work, span, radices[stage:], roots)

            out = cube[trace, band]
            for vector in range(whole):
                _interleave(out, work, vector)
            if samples > whole * lanes:  # the last vector would run past the trace's end
                _interleave(work, work, whole)
                for j in range(whole * lanes, samples):
                    out[j] = work[j]


@compiled()
def _transform(work: Array, span: int, radices: Array, roots: Array) -> None:
    """Join transforms of ``span`` vectors into one, in place: ``radix`` of them at each stage."""
    for stage in range(len(radices)):
        radix = radices[stage]
        blocks = len(roots) // (span * radix)
        for block in range(blocks):
            first = block * span * radix
            if radix == 2:
                for k in range(span):
                    _join_two(work, roots, first + k, span, k * blocks)
            elif radix == 3:
                for k in range(span):
                    _join_three(work, roots, first + k, span, k * blocks)
            elif radix == 4:
                for k in range(span):
                    _join_four(work, roots, first + k, span, k * blocks)
            else:
                for k in range(span):
                    _join_five(work, roots, first + k, span, k * blocks)
        span *= radix


@operation
def _advance(_: Any, out: Memory, spectrum: Memory, advances: Memory, k: Any) -> None:
    out[k] = advances[k] * spectrum.number(k)


@operation
def _put_bin(_: Any, work: Memory, place: Any, advanced: Memory, k: Any, weight: Any) -> None:
    work[place] = advanced[k].scaled(work.in_every_lane(weight))


@operation
def _add_bin(_: Any, work: Memory, place: Any, advanced: Memory, k: Any, weight: Any) -> None:
    work[place] += advanced[k].scaled(work.in_every_lane(weight))


@operation
def _interleave(_: Any, out: Memory, work: Memory, vector: Any) -> None:
    out[vector] = work[vector].interleaved()


def _butterfly(radix: int) -> Any:
    """The butterfly that joins ``radix`` vectors. The q-th one's twiddle is roots[q × ``turn``]."""

    def join(builder: Any, work: Memory, roots: Memory, first: Any, span: Any, turn: Any) -> None:
        def times(index: Any, q: int) -> Any:
            return builder.mul(index, index.type(q))

        places = [builder.add(first, times(span, q)) for q in range(radix)]
        turned = [work[places[q]] * roots.number(times(turn, q)) for q in range(1, radix)]
        for place, value in zip(places, _small_inverse([work[first], *turned]), strict=True):
            work[place] = value

    return operation(join)


def _small_inverse(x: list[Vector]) -> list[Vector]:
    """Σ_q x_q e^(2πikq/n) for each k, where n is 2, 4 or odd."""
    n = len(x)
    if n == 2:
        return [x[0] + x[1], x[0] - x[1]]
    if n == 4:
        (a, b), (c, d) = _small_inverse(x[::2]), _small_inverse(x[1::2])
        return [a + c, b + d.times_i(), a - c, b - d.times_i()]
    # x_q and x_(n − q) share their cosines, and have opposite sines. So do k and n − k.
    half = range(1, n // 2 + 1)
    sums, differences = {q: x[q] + x[-q] for q in half}, {q: x[q] - x[-q] for q in half}
    out = [sum(sums.values(), x[0])] * n
    for k in half:
        even = sum((sums[q].scaled(math.cos(math.tau * k * q / n)) for q in half), x[0])
        first, *rest = (differences[q].scaled(math.sin(math.tau * k * q / n)) for q in half)
        odd = sum(rest, first).times_i()
        out[k], out[-k] = even + odd, even - odd
    return out


_join_two, _join_three, _join_four, _join_five = map(_butterfly, (2, 3, 4, 5))
