"""Sums over neighbouring traces."""

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def sliding_sums(values: Array, width: int, out: Array) -> None:
    """Fill ``out`` with sums of ``width`` traces about each, on (line, trace, value).

    Each sum is made afresh and in one order. A running one would round differently in each chunk.
    """
    lines, traces, count = values.shape
    for line in range(lines):
        for trace in range(traces):
            total = out[line, trace]
            first, stop = max(trace - width // 2, 0), min(trace - width // 2 + width, traces)
            for k in range(count):
                total[k] = 0
            # Five traces to a pass, since it is storing the total that takes the time.
            while first + 5 <= stop:
                five = values[line, first : first + 5]
                for k in range(count):
                    total[k] += (five[0, k] + five[1, k]) + (five[2, k] + five[3, k]) + five[4, k]
                first += 5
            for other in range(first, stop):
                for k in range(count):
                    total[k] += values[line, other, k]
