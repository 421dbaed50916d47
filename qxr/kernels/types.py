"""The array type in kernels' signatures."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
