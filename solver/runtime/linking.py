"""Has numba optimise a kernel and all its steps together, once.

Left alone, numba optimises each step and makes machine code of it, along with every step that it calls. A
step six calls deep is then compiled six times for each kernel.
This module and `lowering` use numba's private names.
"""

import gc
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager

from solver.runtime.lowering import LeanLowering

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    LeanLowering,
    typed_passes.NoPythonBackend,
)
"""numba's other passes are for closures, array expressions and the like, which no kernel has."""


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _run_passes(self, level: int) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=level)
        options.loop_vectorization, options.loop_unrolling = level > 1, False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _StepLibrary(_Library):
    """Holds a step's own code, tidied but not linked, and makes no machine code."""

    @property
    def codegen(self) -> "_StepLibrary":
        return self

    def set_env(self, name: str, environment: object) -> None:
        """Only machine code has an environment."""

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def finalize(self) -> None:
        self._run_passes(level=1)
        self._finalized = True


class _KernelLibrary(_Library):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        # A step's functions are dropped in linking unless something calls them, so callers must come first.
        self._linking_libraries = _callers_first(self._linking_libraries)
        super().finalize()

    def _optimize_final_module(self) -> None:
        self._run_passes(level=2)


def _callers_first(libraries: list[Any]) -> list[Any]:
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in library._linking_libraries if isinstance(library, _StepLibrary) else ():
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(callees_first))


class _Typing:
    """numba's typing context, but it remembers its answers. Inference asks for each many times over."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._resolve = cache(lambda function, given: context.resolve_function_type(function, given, {}))
        self.resolve_setitem = cache(context.resolve_setitem)
        self.resolve_getattr = cache(context.resolve_getattr)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, given: Any, named: Any) -> Any:
        if named:
            return self._context.resolve_function_type(function, given, named)
        return self._resolve(function, tuple(given))


_typing_for = cache(_Typing)


class StepCompiler(Compiler):  # type: ignore[misc]
    library: type[_Library] = _StepLibrary

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("lean")
        for each in _PASSES:
            manager.add_pass(each)
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        self.state.typingctx = _typing_for(self.state.typingctx)
        # Compiling makes millions of objects and frees few, so collecting meanwhile is time lost.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class KernelCompiler(StepCompiler):
    library = _KernelLibrary
