"""Has numba optimise a kernel and all its steps together, once.

Left alone, numba optimises each step and makes machine code of it, along with every step that it calls. A
step six calls deep is then compiled six times for each kernel. This module alone uses numba's private names.
"""

import gc
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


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


class StepCompiler(Compiler):  # type: ignore[misc]
    library: type[_Library] = _StepLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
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
