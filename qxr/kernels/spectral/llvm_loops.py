"""``upsampling_loops.interpolate``, with its innermost loop written in LLVM's vector type.

numba will not vectorise so short a filter by itself. This rests on numba's internals,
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
from qxr.kernels.spectral.upsampling import DOUBLE, LANES, SINGLE

_WIDTH = 2 * LANES  # floats in a vector
_SHORT = (SINGLE.taps, DOUBLE.taps)
_ALIGNMENT = 4  # bytes: a vector may start at any float


@compiled()
def interpolate(
    coarse: Array, taps: Array, carriers: Array, members: Array, factor: int, cube: Array
) -> None:
    """As ``upsampling_loops.interpolate``, but taking one table through every period at a time."""
    vectors = taps.shape[1]
    step = _WIDTH * vectors  # floats of output in a period
    advance = step // factor  # floats of coarse samples in a period
    last = np.empty(_WIDTH, taps.dtype)
    for trace in range(len(coarse)):
        for member in range(len(members)):
            source, carrier = coarse[trace, member], carriers[member]
            out = cube[trace, members[member]]
            whole = len(out) // _WIDTH
            for vector in range(vectors):
                periods = (whole - vector + vectors - 1) // vectors
                table, at = taps[member, vector], _WIDTH * vector
                _filter(out[at:], source, table, carrier[at:], step, advance, periods)
            if len(out) > whole * _WIDTH:  # the last vector would run past the trace's end
                period, vector = divmod(whole, vectors)
                table, at = taps[member, vector], _WIDTH * whole
                _filter(last, source[period * advance :], table, carrier[at:], step, advance, 1)
                for k in range(at, len(out)):
                    out[k] = last[k - at]


@compiled(inline=True)
def _filter(
    out: Array, source: Array, table: Array, carrier: Array, step: int, advance: int, count: int
) -> None:
    """Fill the vector at ``count`` steps of ``out``, moving by ``advance`` in ``source``."""
    if len(table) in _SHORT:
        _short_filter(out, source, table, carrier, np.intp(step), np.intp(advance), np.intp(count))
    else:
        _long_filter(out, source, table, carrier, np.intp(step), np.intp(advance), np.intp(count))


def _filter_of(single_taps: int, double_taps: int) -> Callable[..., None]:
    """``_filter`` for a table of this many taps, unrolled."""

    @intrinsic
    def run(_: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> None:
            *arrays, step, advance, count = cgutils.unpack_tuple(builder, packed[0])
            out, source, table, carrier = (
                context.make_array(kind)(context, builder, array).data
                for kind, array in zip(kinds, arrays, strict=False)
            )
            emit = _Vectors(builder, context.get_value_type(kinds[0].dtype))
            taps = single_taps if kinds[0].dtype == types.float32 else double_taps
            with cgutils.for_range(builder, count) as loop:
                first = builder.gep(source, [builder.mul(loop.index, advance)])
                at = builder.mul(loop.index, step)
                total = emit.weighted_sum(first, table, taps)
                moved = emit.complex_product(total, emit.load(carrier, at))
                builder.store(moved, emit.pointer(out, at), align=_ALIGNMENT)

        return types.void(types.StarArgTuple.from_types(kinds)), generate

    return run


class _Vectors:
    """Emits arithmetic on vectors of complex numbers, with real and imaginary parts in turn."""

    def __init__(self, builder: Any, real: Any) -> None:
        self.builder, self.real = builder, real

    def pointer(self, floats: Any, index: Any, width: int = _WIDTH) -> Any:
        index = ir.IntType(64)(index) if isinstance(index, int) else index
        kind = ir.VectorType(self.real, width).as_pointer()
        return self.builder.bitcast(self.builder.gep(floats, [index]), kind)

    def load(self, floats: Any, index: Any, width: int = _WIDTH) -> Any:
        return self.builder.load(self.pointer(floats, index, width), align=_ALIGNMENT)

    def picked(self, vector: Any, place: Callable[[int], int]) -> Any:
        """The vector whose float k is ``vector[place(k)]``."""
        places = ir.VectorType(ir.IntType(32), _WIDTH)([place(k) for k in range(_WIDTH)])
        return self.builder.shuffle_vector(vector, vector, places)

    def times(self, a: Any, b: Any) -> Any:
        return self.builder.fmul(a, b, flags=["contract"])

    def plus(self, a: Any, b: Any) -> Any:
        return self.builder.fadd(a, b, flags=["contract"])

    def weighted_sum(self, source: Any, table: Any, taps: int) -> Any:
        """Σ_r source[r] · table[r], in two sums that need not wait for each other."""
        sums: list[Any] = []
        for r in range(taps):
            in_every_lane = self.picked(self.load(source, 2 * r, width=2), lambda k: k % 2)
            term = self.times(in_every_lane, self.load(table, _WIDTH * r))
            if r < 2:
                sums.append(term)
            else:
                sums[r % 2] = self.plus(sums[r % 2], term)
        return self.plus(*sums)

    def complex_product(self, a: Any, b: Any) -> Any:
        b_real = self.picked(b, lambda k: k - k % 2)
        b_imaginary = self.picked(b, lambda k: k - k % 2 + 1)
        signs = ir.VectorType(self.real, _WIDTH)([-1.0, 1.0] * LANES)
        a_times_i = self.times(self.picked(a, lambda k: k ^ 1), signs)
        return self.plus(self.times(a, b_real), self.times(a_times_i, b_imaginary))


_short_filter = _filter_of(*_SHORT)
_long_filter = _filter_of(SINGLE.taps_for_halving, DOUBLE.taps_for_halving)
