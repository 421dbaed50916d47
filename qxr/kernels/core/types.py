"""Types in kernels' signatures."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

Band = tuple[float | None, float | None]
"""The lowest and the highest frequency in Hz; None leaves that end to the data."""
