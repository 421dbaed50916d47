"""The decorator for compiled loops.

This module imports numba, which ``import qxr`` must not. A module that uses it is therefore
named ``*_loops.py`` and is imported inside the function that needs it.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

import numba
from numba.extending import typeof_impl

from qxr.kernels.core import jit_cache, jit_shortcut

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def compiled(
    *, fast: bool = False, inline: bool = False, allocates: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on its first call: GIL released, cached on disk where that is writable.

    Division by zero gives infinity or NaN, as in numpy.

    Parameters
    ----------
    fast
        Let sums be reordered.
    inline
        Put the function's body into each compiled caller.
    allocates
        Whether it, or a function that it calls, makes an array. Arrays then have their references
        counted, which is slower to compile and to run, so it is better to be handed them.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # nothing calls these from C, and it takes time to build
    options["fastmath"] = _REORDER if fast else False
    if inline:
        options["forceinline"] = True
    return lambda function: Loop(function, options, allocates)


class Loop:
    """A compiled function, for Python or another of its kind to call."""

    def __init__(self, function: Any, options: dict[str, Any], allocates: bool) -> None:
        update_wrapper(self, function)
        self._function, self._options, self._allocates = function, options, allocates
        # numba notices a change in the function's own file only, but builds other files'
        # constants and functions into its machine code. It names the cache's files after
        # the function, so a name that carries the fingerprint never finds stale code.
        try:
            function.__qualname__ += f"_{jit_cache.fingerprint(function.__module__)}"
            self._cached = True
        except OSError:  # no source to read
            self._cached = False

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher(*arguments, **named)

    @cached_property
    def dispatcher(self) -> Any:
        """numba's object for the function on its own."""
        options = dict(self._options)
        options["pipeline_class"] = jit_shortcut.pipeline(self._allocates)
        try:
            return jit_cache.shared(numba.njit(cache=self._cached, **options)(self._function))
        except (RuntimeError, OSError):  # no writable folder for the cache
            return numba.njit(**options)(self._function)

    @cached_property
    def part(self) -> Any:
        """numba's object for the function as a part of its caller."""
        return jit_shortcut.as_part(self._function, self._options)


@typeof_impl.register(Loop)
def _type_in_a_caller(loop: Loop, _: Any) -> Any:
    return loop.part if jit_shortcut.TAKEN.get() else numba.typeof(loop.dispatcher)
