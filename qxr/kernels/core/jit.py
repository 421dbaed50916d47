"""The decorator for compiled loops.

This module imports numba, which ``import qxr`` must not. A module that uses it is therefore
named ``*_loops.py`` and is imported inside the function that needs it.
"""

import ast
import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def compiled(*, fast: bool = False, inline: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on its first call: GIL released, cached on disk where that is writable.

    Division by zero gives infinity or NaN, as in numpy. ``fast`` lets sums be reordered, and
    ``inline`` puts the function's body into each compiled caller.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options["fastmath"] = _REORDER if fast else False
    if inline:
        options["forceinline"] = True

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            # numba notices a change in the function's own file only, but builds other files'
            # constants and functions into its machine code. It names the cache's files after
            # the function, so a name that carries the fingerprint never finds stale code.
            function.__qualname__ += f"_{_fingerprint(function.__module__)}"
            return _sparing_the_cache(numba.njit(cache=True, **options)(function))
        except (RuntimeError, OSError):  # no writable folder for the cache, or no source to read
            return numba.njit(**options)(function)

    return decorate


def _sparing_the_cache(dispatcher: Any) -> Any:
    """The compiled function, which numba would otherwise stop if its cache's disk were full."""
    store = getattr(dispatcher, "_cache", None)
    if store is not None:
        store.save_overload = _Quiet(store.save_overload)
    return dispatcher


class _Quiet:
    def __init__(self, save: Callable[..., None]) -> None:
        self.save = save

    def __call__(self, *arguments: Any) -> None:
        with suppress(OSError):
            self.save(*arguments)


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module's source, of all that it imports from its package, and of this file."""
    reached, waiting = set(), {module, __name__}
    while waiting:
        name = waiting.pop()
        reached.add(name)
        waiting |= _own_imports(name) - reached
    sources = "".join(_source(name) for name in sorted(reached))
    return hashlib.sha256(sources.encode()).hexdigest()[:12]


@cache
def _own_imports(module: str) -> frozenset[str]:
    """The modules of the same package that this one imports at its top, where numba sees them."""
    names = set()
    for node in ast.parse(_source(module)).body:
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)}
    package = module.partition(".")[0]
    return frozenset(n for n in names if n.partition(".")[0] == package and n in sys.modules)


def _source(module: str) -> str:
    return inspect.getsource(sys.modules[module])
