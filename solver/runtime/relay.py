"""Lets threads inside one kernel share tasks that come in stages, each of which needs the one before.

Any thread takes the next task, so none waits for another to arrive, and one thread alone can do them all.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from solver.arrays import Longs, int64
from solver.runtime.jit import lean_step
from solver.runtime.threads import unshared

FINISHED, DELAYED = -1, -2
"""In place of a task: none is left, or another thread is taking so long that this one should step aside."""
_TAKEN, _DONE = 0, 1
_MOST_SPINS = 200_000


def new_relay() -> Longs:
    return unshared(2, np.int64)


@lean_step
def take_task(relay: Longs, stages: int, per_stage: int) -> int:
    """Tasks count up from 0. Give each back with `finish_task`."""
    for _ in range(_MOST_SPINS):
        task = _read(relay, int64(_TAKEN))
        if task == stages * per_stage:
            return int64(FINISHED)
        if _read(relay, int64(_DONE)) >= task - task % per_stage and _count_on(relay, int64(_TAKEN), task):
            return int64(task)
    return int64(DELAYED)


@lean_step
def finish_task(relay: Longs) -> None:
    while not _count_on(relay, int64(_DONE), _read(relay, int64(_DONE))):
        pass


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, arguments[0]).data, arguments[1:2]
    )


@intrinsic  # type: ignore[untyped-decorator]
def _read(_: Any, counts: Any, index: Any) -> Any:
    """The count, and with it all that was written before it was counted."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "acquire", 8)

    return types.int64(counts, index), generate


@intrinsic  # type: ignore[untyped-decorator]
def _count_on(_: Any, counts: Any, index: Any, seen: Any) -> Any:
    """Add 1 if the count is still as seen, and return whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, old = _address(context, builder, signature, arguments), arguments[2]
        swap = builder.cmpxchg(address, old, builder.add(old, old.type(1)), "acq_rel", "acquire")
        return builder.extract_value(swap, 1)

    return types.boolean(counts, index, seen), generate
