"""Types in kernels' signatures, and the one number that they all share."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

Band = tuple[float | None, float | None]
"""The lowest and the highest frequency in Hz; None leaves that end to the data."""

TINY = 1e-300
"""Added to a divisor so that 0/0 is 0. It is lost in the rounding of anything over 1e-284."""
