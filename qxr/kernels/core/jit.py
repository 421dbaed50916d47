"""The decorator for compiled loops.

This module imports numba, which ``import qxr`` must not. A module that uses it is therefore
named ``*_loops.py`` and is imported inside the function that needs it.
"""

import ast
import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

import locket
import numba
from numba.core.compiler_lock import global_compiler_lock

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}

_PATIENCE = 60  # s to wait for another process to compile a function; none takes so long


def compiled(*, fast: bool = False, inline: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on its first call: GIL released, cached on disk where that is writable.

    Division by zero gives infinity or NaN, as in numpy. ``fast`` lets sums be reordered, and
    ``inline`` puts the function's body into each compiled caller.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # nothing calls these from C, and it takes time to build
    options["fastmath"] = _REORDER if fast else False
    if inline:
        options["forceinline"] = True

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            # numba notices a change in the function's own file only, but builds other files'
            # constants and functions into its machine code. It names the cache's files after
            # the function, so a name that carries the fingerprint never finds stale code.
            function.__qualname__ += f"_{_fingerprint(function.__module__)}"
            return _shared(numba.njit(cache=True, **options)(function))
        except (RuntimeError, OSError):  # no writable folder for the cache, or no source to read
            return numba.njit(**options)(function)

    return decorate


def _shared(dispatcher: Any) -> Any:
    """The function, compiled by one process at a time, with a word to the log, even on a full disk.

    This rests on numba's internals. Without them the function works as numba made it.
    """
    store: Any = getattr(dispatcher, "_cache", None)
    if not getattr(store, "cache_path", None):
        return dispatcher
    compile_it, load, save = dispatcher.compile, store.load_overload, store.save_overload
    lock = f"{store.cache_path}/{dispatcher.__module__}.{dispatcher.__name__}.lock"

    def compile_in_turn(signature: Any) -> Any:
        # The workers of a cluster start together. All but one wait here, and then load its code.
        # numba's own lock comes first, or two threads could each hold one and want the other.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, locket.LockError):
                held.enter_context(locket.lock_file(lock, timeout=_PATIENCE))
            return compile_it(signature)

    def load_or_say(*arguments: Any) -> Any:
        if (found := load(*arguments)) is None:
            logging.getLogger("qxr.compiling").info("Compiling %s.", dispatcher.__name__)
        return found

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    dispatcher.compile = compile_in_turn
    store.load_overload = load_or_say
    store.save_overload = save_if_possible
    return dispatcher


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
