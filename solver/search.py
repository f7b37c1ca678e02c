"""The order in which things are tried. Each search is a generator of short steps, so it can stop and resume.

After every step the plan is valid, and no flight's value is stale.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from solver.adoption import adopt
from solver.annealing import anneal, schedule_for, start_walk
from solver.arrays import SEATED, Choices, Floats, Longs, Scratch
from solver.branch_and_cut import branch_and_cut
from solver.first_come import crowded
from solver.meter import Meter
from solver.neighbourhood import Breadth, Listing, list_neighbourhood
from solver.relaxation import Relaxation
from solver.rows import Rows
from solver.seating import find_blocked
from solver.state import State

Steps = Iterator[None]

FIRST_SWEEPS, MOST_SWEEPS = 200, 25_600
ROUNDS = 10
"""Of column generation, between one annealing and the next."""
FINEST_TOLERANCE = 1e-8
PATIENCE = 4
"""Full-length annealings in a row that may fail to close a hundredth of the gap."""
ENTRIES_PER_WORK = 3000
"""Reading this many matrix entries takes about as long as one trajectory search."""
STEP_ENTRIES = 15_000_000
NEAR = Breadth(tight=2, columns=100, offers=2000)
EXHAUSTIVE = Breadth(tight=0, columns=2000, offers=200_000)
EXACT_FLIGHTS, EXACT_ENTRIES = 600, 200_000
"""A proof by branch-and-cut is tried when so few flights are impeded, and the matrix is so small."""
EXACT_NODES = 500
LOCAL_FLIGHTS = 200


class Goal(NamedTuple):
    gap: float
    seconds_left: float | None
    limit_nodes: bool


class Search:
    def __init__(self, state: State, rows: Rows, relaxation: Relaxation, meter: Meter, seed: int) -> None:
        self._state, self._rows, self._relaxation, self._meter = state, rows, relaxation, meter
        self._random = np.random.default_rng(seed)
        self.epoch = 0

    def everywhere(self, goal: Callable[[], Goal]) -> Steps:
        """Tighten the bound and improve the plan in turn, with ever more effort, until neither helps."""
        state, relaxation = self._state, self._relaxation
        self._rows.forget()
        sweeps, failures, proof_below, self.epoch = FIRST_SWEEPS, 0, np.inf, 0
        while failures < PATIENCE:
            before = state.cost - relaxation.bound
            tolerance = max(FINEST_TOLERANCE, max(goal().gap, 0.01) / 5 ** (self.epoch + 1))
            yield from self._relax(FINEST_TOLERANCE if self.is_small else tolerance)
            flights = state.roster.in_state(SEATED)
            if self.epoch == 0:
                self._adopt(flights, state.roster.anchors[flights])
                yield
            yield from self._anneal(flights, sweeps, state.workers.threads)
            self.epoch += 1
            gap = state.cost - relaxation.bound
            stalled = gap > 0.99 * before
            if (stalled or sweeps == MOST_SWEEPS) and gap < proof_below and self._impeded() <= EXACT_FLIGHTS:
                proof_below = 0.8 * gap
                yield from self._prove(goal)
            failures = failures + 1 if stalled and (sweeps == MOST_SWEEPS or self.is_small) else 0
            sweeps = min(2 * sweeps, MOST_SWEEPS)

    def around(self, seeds: Longs) -> Steps:
        """Anneal, at the present prices, among these flights and those in their way."""
        state = self._state
        blocks = np.zeros_like(state.grid.priced)
        for flight in seeds.tolist():
            find_blocked(state.model, state.plan, state.grid.price, flight, blocks, state.workers.scratch)
        rivals = self._random.permutation(crowded(state, blocks, room=0))[:LOCAL_FLIGHTS]
        if len(np.setdiff1d(rivals, seeds)):
            yield from self._anneal(np.union1d(seeds, rivals), FIRST_SWEEPS, 1, from_plan=True)

    @property
    def is_small(self) -> bool:
        """So little is contested that the very optimum costs only milliseconds more than a near one."""
        return self._impeded() <= 60 and self._relaxation.master.rows <= 200

    def _impeded(self) -> int:
        roster = self._state.roster
        return int(np.count_nonzero((roster.costs + roster.values > 0) & (roster.flights["state"] == SEATED)))

    def _relax(self, tolerance: float) -> Steps:
        relaxation, meter = self._relaxation, self._meter
        for _ in range(ROUNDS * (3 if self.is_small else 1)):
            if relaxation.is_within(tolerance):
                return
            with meter.phase("master"):
                relaxation.move_prices(restarts=1)
            with meter.phase("pricing"):
                meter.count(relaxation.reprice())
            meter.work += relaxation.master.entries_read // ENTRIES_PER_WORK + 50
            yield

    def _list(self, flights: Longs, margins: Floats, breadth: Breadth) -> Generator[None, None, Listing]:
        batches = list_neighbourhood(self._state, self._rows, flights, margins, breadth)
        while True:
            with self._meter.phase("listing"):
                try:
                    self._meter.work += next(batches)
                except StopIteration as end:
                    listing: Listing = end.value
                    return listing
            yield

    def _anneal(self, flights: Longs, sweeps: int, threads: int, *, from_plan: bool = False) -> Steps:
        state, meter = self._state, self._meter
        if not len(flights):
            return
        unit = state.unit_cost()
        listing = yield from self._list(flights, 6 * unit + 0.05 * state.roster.values[flights], NEAR)
        neighbourhood = listing.neighbourhood
        if not len(listing.flights):
            return
        schedules, walks = [], []
        for thread in range(threads):
            # The mixture leads to new plans, and the plan to refinements of itself; they take turns.
            refine = from_plan or (self.epoch > 0 and (self.epoch + thread) % 2 == 1)
            picks = neighbourhood.groups[:-1].astype(np.int64) if refine else listing.anchors
            scale = unit * 2 ** self._random.uniform(-0.5, 0.5)
            schedules.append(schedule_for(sweeps, scale, state.costs.overload, refine=refine))
            walks.append(start_walk(neighbourhood, picks, int(self._random.integers(2**63))))

        def walk_on(thread: int, _: Scratch) -> int:
            return anneal(neighbourhood, schedules[thread], walks[thread], STEP_ENTRIES)

        while not all(walk.finished for walk in walks):
            with meter.phase("annealing"):
                meter.work += 1 + max(state.workers.run(walk_on, threads)) // ENTRIES_PER_WORK
            yield
        for walk in walks:
            self._adopt(listing.flights, listing.choices[walk.picks])
            yield

    def _adopt(self, flights: Longs, choices: Choices) -> None:
        with self._meter.phase("adoption"):
            self._meter.work += adopt(self._state, self._rows, flights, choices)

    def _prove(self, goal: Callable[[], Goal]) -> Steps:
        """Branch and cut over every choice that a better plan could use, adding rows as they are violated."""
        state = self._state
        while True:
            cost, floor, watched = state.cost, state.lagrangian(), self._rows.watched
            flights = state.roster.in_state(SEATED)
            listing = yield from self._list(flights, np.full(len(flights), cost - floor), EXHAUSTIVE)
            if not len(listing.flights):
                self._relaxation.prove(min(cost, floor + listing.margin))
                yield
                return
            seconds = goal().seconds_left
            entries = len(listing.neighbourhood.entries) + len(listing.choices)
            if entries > EXACT_ENTRIES or (seconds is not None and seconds < entries * 2e-5):
                return
            with self._meter.phase("branching"):
                nodes = EXACT_NODES if goal().limit_nodes else None
                verdict = branch_and_cut(
                    listing.neighbourhood, state.costs.overload, seconds=seconds, nodes=nodes
                )
            self._meter.work += entries + 100 * verdict.nodes
            self._relaxation.prove(min(cost - verdict.most_saving, floor + listing.margin))
            self._adopt(listing.flights, listing.choices[verdict.picks])
            yield
            if self._rows.watched == watched:
                return
