"""Gets kernels ready before they are needed: from the cache, or by compiling them in several processes."""

import gc
import logging
import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from itertools import count
from pathlib import Path
from pickle import UnpicklingError
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np

from solver.by_reference import tuple_type
from solver.runtime.jit import KERNELS, ROOT
from solver.runtime.threads import available_threads

MOST_PROCESSES = 4
_LEAST_SHARED = 4
"""Fewer kernels than this are compiled sooner than a process is started."""
_PATH_SEARCHES = ("place_in_order", "improve", "quote_chains", "_list", "quote")
"""These share most of their steps, so one process should get them all."""
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}

_log = logging.getLogger(__name__)


def load_kernels(package: str = "", progress: Callable[[float], None] = lambda share: None) -> None:
    """Every kernel of the package that has been imported, for the types that it is annotated with."""
    missing, done = uncompiled(package), count(1)
    homeless = {name for name in missing if KERNELS[name].stats.cache_path is None}
    if homeless:
        _log.warning("the cache folder cannot be written, so every start compiles: set NUMBA_CACHE_DIR")
    elif len(missing) >= _LEAST_SHARED:
        _compile_apart(missing, lambda: progress(next(done) / len(missing)))
    # Whatever those processes could not do is done here, and any error is then raised.
    for name, kernel in list(KERNELS.items()):
        if name.startswith(package) and not kernel.signatures:
            _load(kernel)
            if name in homeless:
                progress(next(done) / len(homeless))


def _load(kernel: Any) -> None:
    try:
        kernel.compile(signature_of(kernel))
    except (EOFError, UnpicklingError):
        # A power cut or a full disk has left a file of the cache cut short.
        for file in _cached(kernel):
            file.unlink(missing_ok=True)
        kernel.compile(signature_of(kernel))


def uncompiled(package: str = "") -> list[str]:
    """The kernels that are not loaded, and that the cache lacks."""
    return [
        name
        for name, kernel in list(KERNELS.items())
        if name.startswith(package) and not kernel.signatures and _is_missing(kernel)
    ]


def signature_of(kernel: Any) -> tuple[Any, ...]:
    hints = get_type_hints(kernel.py_func, include_extras=True)
    return tuple(_type_of(hint) for name, hint in hints.items() if name != "return")


def _type_of(hint: Any) -> Any:
    hint, *notes = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    if get_origin(hint) is tuple:
        return numba.types.Tuple([*map(_type_of, get_args(hint))])
    if get_origin(hint) is not None:
        (item,) = [note for note in notes if isinstance(note, np.dtype)] or _item_of(hint)
        (dimensions,) = [note for note in notes if isinstance(note, int)] or [1]
        return numba.typeof(np.empty((1,) * dimensions, item))
    if issubclass(hint, tuple):
        return tuple_type(hint, [*map(_type_of, get_type_hints(hint, include_extras=True).values())])
    return _SCALARS.get(hint) or numba.from_dtype(hint)


def _item_of(array: Any) -> tuple[Any, ...]:
    last = get_args(array)[-1]
    return get_args(last) or (last,)


def _cached(kernel: Any) -> list[Path]:
    folder, version = kernel.stats.cache_path, "{}{}".format(*sys.version_info)
    return list(Path(folder).glob(f"*.{kernel.__name__}-*.py{version}*.nb?")) if folder else []


def _is_missing(kernel: Any) -> bool:
    return not any(file.suffix == ".nbi" for file in _cached(kernel))


def _compile_apart(names: Sequence[str], note_done: Callable[[], None]) -> None:
    """The first process works from the path searches on, and the others from the far end."""
    processes = min(available_threads(), MOST_PROCESSES)
    queue = deque(
        sorted(names, key=lambda name: (name.partition(":")[2] not in _PATH_SEARCHES, name[0] != "s"))
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *map(str, filter(None, sys.path))])}

    def feed(take: Callable[[], str]) -> None:
        with (
            suppress(IndexError, OSError),
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=environment,
                text=True,
            ) as process,
        ):
            assert process.stdin is not None
            assert process.stdout is not None
            while True:
                print(take(), file=process.stdin, flush=True)
                if not process.stdout.readline():
                    return
                note_done()

    with ThreadPoolExecutor(processes) as threads:
        try:
            list(threads.map(feed, [queue.popleft, *[queue.pop] * (processes - 1)]))
        finally:
            queue.clear()


def _serve() -> None:
    gc.disable()
    for name in map(str.strip, sys.stdin):
        import_module(name.partition(":")[0])
        KERNELS[name].compile(signature_of(KERNELS[name]))
        print(name, flush=True)
    os._exit(0)  # Taking the compiler down takes a second.


if __name__ == "__main__":
    _serve()
