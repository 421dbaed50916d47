"""``upsampling_loops.interpolate``, with its innermost loop written in LLVM's vector type.

numba will not keep a table of taps in vector registers by itself. This rests on numba's internals,
so only ``upsampling_loops.interpolator`` may import it, which does without it if it fails.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.upsampling import LANES, TAPS, TAPS_FOR_HALVING

_WIDTH = 2 * LANES  # floats in a vector
_FLOAT = ir.FloatType()
_VECTOR = ir.VectorType(_FLOAT, _WIDTH)
_ALIGNMENT = 4  # bytes: a vector may start at any float


@compiled()
def interpolate(coarse: Array, taps: Array, members: Array, factor: int, cube: Array) -> None:
    """As ``upsampling_loops.interpolate``, but taking one table through every period at a time."""
    vectors = taps.shape[1]
    step = _WIDTH * vectors  # floats of output in a period
    advance = step // factor  # floats of coarse samples in a period
    last = np.empty(_WIDTH, np.float32)
    for trace in range(len(coarse)):
        for member in range(len(members)):
            source = coarse[trace, member]
            out = cube[trace, members[member]]
            whole = len(out) // _WIDTH
            for vector in range(vectors):
                periods = (whole - vector + vectors - 1) // vectors
                table = taps[member, vector]
                _filter(out[_WIDTH * vector :], source, table, step, advance, periods)
            if len(out) > whole * _WIDTH:  # the last vector would run past the trace's end
                period, vector = divmod(whole, vectors)
                _filter(last, source[period * advance :], taps[member, vector], 0, 0, 1)
                for k in range(whole * _WIDTH, len(out)):
                    out[k] = last[k - whole * _WIDTH]


@compiled(inline=True)
def _filter(out: Array, source: Array, table: Array, step: int, advance: int, count: int) -> None:
    """``out[i·step :][:width] = Σ_r source[i·advance + r] · table[r]``, for i below ``count``."""
    if len(table) == 2 * TAPS:
        _short_filter(out, source, table, np.intp(step), np.intp(advance), np.intp(count))
    else:
        _long_filter(out, source, table, np.intp(step), np.intp(advance), np.intp(count))


def _filter_of(rows: int) -> Callable[..., None]:
    """``_filter`` for a table of this many rows, which it loads once."""

    @intrinsic
    def run(_: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> None:
            *arrays, step, advance, count = cgutils.unpack_tuple(builder, packed[0])
            out, source, table = (
                context.make_array(kind)(context, builder, array).data
                for kind, array in zip(kinds, arrays, strict=False)
            )
            held = [
                builder.load(_vector_at(builder, table, count.type(_WIDTH * r)), align=_ALIGNMENT)
                for r in range(rows)
            ]
            with cgutils.for_range(builder, count) as loop:
                total = _weighted_sum(builder, source, builder.mul(loop.index, advance), held)
                target = _vector_at(builder, out, builder.mul(loop.index, step))
                builder.store(total, target, align=_ALIGNMENT)

        return types.void(types.StarArgTuple.from_types(kinds)), generate

    return run


def _vector_at(builder: Any, floats: Any, index: Any) -> Any:
    """Emit a pointer to the vector that starts at ``floats[index]``."""
    return builder.bitcast(builder.gep(floats, [index]), _VECTOR.as_pointer())


def _in_every_lane(builder: Any, value: Any) -> Any:
    """Emit a vector of one float repeated."""
    in_first_lane = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    from_first_lane = ir.Constant(ir.VectorType(ir.IntType(32), _WIDTH), None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, from_first_lane)


def _weighted_sum(builder: Any, source: Any, first: Any, rows: list[Any]) -> Any:
    """Emit Σ_r source[first + r] · rows[r], in two sums that need not wait for each other."""
    sums: list[Any] = []
    for r, row in enumerate(rows):
        value = builder.load(builder.gep(source, [builder.add(first, first.type(r))]))
        term = builder.fmul(_in_every_lane(builder, value), row, flags=["contract"])
        if r < 2:
            sums.append(term)
        else:
            sums[r % 2] = builder.fadd(sums[r % 2], term, flags=["contract"])
    return builder.fadd(*sums)


_short_filter = _filter_of(2 * TAPS)
_long_filter = _filter_of(2 * TAPS_FOR_HALVING)
