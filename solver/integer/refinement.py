"""Improves a good plan by annealing one small region of it after another, on every thread at once.

One annealing of a whole day is lucky in some places and unlucky in others. Here each place keeps its luck.
"""

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Ints, Longs, Scratch
from solver.integer.annealing import anneal, start_walk
from solver.integer.merging import merge
from solver.integer.neighbourhood import Neighbourhood
from solver.integer.regions import Cutter, stakes_in
from solver.integer.schedule import Scales, regional_schedule
from solver.runtime.threads import ThreadPool

REGION_FLIGHTS = 140, 400
"""The least and the most."""
STEP_ENTRIES = 25_000_000
_REGRET_POWER = 1.4
"""A region's seed is drawn in proportion to this power of its flight's part in the gap."""


class Refinement:
    """Owns a neighbourhood's picks, which start as the plan's, and each thread's working space."""

    def __init__(
        self, whole: Neighbourhood, scales: Scales, pool: ThreadPool, random: np.random.Generator
    ) -> None:
        self._whole, self._scales, self._pool = whole, scales, pool
        self._randoms = random.spawn(pool.threads)
        stakes, self._excess = stakes_in(whole, scales.unit * scales.groups, scales.unit * scales.rows)
        self._cutters = [Cutter(whole, stakes) for _ in range(pool.threads)]
        shape = len(whole.capacity), len(whole.tied)
        self._blame = csr_array((stakes.group_shares, stakes.groups, stakes.row_starts), shape).T
        self._groups = np.arange(len(whole.tied))
        self.picks: Longs = whole.groups[:-1].astype(np.int64)
        self._room: Ints = whole.room_left(self.picks)

    def go_back(self, picks: Longs) -> None:
        self.picks, self._room = picks, self._whole.room_left(picks)

    def step(self, sweeps: int, most_entries: float) -> int:
        """Anneal a few regions, and return the entries read by the thread that read most."""
        whole, scales, room = self._whole, self._scales, self._room
        schedule = regional_schedule(sweeps, scales)
        waste = np.where(room < 0, schedule.mending, whole.prices * room)
        regrets = np.cumsum(
            (self._excess[self.picks] + self._blame @ waste) ** _REGRET_POWER + 1e-9 * scales.unit
        )

        def work(thread: int, _: Scratch) -> tuple[Longs, int]:
            random, picks, own_room, read = self._randoms[thread], self.picks.copy(), room.copy(), 0
            last = 0
            while read + last // 2 < min(STEP_ENTRIES, most_entries):
                seed = int(np.searchsorted(regrets, random.random() * regrets[-1]))
                region = self._cutters[thread].cut(
                    seed, int(random.integers(*REGION_FLIGHTS)), picks, own_room
                )
                walk = start_walk(region.neighbourhood, region.picks, int(random.integers(2**63)))
                own = schedule._replace(
                    group_scale=scales.groups[region.groups], row_scale=scales.rows[region.rows]
                )
                last = (
                    anneal(region.neighbourhood, own, walk, 2**62)
                    + 20 * len(region.neighbourhood.entries)
                    + 200_000
                )
                merge(whole, picks, own_room, region.groups, region.columns[walk.best_picks], scales.overload)
                read += last
            return picks, read

        found = self._pool.run(work, self._pool.threads)
        self.picks = self.picks.copy()
        for picks, _ in found:
            merge(whole, self.picks, room, self._groups, picks, scales.overload)
        return max(read for _, read in found)
