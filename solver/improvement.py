"""Improves the integer plan by annealing over a neighbourhood, one walk on each thread."""

from collections.abc import Generator, Iterator

import numpy as np

from solver.adoption import adopt
from solver.annealing import Schedule, Walk, anneal, schedule_for, start_walk
from solver.arrays import Choices, Floats, Longs, Scratch
from solver.meter import ENTRIES_PER_WORK, Meter
from solver.neighbourhood import Breadth, Listing, Neighbourhood, list_neighbourhood
from solver.rows import Rows
from solver.state import State

Steps = Iterator[None]
"""Work in short steps, after each of which the plan is valid and no flight's value is stale."""

STEP_ENTRIES = 15_000_000
MOST_STIFFNESS = 32.0
MARGIN_UNITS, MARGIN_SHARE = 6.0, 0.05
"""Alternatives are listed up to so many units of cost, and this share of its value, above a flight's best."""


class Improvement:
    def __init__(self, state: State, rows: Rows, meter: Meter, seed: int) -> None:
        self._state, self._rows, self._meter = state, rows, meter
        self.random = np.random.default_rng(seed)
        self._stiffness = 1.0
        self.sweep_seconds = 0.0
        """How long a sweep took in the last annealing."""
        self.jammed = False
        """The last annealing ended far from feasible, so a longer one at its stiffness would be wasted."""

    def anneal(self, flights: Longs, sweeps: int, refine: list[bool]) -> Steps:
        """One walk for each item of `refine`: from the plan if true, else from the master's mixture."""
        state, stiffness = self._state, self._stiffness
        unit, jam = state.unit_cost(), min(1.0, (stiffness - 1) / 16)
        margins = MARGIN_UNITS * unit + MARGIN_SHARE * state.roster.values[flights]
        breadth = Breadth(tight=2 + (stiffness > 1), columns=int(100 + 100 * jam), offers=3000, far=2 * jam)
        listing = yield from self.listing(flights, margins, breadth)
        if not len(listing.flights):
            return
        neighbourhood, schedules, walks = listing.neighbourhood, [], []
        present = neighbourhood.groups[:-1].astype(np.int64)
        for from_plan in refine:
            scale, seed = unit * 2 ** self.random.uniform(-0.5, 0.3), int(self.random.integers(2**63))
            schedules.append(schedule_for(sweeps, scale, stiffness, state.costs.overload, refine=from_plan))
            walks.append(start_walk(neighbourhood, present if from_plan else listing.anchors, seed))
        yield from self._walk(neighbourhood, schedules, walks)
        if not all(refine):
            overload = min(walk.overload for walk in walks) - start_walk(neighbourhood, present, 0).overload
            self._stiffen(overload, len(listing.flights))
        for walk in walks:
            self.adopt(listing.flights, listing.choices[walk.picks])
            yield

    def listing(self, flights: Longs, margins: Floats, breadth: Breadth) -> Generator[None, None, Listing]:
        batches = list_neighbourhood(self._state, self._rows, flights, margins, breadth)
        while True:
            with self._meter.phase("listing"):
                batch = next(batches)
            if isinstance(batch, Listing):
                return batch
            self._meter.work += batch
            yield

    def adopt(self, flights: Longs, choices: Choices) -> None:
        with self._meter.phase("adoption"):
            self._meter.work += adopt(self._state, self._rows, flights, choices)

    def _walk(self, neighbourhood: Neighbourhood, schedules: list[Schedule], walks: list[Walk]) -> Steps:
        def walk_on(thread: int, _: Scratch) -> int:
            return anneal(neighbourhood, schedules[thread], walks[thread], STEP_ENTRIES)

        meter, self.sweep_seconds = self._meter, 0.0
        while not all(walk.finished for walk in walks):
            began = meter.seconds
            with meter.phase("annealing"):
                meter.work += 1 + max(self._state.workers.run(walk_on, len(walks))) // ENTRIES_PER_WORK
            self.sweep_seconds += (meter.seconds - began) / schedules[0].sweeps
            yield

    def _stiffen(self, new_overload: int, flights: int) -> None:
        """Seek the least stiffness at which annealing ends without new overload."""
        far_off = new_overload > 2 + 0.002 * flights
        self.jammed = far_off and self._stiffness < MOST_STIFFNESS / 2
        factor = 4.0 if self.jammed else 1.4 if new_overload > 0 else 0.8
        self._stiffness = min(max(1.0, factor * self._stiffness), MOST_STIFFNESS)
