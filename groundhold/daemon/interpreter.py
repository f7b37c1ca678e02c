"""Keeps the Python interpreter from stalling the event loop, and from hoarding memory."""

import asyncio
import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

SWEEP_SECONDS = 6 * 3600
_SWITCH_SECONDS = 0.0005
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)


@contextmanager
def short_pauses() -> Iterator[None]:
    """Changes two habits of the interpreter.

    After each system call the event loop waits for the planner's thread to yield, by default for 5 ms. And a
    full garbage collection walks every flight with all threads stopped, so what survives one is set aside.
    """
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
    gc.callbacks.append(_set_survivors_aside)
    try:
        yield
    finally:
        gc.callbacks.remove(_set_survivors_aside)
        gc.unfreeze()
        sys.setswitchinterval(interval)


async def sweep() -> None:
    """Objects that were set aside are still freed by their reference counts. This frees the rare cycle."""
    while True:
        await asyncio.sleep(SWEEP_SECONDS)
        gc.unfreeze()
        gc.collect()


def return_free_memory() -> None:
    """glibc keeps the gaps that the solver's arrays leave as the window swells and shrinks each day."""
    if _TRIM:
        _TRIM(ctypes.c_size_t(0))


def _set_survivors_aside(phase: str, collection: dict[str, int]) -> None:
    if phase == "stop" and collection["generation"] == 2:
        gc.freeze()
