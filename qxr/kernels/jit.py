"""The decorator for compiled loops.

This module imports numba, which ``import qxr`` must not. A module that uses it is therefore
named ``*_loops.py`` and is imported inside the function that needs it.
"""

from collections.abc import Callable
from typing import Any

import numba

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def compiled(*, fast: bool = False, inline: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on its first call: GIL released, cached on disk where that is writable.

    Division by zero gives infinity or NaN, as in numpy. ``fast`` lets sums be reordered.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options["fastmath"] = _REORDER if fast else False
    if inline:
        options["forceinline"] = True

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # numba found no writable folder for its cache
            return numba.njit(**options)(function)

    return decorate
