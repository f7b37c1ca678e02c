"""Improves the integer plan by annealing over a neighbourhood, one walk on each thread."""

from collections.abc import Generator, Iterator
from typing import TypeVar

import numpy as np

from solver.arrays import Choices, Floats, Longs, Scratch
from solver.integer.adoption import adopt, take_whole
from solver.integer.annealing import FINISHED, SWEEP, Walk, anneal, start_walk
from solver.integer.first_come import burdened
from solver.integer.hedged_annealing import heats, start_hedged_walk, sweep_hedged
from solver.integer.hedged_listing import HedgedNeighbourhood, list_hedged
from solver.integer.merging import merge
from solver.integer.neighbourhood import Breadth, Listing, Neighbourhood, list_neighbourhood
from solver.integer.refinement import Refinement
from solver.integer.schedule import Schedule, scales_for, schedule_for
from solver.relaxation.rows import Rows
from solver.runtime.meter import ENTRIES_PER_WORK, Meter
from solver.state.state import State

Steps = Iterator[None]
"""Work in short steps, after each of which the plan is valid and no flight's value is stale."""

Listed = TypeVar("Listed", Listing, HedgedNeighbourhood)

STEP_ENTRIES = 15_000_000
STEP_RUNS, RUNS_PER_WORK = 400_000, 150
DESCENT_FLIGHTS = 300
NARROW, WIDE = 2.5, 6.0
"""Alternatives are listed up to so many units of cost above a flight's best."""
CHAIN_NARROWING = 2 / 3
MARGIN_SHARE = 0.05
"""Of a flight's value: the margin is this much wider in a jam, and ways out are listed this far beyond it."""
JAMMED = 0.25
REGIONAL_SWEEPS = 280
MOST_SURPRISES = 3
"""A refinement ends after overloading cells that were thought to have room so many times."""


