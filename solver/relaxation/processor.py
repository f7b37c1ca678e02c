"""What runs the two heavy loops, pricing and the master's steps, and how the CPU does so."""

import time
from typing import Protocol

from solver.arrays import Floats, Pricing, Scratch
from solver.relaxation.matrix import Matrix
from solver.relaxation.pricing import quote
from solver.relaxation.primal_dual import Iterate, descend, descent_for
from solver.runtime.threads import ThreadPool

LEAST_BATCH = 256
BATCHES_PER_THREAD = 8
"""Each thread takes the next batch when it is free, since neither flights nor cores are alike."""
LEAST_PART = 10_000
"""Entries of the master, for a thread to gain more by its share of a step than it loses in waiting."""


class Processor(Protocol):
    def price(self, pricing: Pricing) -> None: ...

    def descend(self, matrix: Matrix, iterate: Iterate, scale: Floats, ceiling: Floats, steps: int) -> None:
        """Improve the iterate in place, as `solver.relaxation.primal_dual.descend` does."""


class CpuProcessor:
    """Owns nothing: it works in the solver's thread pool."""

    def __init__(self, pool: ThreadPool) -> None:
        self._pool = pool

    def price(self, pricing: Pricing) -> None:
        flights, repriced = pricing.flights, pricing.repriced
        size = max(LEAST_BATCH, -(-len(flights) // (BATCHES_PER_THREAD * self._pool.threads)))
        firsts = range(0, len(flights), size)
        untaken = iter(firsts)

        def work(_: int, scratch: Scratch) -> None:
            for first in untaken:
                batch = slice(first, first + size)
                quote(pricing._replace(flights=flights[batch], repriced=repriced[batch]), scratch)

        self._pool.run(work, min(self._pool.threads, len(firsts)))

    def descend(self, matrix: Matrix, iterate: Iterate, scale: Floats, ceiling: Floats, steps: int) -> None:
        entries = int(matrix.starts[-1] + matrix.risk_starts[-1])
        parts = min(self._pool.threads, 1 + entries // max(LEAST_PART, len(matrix.room)))
        descent = descent_for(matrix, iterate, scale, ceiling, steps, parts)

        def work(_: int, __: Scratch) -> None:
            while not descend(matrix, iterate, descent):
                time.sleep(0)

        self._pool.run(work, parts)
