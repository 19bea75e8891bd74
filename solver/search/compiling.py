"""Decorators for the functions that only compiled code calls.

Numba would optimise each of them, with all that it calls, and make machine code of it that never runs. That takes
most of its time. These stay as LLVM's intermediate code until the one function that Python calls is compiled.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEE_OPTIONS = {**OPTIONS, "nopython": True, "no_cpython_wrapper": True}


class _IntermediateLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Left to the outermost caller."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _IntermediateCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        self.state.library = _IntermediateLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, targetoptions=_CALLEE_OPTIONS | options, pipeline_class=_IntermediateCompiler)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Compiles once, where Numba would compile again for each constant that is passed."""
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)

    def add_overload(self, result: Any) -> None:
        """Callers find a function by its entry point. With no machine code, its description stands in for that."""
        if not self.targetoptions["forceinline"]:
            result.library.get_function(result.fndesc.mangled_name).add_function_attribute("noinline")
        result.target_context.insert_user_function(result.fndesc, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=result.fndesc)


def kernel(function: Function) -> Function:
    """Marks a function that is compiled into whatever compiled code calls it."""
    return cast(Function, _Callee(function, forceinline=False))


def inlined(function: Function) -> Function:
    """A kernel on the hottest path, where a call would cost as much as the body."""
    return cast(Function, _Callee(function, forceinline=True))