class Improvement:
    """Owns what one annealing teaches the next: how jammed the problem is, and how long a sweep takes."""

    def __init__(self, state: State, rows: Rows, meter: Meter, random: np.random.Generator) -> None:
        self._state, self._rows, self._meter = state, rows, meter
        self._random = random
        self.jam = 0.0
        self.listing_seconds, self.sweep_seconds = 0.0, 0.0
        """How long the last annealing took to list its choices, and for each sweep."""
        self.too_mild = False
        """The last annealing ended far from feasible, so a longer one like it would be wasted."""

    def anneal(
        self, flights: Longs, sweeps: int, from_plans: list[bool], margin_units: float = WIDE
    ) -> Steps:
        """One walk for each item of `from_plans`: from the plan if true, else from the master's mixture."""
        state, jam, unit, began = self._state, self.jam, self._state.unit_cost(), self._meter.seconds
        listing = yield from self._near_best(flights, margin_units)
        self.listing_seconds = max(0.0, self._meter.seconds - began)  # The meter restarts with each slice.
        if not len(listing.flights):
            return
        neighbourhood, schedules, walks = listing.neighbourhood, [], []
        present = neighbourhood.groups[:-1].astype(np.int64)
        scales = scales_for(
            neighbourhood, state.table.values[listing.flights], unit, jam, state.costs.overload
        )
        for from_plan in from_plans:
            varied = scales._replace(unit=unit * 2 ** self._random.uniform(-0.4, 0.3))
            schedules.append(schedule_for(sweeps, varied, from_plan=from_plan))
            seed = int(self._random.integers(2**63))
            walks.append(start_walk(neighbourhood, present if from_plan else listing.anchors, seed))
        yield from self._walk(neighbourhood, schedules, walks)
        if not all(from_plans):
            before = int(np.maximum(-neighbourhood.room_left(present), 0).sum())
            self._gauge_jam(min(walk.overload for walk in walks) - before, len(listing.flights))
        if jam < JAMMED:  # In a jam all changes hang together, so walks cannot be mixed.
            room, groups = neighbourhood.room_left(walks[0].best_picks), np.arange(len(present))
            while len(walks) > 1:
                merge(
                    neighbourhood,
                    walks[0].best_picks,
                    room,
                    groups,
                    walks.pop().best_picks,
                    schedules[0].mending,
                )
        for walk in walks:
            self.adopt(listing.flights, listing.choices[walk.best_picks])
            yield

    def refine(self, flights: Longs, effort: float, margin_units: float) -> Steps:
        """Anneal regions of the plan. An effort of 1 is about the work of a short annealing of it all."""
        state, meter = self._state, self._meter
        listing = yield from self._near_best(flights, margin_units)
        if not len(listing.flights):
            return
        whole, values = listing.neighbourhood, state.table.values[listing.flights]
        with meter.phase("annealing"):
            scales = scales_for(whole, values, state.unit_cost(), self.jam, state.costs.overload)
            refinement = Refinement(whole, scales, state.pool, self._random)
        to_read, surprises = effort * REGIONAL_SWEEPS * len(whole.entries), 0
        while to_read > 0 and surprises < MOST_SURPRISES:
            before = refinement.picks
            with meter.phase("annealing"):
                read = refinement.step(round(REGIONAL_SWEEPS * max(1.0, effort / 16) ** 0.3), to_read)
                moved = np.flatnonzero(refinement.picks != before)
                if not take_whole(
                    state, self._rows, listing.flights[moved], listing.choices[refinement.picks[moved]]
                ):
                    refinement.go_back(before)
                    surprises += 1
            meter.spend(1 + read // ENTRIES_PER_WORK)
            to_read -= read
            yield

    def anneal_hedged(self, flights: Longs, choices: Choices, sweeps: int) -> Steps:
        """Among these choices and the like of them, and those of all flights that may gain by a move."""
        state, meter, table = self._state, self._meter, self._state.table
        with meter.phase("listing"):
            others, unit = burdened(state), state.unit_cost()
            flights, choices = np.append(flights, others), np.concatenate([choices, table.choices[others]])
            batches = list_hedged(state, flights, choices, table.values + NARROW * unit)
        neighbourhood = yield from self._last_of(batches)
        walk, read = start_hedged_walk(neighbourhood, table.choices, int(self._random.integers(2**63))), 0
        for sweep, heat in enumerate(heats(sweeps, unit)):
            with meter.phase("annealing"):
                read += sweep_hedged(state.model, neighbourhood, walk, sweep, heat)
            if read > STEP_RUNS:
                meter.spend(read // RUNS_PER_WORK)
                read = 0
                yield
        moved = neighbourhood.flights[walk.picks != neighbourhood.groups[:-1]]
        self.adopt(moved, walk.choices[moved])
        meter.spend(read // RUNS_PER_WORK)
        yield

    def _near_best(self, flights: Longs, margin_units: float) -> Generator[None, None, Listing]:
        state, jam = self._state, self.jam
        margins = np.full(len(flights), margin_units * state.unit_cost())
        breadth = Breadth(tight=2 + (jam > 0), columns=100, offers=3000, far=0.5 * jam)
        if state.turns:
            # A chain has the stakes of all its flights. A wide margin would list every pace of each.
            margins *= CHAIN_NARROWING
            breadth = breadth._replace(offers=1000, far=breadth.far + MARGIN_SHARE)
        elif jam >= JAMMED:
            margins += MARGIN_SHARE * state.table.values[flights]
        elif margin_units >= WIDE:  # The margin grows no further, so ways out are listed beyond it.
            breadth = breadth._replace(far=breadth.far + MARGIN_SHARE)
        return self.listing(flights, margins, breadth)

    def listing(self, flights: Longs, margins: Floats, breadth: Breadth) -> Generator[None, None, Listing]:
        return self._last_of(list_neighbourhood(self._state, self._rows, flights, margins, breadth))

    def _last_of(self, batches: Iterator[int | Listed]) -> Generator[None, None, Listed]:
        while True:
            with self._meter.phase("listing"):
                batch = next(batches)
            if not isinstance(batch, int):
                return batch
            self._meter.spend(batch)
            yield

    def descend(self, flights: Longs) -> Steps:
        """Give each flight in turn its best choice, given all the others."""
        for first in range(0, len(flights), DESCENT_FLIGHTS):
            with self._meter.phase("descent"):
                self._state.improve(batch := flights[first : first + DESCENT_FLIGHTS])
            self._meter.count(batch)
            yield

    def adopt(self, flights: Longs, choices: Choices) -> None:
        with self._meter.phase("adoption"):
            self._meter.spend(adopt(self._state, self._rows, flights, choices))

    def _walk(self, neighbourhood: Neighbourhood, schedules: list[Schedule], walks: list[Walk]) -> Steps:
        def walk_on(thread: int, _: Scratch) -> int:
            return anneal(neighbourhood, schedules[thread], walks[thread], STEP_ENTRIES)

        meter, seconds = self._meter, 0.0
        while not all(walk.progress[FINISHED] for walk in walks):
            began = meter.seconds
            with meter.phase("annealing"):
                meter.spend(1 + max(self._state.pool.run(walk_on, len(walks))) // ENTRIES_PER_WORK)
            seconds += meter.seconds - began
            yield
        # Closing sweeps are quick, so counting them would make a longer annealing look shorter than it is.
        self.sweep_seconds = seconds / min(schedules[0].sweeps, max(walk.progress[SWEEP] for walk in walks))

    def _gauge_jam(self, new_overload: int, flights: int) -> None:
        """Seek the mildest schedule at which annealing ends without new overload."""
        far_off = new_overload > 2 + 0.002 * flights
        self.too_mild = far_off and self.jam < 1
        self.jam = min(max(0.0, self.jam + (0.5 if far_off else 0.1 if new_overload > 0 else -0.05)), 1.0)
