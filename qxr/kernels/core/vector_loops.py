"""Complex arithmetic on the processor's vectors, for compiled loops.

numba vectorises only long loops, so this writes LLVM's vector instructions itself. It rests on
numba's internals, and whatever imports it needs a way to do without it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

VECTOR_BYTES = 32
"""Of a vector's real parts, and of its imaginary parts: one register of AVX, or two of NEON."""

_FUSED = ["contract"]  # a product and a sum may become one instruction
_ALIGNMENT = 4  # bytes: a vector may start at any float
_LANE = ir.IntType(32)


@dataclass(frozen=True)
class Vector:
    """A few complex numbers, or *lanes*. Arithmetic on them emits the code that will do it."""

    builder: Any
    real: Any
    imag: Any

    def __add__(self, other: "Vector") -> "Vector":
        return self._each_part(self.builder.fadd, other.real, other.imag)

    def __sub__(self, other: "Vector") -> "Vector":
        return self._each_part(self.builder.fsub, other.real, other.imag)

    def __mul__(self, other: "Vector") -> "Vector":
        return self.scaled(other.real) + self.scaled(other.imag).times_i()

    def scaled(self, factor: Any) -> "Vector":
        """Times a real ``factor``: a constant, or one for each lane."""
        if isinstance(factor, float):
            factor = self.real.type([factor] * self.real.type.count)
        return self._each_part(self.builder.fmul, factor, factor)

    def times_i(self) -> "Vector":
        return Vector(self.builder, self.builder.fneg(self.imag), self.real)

    def interleaved(self) -> "Vector":
        """Rearranged so that, once stored, it reads as numpy's complex numbers."""
        lanes = self.real.type.count
        order = [k // 2 + lanes * (k % 2) for k in range(2 * lanes)]
        halves = (ir.VectorType(_LANE, lanes)(half) for half in (order[:lanes], order[lanes:]))
        shuffled = (self.builder.shuffle_vector(self.real, self.imag, half) for half in halves)
        return Vector(self.builder, *shuffled)

    def _each_part(self, instruction: Callable[..., Any], real: Any, imag: Any) -> "Vector":
        pairs = (self.real, real), (self.imag, imag)
        return Vector(self.builder, *(instruction(a, b, flags=_FUSED) for a, b in pairs))


class Memory:
    """A contiguous array, indexed by vector. Each is its real parts and then its imaginary parts.

    No bounds are checked.
    """

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any) -> None:
        real = getattr(kind.dtype, "underlying_float", kind.dtype)
        self._builder = builder
        self._part = ir.VectorType(context.get_value_type(real), 8 * VECTOR_BYTES // real.bitwidth)
        self._start = context.make_array(kind)(context, builder, array).data

    def __getitem__(self, index: Any) -> Vector:
        parts = (self._builder.load(at, align=_ALIGNMENT) for at in self._pair(index, self._part))
        return Vector(self._builder, *parts)

    def __setitem__(self, index: Any, value: Vector) -> None:
        for part, at in zip((value.real, value.imag), self._pair(index, self._part), strict=True):
            self._builder.store(part, at, align=_ALIGNMENT)

    def number(self, index: Any) -> Vector:
        """One of the array's ordinary complex numbers, in every lane."""
        parts = map(self._builder.load, self._pair(index, self._part.element))
        return Vector(self._builder, *map(self.in_every_lane, parts))

    def in_every_lane(self, real: Any) -> Any:
        first = self._builder.insert_element(self._part(None), real, _LANE(0))
        zeros = ir.VectorType(_LANE, self._part.count)(None)
        return self._builder.shuffle_vector(first, first, zeros)

    def _pair(self, index: Any, kind: Any) -> tuple[Any, Any]:
        """The addresses of the two values of this ``kind`` that make up an entry."""
        start = self._builder.bitcast(self._start, kind.as_pointer())
        first = self._builder.gep(start, [self._builder.add(index, index)])
        return first, self._builder.gep(first, [index.type(1)])


def operation(emit: Callable[..., None]) -> Any:
    """Let compiled loops call ``emit``, with LLVM's builder first, and arrays as ``Memory``."""

    @intrinsic
    def call(_: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> None:
            def unpacked(position: int) -> Any:
                kind, value = kinds[position], builder.extract_value(packed[0], position)
                is_array = isinstance(kind, types.Array)
                return Memory(context, builder, kind, value) if is_array else value

            emit(builder, *map(unpacked, range(len(kinds))))

        return types.void(types.StarArgTuple.from_types(kinds)), generate

    return call
