"""Compiles kernels with numba, and caches them where the cache is both writable and never stale.

numba's own cache notices a change only in the kernel's file, and fails on a read-only install. Here the
cache lives in the user's cache folder, under a digest of the kernel's file and of all that it imports.
"""

import ast
import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core.codegen import get_host_cpu_features

from solver.runtime.cache import cache_root
from solver.runtime.linking import KernelCompiler, StepCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

ROOT = Path(__file__).resolve().parents[__name__.count(".")]
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_PACKAGES = ("solver", "planner")
"""Those that hold kernels, or anything that a kernel can import."""

KERNELS: dict[str, Any] = {}
"""Those imported so far, by module and name."""


def lean_kernel(function: Function) -> Function:
    """Compiled by `load_kernels`, or on first use. It releases the GIL, so threads can run it in parallel.

    It makes no arrays, and so is spared an atomic reference count on each one that it passes on.
    Kernels never use numba's `parallel=True`: two threads inside such kernels abort the process.
    """
    folder = _cache_folder(function.__module__)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        kernel = numba.njit(nogil=True, pipeline_class=KernelCompiler, cache=bool(folder), **_OPTIONS)(
            function
        )
    finally:
        numba.config.CACHE_DIR = previous
    KERNELS[f"{function.__module__}:{function.__name__}"] = kernel
    return cast(Function, kernel)


def lean_step(function: Function) -> Function:
    """A part of a kernel: called from kernels only, and cached as part of them."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, pipeline_class=StepCompiler, **_OPTIONS)(function)
    )


@cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """Its source, and the dotted names that it imports. Both are empty for a name that is no module."""
    path, parent = ROOT.joinpath(*module.split(".")), module.rpartition(".")[0]
    for file, package in ((path / "__init__.py", module), (path.with_suffix(".py"), parent)):
        if file.is_file():
            source = file.read_bytes()
            return source, frozenset({parent, *_imports(source, package)})
    return b"", frozenset()


def _imports(source: bytes, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield from (origin, *(f"{origin}.{alias.name}" for alias in node.names))


@cache
def _target() -> str:
    """All but the source that shapes machine code. Unlike machines may share a home folder."""
    config, host = numba.config, (llvm.get_host_cpu_name(), get_host_cpu_features())
    return repr((numba.__version__, host, config.CPU_NAME, config.CPU_FEATURES, config.BOUNDSCHECK))


@cache
def _cache_folder(module: str) -> Path | None:
    """None where nothing is writable: the kernel is then compiled at every start."""
    modules, digest = [module], hashlib.sha256(_target().encode())
    for source, imported in map(_read, modules):
        digest.update(source)
        modules += sorted(name for name in imported - set(modules) if name.split(".")[0] in _PACKAGES)
    try:
        chosen = os.environ.get("NUMBA_CACHE_DIR")
        root = Path(chosen, "groundhold") if chosen else cache_root()
        folder = root / f"{module}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
