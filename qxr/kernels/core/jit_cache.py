"""Compiled code on disk: never stale, and made once for all the processes that share the folder."""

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

_PATIENCE = 60  # s to wait for another process to compile a function; none takes so long


def key_by_source(function: Callable[..., Any]) -> None:
    """Make the function's cached code depend on every file whose source goes into it.

    numba notices a change in the function's own file only, but builds other files' constants and
    functions into its machine code. It names the cache's files after the function, so a name that
    ends in a hash of all those sources never finds stale code.
    """
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"


def shared(dispatcher: Any) -> Any:
    """numba's ``dispatcher``, with the help of ``_take_over_loading`` if this numba allows it."""
    with suppress(ImportError, AttributeError):  # its internals differ, or compiling is turned off
        _take_over_loading(dispatcher)
    return dispatcher


def _take_over_loading(dispatcher: Any) -> None:
    """Compile in one process at a time, log that it is happening, and survive a full disk.

    All of numba's internals are looked up before any is replaced, and the replacements pass their
    arguments on unread. So a numba that differs is either left alone, or still works.
    """
    from numba.core.compiler_lock import global_compiler_lock

    store = dispatcher._cache
    compile_it, load, save = dispatcher.compile, store.load_overload, store.save_overload
    lock = f"{store.cache_path}/{dispatcher.__module__}.{dispatcher.__name__}.lock"

    def compile_in_turn(*arguments: Any, **named: Any) -> Any:
        # The workers of a cluster start together. All but one wait here, and then load its code.
        # numba's own lock comes first, or two threads could each hold one and want the other.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, locket.LockError):
                held.enter_context(locket.lock_file(lock, timeout=_PATIENCE))
            return compile_it(*arguments, **named)

    def load_or_say(*arguments: Any, **named: Any) -> Any:
        found = _loaded_early(store, arguments) or load(*arguments, **named)
        if found is None:
            logging.getLogger("qxr.compiling").info("Compiling %s.", dispatcher.__name__)
        return found

    def save_if_possible(*arguments: Any, **named: Any) -> None:
        with suppress(OSError):
            save(*arguments, **named)

    dispatcher.compile = compile_in_turn
    store.load_overload = load_or_say
    store.save_overload = save_if_possible


def _loaded_early(store: Any, arguments: tuple[Any, ...]) -> Any:
    """The cached code, or None, without the second that numba spends on readying its compiler."""
    with suppress(Exception):  # whatever went wrong, numba's own way of loading comes next
        from numba.core.runtime import rtsys

        signature, target = arguments
        rtsys.initialize(target)
        return store._load_overload(signature, target)
    return None


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module's source, of all that it imports from its package, and of ``jit``."""
    reached, waiting = set(), {module, "qxr.kernels.core.jit"}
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
