"""The decorator for compiled loops.

This module imports numba, which ``import qxr`` must not. A module that uses it is therefore
named ``*_loops.py`` and is imported inside the function that needs it.
"""

from collections.abc import Callable
from typing import Any

import numba

from qxr.kernels.core import jit_cache

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def compiled(*, fast: bool = False, inline: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on its first call: GIL released, cached on disk where that is writable.

    Division by zero gives infinity or NaN, as in numpy.

    Parameters
    ----------
    fast
        Let sums be reordered.
    inline
        Put the function's body into each compiled caller.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDER if fast else False,
        "forceinline": inline,
        "no_cfunc_wrapper": True,  # nothing calls these from C, and it takes time to build
    }

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            jit_cache.key_by_source(function)
            return jit_cache.shared(numba.njit(cache=True, **options)(function))
        except (RuntimeError, OSError):  # no folder to write the cache in, or no source to read
            return numba.njit(**options)(function)

    return decorate
