"""The layout of the scratch array in which the AVO loops work on one block of samples.

The array is flat, with a row for each quantity. Each name below is where its row starts, so that
``work[scratch.FOLD + t]`` is the fold of the block's sample t, and ``work[k:]`` is the same layout
from sample k on. The rows lie a constant distance apart in one array, so the compiler knows that
they do not overlap, which is what lets it vectorise the loops.

At each angle, d is the amplitude, s = sin²θ and c = sin²θ tan²θ, and v is the weight of the
squared term in Ursenbach's quadratic.
"""

from itertools import count

BLOCK = 256
"""Samples worked at once. More would push the rows in use out of the fastest cache, and fewer
would spend more of the time starting loops."""

STRIDE = BLOCK + 8  # off a power of two, or every row would compete for the same cache lines
_starts = count(0, STRIDE)

# Results, which solver_loops writes.
FIRST = next(_starts)  # the first unknown, such as r_ip
SECOND = next(_starts)  # the second, such as r_is
THIRD = next(_starts)  # the third, such as r_rho
FLUID_FACTOR = next(_starts)
FIRST_STD = next(_starts)  # the standard errors of those four
SECOND_STD = next(_starts)
THIRD_STD = next(_starts)
FLUID_FACTOR_STD = next(_starts)
MISFIT = next(_starts)  # √(Σ residual²/Σ d²)

# Sums over the live angles, which sum_loops writes.
ENERGY = next(_starts)  # Σ d², which is the last of the results too
FOLD = next(_starts)  # Σ 1
SUM_D = next(_starts)  # Σ d
SUM_SD = next(_starts)  # Σ s d
SUM_CD = next(_starts)  # Σ c d
SUM_S = next(_starts)  # Σ s
SUM_C = next(_starts)  # Σ c
SUM_SS = next(_starts)  # Σ s²
SUM_SC = next(_starts)  # Σ s c
SUM_CC = next(_starts)  # Σ c²

# The sums that only the quadratic needs.
SUM_V = next(_starts)  # Σ v
SUM_SV = next(_starts)  # Σ s v
SUM_CV = next(_starts)  # Σ c v
SUM_VV = next(_starts)  # Σ v²
SUM_VD = next(_starts)  # Σ v d

# The background, which inversion_loops writes.
GAMMA = next(_starts)  # (Vs/Vp)²
VP_RATIO = next(_starts)  # Vp below the interface over Vp above it

# The trace that sum_loops is adding. All four are 0 where it is not live.
TRACE_LIVE = next(_starts)  # 1
TRACE_D = next(_starts)  # d
TRACE_S = next(_starts)  # s
TRACE_C = next(_starts)  # c

SIZE = next(_starts)

# The bounds by which the sums are cleared together.
SUMS_START = ENERGY
LINEAR_SUMS_STOP = SUM_V
SUMS_STOP = GAMMA
