"""Single-precision Gaussian bands from short inverse FFTs and a few interpolating taps.

A band is narrow, so every L-th sample holds all of it. Those come from an inverse FFT that is L
times shorter, and the rest from a filter of nine or eleven of them. As in a non-uniform FFT, the
spectrum is first tilted to suit so short a filter. L is the largest whose error, found from the
band's own window, is below float32's rounding.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.bands import Bands

_LANES = 8  # complex outputs in one vector
_FACTORS = (32, 16, 8, 4, 2)
_TILTS = (7.0, 10.0, 13.0)
_TOLERANCE = 2e-7


class Group(NamedTuple):
    """The bands that share a factor L."""

    factor: int
    members: Array
    spans: Array  # (member, 2): the first and the stop bin
    weights: Array  # (member, bin): the tilted window
    taps: Array  # (member, vector, 2 × taps, 2 × lanes)


@lru_cache(maxsize=8)
def plan(bands: Bands, samples: int) -> list[Group]:
    """Groups of the bands that can be computed this way. The others are too wide to gain."""
    found: dict[int, list[tuple[Any, ...]]] = {}
    for index, (centre, weights) in enumerate(zip(bands.centres, bands.weights, strict=True)):
        bins = np.flatnonzero(weights > 1e-9 * weights.max())
        for factor in _FACTORS:
            room = (samples + _LANES) // factor + 12 <= bands.size // factor
            if not room or bands.size % factor or centre * bands.dt * factor > 0.7:
                continue
            if design := _design(weights, bins, centre * bands.dt, bands.size, factor):
                found.setdefault(factor, []).append((index, (bins[0], bins[-1] + 1), *design))
                break
    return [
        Group(factor, *map(np.array, zip(*rows, strict=True))) for factor, rows in found.items()
    ]


def fill(spectra: Array, group: Group, size: int, cube: Array) -> None:
    """Write the group's bands into ``cube[trace, band, time]``."""
    coarse = np.zeros((len(spectra), len(group.members), size // group.factor), np.complex64)
    _fold(spectra, group.spans, group.weights, coarse)
    coarse = scipy.fft.ifft(coarse, norm="forward", overwrite_x=True)
    _interpolate(
        coarse.view(np.float32), group.taps, group.members, group.factor, cube.view(np.float32)
    )


def _design(
    weights: Array, bins: Array, centre: float, size: int, factor: int
) -> tuple[Array, Array] | None:
    """A band's tilted window and its taps, by least squares; None if they are not good enough."""
    count, period = 11 if factor == 2 else 9, max(factor, _LANES)
    lead = (count - 1 - period // factor) // 2

    def tilted(k: Array, tilt: float) -> Array:
        """With a delay, so that a block's first tap is the coarse sample at its own index."""
        off_centre = np.clip((k / size - centre) * factor, -1.2, 1.2)
        return np.exp(tilt * off_centre**2 - 2j * np.pi * k / size * factor * lead)

    some = bins[:: bins.size // 150 + 1]
    share, turn = (weights[some] / weights[some].sum())[:, None], 2j * np.pi * some[:, None] / size
    wanted = share * np.exp(turn * np.arange(period))
    for tilt in _TILTS:
        basis = share * tilted(some, tilt)[:, None] * np.exp(turn * factor * np.arange(count))
        taps = np.linalg.lstsq(basis, wanted, rcond=1e-9)[0]
        error = np.abs(basis @ taps - wanted).sum(axis=0).max()
        gain = np.abs(taps).sum(axis=0).max() * np.abs(basis[:, 0]).sum()
        if error < _TOLERANCE and gain < 3:  # a large gain would magnify rounding
            # Rows for the real and the imaginary part of each coarse sample.
            table = (
                np.stack([taps, 1j * taps], axis=1).reshape(2 * count, -1, _LANES).swapaxes(0, 1)
            )
            window = weights * tilted(np.arange(weights.size), tilt)
            return window.astype(np.complex64), table.astype(np.complex64, order="C").view(
                np.float32
            )
    return None


@compiled(fast=True)
def _fold(spectra: Array, spans: Array, weights: Array, coarse: Array) -> None:
    length = coarse.shape[2]
    for row in range(len(spectra)):
        for band in range(len(spans)):
            first, stop = spans[band, 0], spans[band, 1]
            while first < stop:
                count = min(stop - first, length - first % length)
                target, source, window = (
                    coarse[row, band, first % length :],
                    spectra[row, first:],
                    weights[band, first:],
                )
                for k in range(count):
                    target[k] += source[k] * window[k]
                first += count


def _filter_of(rows: int) -> Callable[..., None]:
    """``out[o + i·os :][:16] = Σ_r source[s + i·ss + r] · table[r]`` for i below ``count``.

    numba will not keep a table in vector registers by itself, so this one loop is given to LLVM
    in its portable vector type.
    """

    @intrinsic
    def run(_: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> None:
            values = cgutils.unpack_tuple(builder, packed[0])
            out, source, table = (
                context.make_array(k)(context, builder, v).data
                for k, v in zip(kinds[:3], values, strict=False)
            )
            out_step, source_step, count = values[3:]
            vector = ir.VectorType(ir.FloatType(), 2 * _LANES)
            every_lane = ir.Constant(ir.VectorType(ir.IntType(32), 2 * _LANES), None)

            def at(pointer: Any, index: Any, kind: Any) -> Any:
                return builder.bitcast(builder.gep(pointer, [index]), kind.as_pointer())

            held = [
                builder.load(at(table, count.type(2 * _LANES * r), vector), align=4)
                for r in range(rows)
            ]
            with cgutils.for_range(builder, count) as loop:
                sums: list[Any] = []
                for r, weights in enumerate(held):
                    index = builder.add(builder.mul(loop.index, source_step), count.type(r))
                    value = builder.load(at(source, index, ir.FloatType()))
                    lanes = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
                    term = builder.fmul(
                        builder.shuffle_vector(lanes, lanes, every_lane),
                        weights,
                        flags=["contract"],
                    )
                    sums.append(builder.fadd(sums[-2], term, flags=["contract"]) if r > 1 else term)
                total = builder.fadd(sums[-1], sums[-2])
                builder.store(total, at(out, builder.mul(loop.index, out_step), vector), align=4)

        return types.void(types.StarArgTuple.from_types(kinds)), generate

    return run


_nine_taps, _eleven_taps = _filter_of(18), _filter_of(22)


@compiled()
def _interpolate(coarse: Array, taps: Array, members: Array, factor: int, cube: Array) -> None:
    width, vectors = 2 * _LANES, taps.shape[1]
    step, advance = width * vectors, width * vectors // factor
    rest = np.empty(width, np.float32)
    for row in range(len(coarse)):
        for band in range(len(members)):
            source, out = coarse[row, band], cube[row, members[band]]
            whole = len(out) // width
            for vector in range(vectors):
                count = (whole - vector + vectors - 1) // vectors
                _run(out[width * vector :], source, taps[band, vector], step, advance, count)
            if len(out) > whole * width:
                _run(
                    rest, source[whole // vectors * advance :], taps[band, whole % vectors], 0, 0, 1
                )
                for k in range(whole * width, len(out)):
                    out[k] = rest[k - whole * width]


@compiled(inline=True)
def _run(out: Array, source: Array, table: Array, step: int, advance: int, count: int) -> None:
    if len(table) == 18:
        _nine_taps(out, source, table, np.intp(step), np.intp(advance), np.intp(count))
    else:
        _eleven_taps(out, source, table, np.intp(step), np.intp(advance), np.intp(count))
