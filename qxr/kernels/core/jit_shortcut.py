"""A way through numba's compiler that takes half the time.

Left alone, numba optimises each function three times over, turns it into machine code, and wraps
it for Python. Then it does all that again inside each caller. Here a function that another calls
is only translated, and the outermost one is optimised once, with its parts in it.

This rests on numba's internals. If it fails, the function is compiled in numba's own way.
"""

import copy
import gc
import inspect
import logging
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.extending import intrinsic

TAKEN: ContextVar[bool] = ContextVar("taken", default=False)
"""Whether the function that is being compiled is on the shortcut."""

_COUNTING: ContextVar[bool] = ContextVar("counting")  # whether its arrays' references are counted


@cache
def pipeline(allocates: bool) -> type:
    """The ``pipeline_class`` for an outermost function."""

    class Pipeline(compiler.Compiler):
        def compile_extra(self, function: Any) -> Any:
            try:
                with _on_the_shortcut(allocates):
                    return _compile(function, self.state.args, self.state.flags.copy(), whole=True)
            except Exception:  # a fault of the function's own is raised again below
                message = "Compiling %s again, in numba's own way."
                logging.getLogger("qxr.compiling").info(message, function.__name__, exc_info=True)
            return super().compile_extra(function)

    return Pipeline


def as_part(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The numba type of a ``function`` whose code is built into its callers, and nowhere else."""
    from numba.core.registry import cpu_target

    @cache
    def translated(kinds: tuple[Any, ...], counting: bool) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = True
        return _compile(function, kinds, flags, whole=False)

    def define(_: Any, *kinds: Any) -> Any:
        result = translated(tuple(map(types.unliteral, kinds)), _COUNTING.get())

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, values)

        return result.signature, call

    # numba reads an intrinsic's parameters from those that follow the first of its definition.
    first = inspect.Parameter("_typing", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [first, *inspect.signature(function).parameters.values()]
    vars(define)["__signature__"] = inspect.Signature(parameters)
    part = intrinsic(define)
    cpu_target.typing_context.refresh()  # to hear of it
    return cpu_target.typing_context.resolve_value_type(part)


@contextmanager
def _on_the_shortcut(counting: bool) -> Iterator[None]:
    """The garbage collector rests meanwhile, or it would go through all of xarray many times."""
    taken, counted, collecting = TAKEN.set(True), _COUNTING.set(counting), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        TAKEN.reset(taken)
        _COUNTING.reset(counted)
        if collecting:
            gc.enable()


def _compile(function: Any, kinds: tuple[Any, ...], flags: Any, whole: bool) -> Any:
    from numba.core.registry import cpu_target

    target: Any = copy.copy(cpu_target.target_context)
    target.__class__ = _with_plain_products(target.__class__)
    flags.nrt = _COUNTING.get()
    library = _library_class(whole, flags.nrt)(target.codegen(), function.__name__)
    library.enable_object_caching()
    steps = _FewerPasses(cpu_target.typing_context, target, library, kinds, None, flags, {})
    return steps.compile_extra(function)


class _FewerPasses(compiler.Compiler):
    """numba's passes, less two slow ones for what loops do not use: closures and sums of arrays."""

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        unused = ("InlineClosureLikes", "NopythonRewrites")
        manager.passes = [step for step in manager.passes if step[0].__name__ not in unused]
        manager.finalize()
        return [manager]


@cache
def _with_plain_products(target_class: Any) -> type:
    """numba's target, with complex products written out in place.

    numba calls a function for each. From Python 3.14 that also tests for infinities, which stops
    a loop from being vectorised.
    """

    def multiply(builder: Any, values: Any) -> Any:
        a, b, c, d = (builder.extract_value(z, part) for z in values for part in (0, 1))
        real = builder.fsub(builder.fmul(a, c), builder.fmul(b, d))
        imag = builder.fadd(builder.fmul(a, d), builder.fmul(b, c))
        return builder.insert_value(builder.insert_value(values[0], real, 0), imag, 1)

    def get_function(target: Any, operation: Any, signature: Any, *more: Any, **named: Any) -> Any:
        kinds = {signature.return_type, *signature.args}
        is_product = getattr(operation, "typing_key", operation) in (operator.mul, operator.imul)
        if is_product and kinds in ({types.complex64}, {types.complex128}):
            return multiply
        return usual(target, operation, signature, *more, **named)

    usual = target_class.get_function
    return type(target_class.__name__, (target_class,), {"get_function": get_function})


@cache
def _library_class(whole: bool, counting: bool) -> type:
    """numba's holder of LLVM code, less the steps that this function does not need."""
    from numba.core.codegen import JITCodeLibrary

    class Library(JITCodeLibrary):
        # The early rounds of optimisation serve to cancel counts of references.
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout
            if counting:
                super()._optimize_functions(module)

        def _optimize_final_module(self) -> None:
            if whole and counting:
                super()._optimize_final_module()
            elif whole:
                passes, builder = self._codegen._module_pass_manager()
                passes.run(self._final_module, builder)

        def _finalize_final_module(self) -> None:
            if whole:
                super()._finalize_final_module()
            self._finalized = True

    return Library
