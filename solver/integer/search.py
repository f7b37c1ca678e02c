"""The order in which things are tried. A search is a generator of short steps, so it can stop and resume."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Longs
from solver.integer.branch_and_cut import branch_and_cut
from solver.integer.first_come import burdened, crowded
from solver.integer.improvement import JAMMED, NARROW, WIDE, Improvement, Steps
from solver.integer.neighbourhood import Breadth
from solver.layout import PLACED
from solver.relaxation.relaxation import Relaxation
from solver.relaxation.rows import Rows
from solver.runtime.meter import Meter
from solver.state.state import State
from solver.subproblem.placement import find_blocked, find_in_reach

FIRST_SWEEPS, MOST_SWEEPS = 200, 25_600
ROUNDS = 12
"""Of column generation, at most, between one annealing and the next."""
MOST_ROUNDS, ROUGH_TOLERANCE = 48, 0.01
"""Where prices have far to climb, up to this many rounds are taken to come this close."""
ROUNDS_PER_ROUNDING = 4
"""A search that may be cut off at any moment rounds the mixture this often, to have something to show."""
FINEST_TOLERANCE = 1e-8
PATIENCE = 4
"""Full-length annealings in a row that may fail to close a hundredth of the gap."""
HEDGED_SWEEPS, HEDGED_PATIENCE = 100, 2
STALL_SHARE = 0.2
"""A hedged search has also stalled if it gains less than this share of the gap asked for."""
MOST_ALLOWANCE, ALLOWANCE_KEPT = 0.1, 0.99
"""The next may stop near the gap at which it stalled, up to this. Each search keeps this share of that."""
REGIONAL_EFFORT, REGIONAL_MOST = 12, 1600
"""Regions get about so many times the work of annealing the whole, for up to so many sweeps."""
LOCAL_FLIGHTS = 200
HURRIED_SECONDS = 0.5
FINAL_SECONDS = 2.0
"""With more time left than this, a deadline is taken to be final, not the end of one slice among many."""

EXHAUSTIVE = Breadth(tight=0, columns=1000, offers=100_000, far=0.0)
EXACT_FLIGHTS, EXACT_ENTRIES = 600, 30_000
"""Branch-and-cut is tried when so few flights are impeded, and the matrix is so small."""
PROOF_ENTRIES = 500_000
"""The larger matrix that is tried when the optimum itself is asked for."""
EXACT_NODES = 500
WORK_PER_ENTRY = 5
EXACT_SECONDS_PER_ENTRY = 2e-5
"""HiGHS may take this long to set up before it first looks at the clock."""


class Goal(NamedTuple):
    gap: float
    seconds_left: float | None
    work_left: int | None


class Search:
    """Owns the random numbers and what one search teaches the next. The plan belongs to State."""

    def __init__(self, state: State, rows: Rows, relaxation: Relaxation, meter: Meter, seed: int) -> None:
        self._state, self._rows, self._relaxation, self._meter = state, rows, relaxation, meter
        self._random = np.random.default_rng(seed)
        self._improvement = Improvement(state, rows, meter, self._random)
        self._epoch = 0
        """The annealings finished since the last edit."""
        self._allowance = 0.0
        """The gap that hedged searches have lately been unable to close."""
        self._round_seconds = 0.0
        """What the last round of column generation took."""

    def restart(self, goal: Callable[[], Goal]) -> Steps:
        """The steps of a new search of the whole plan."""
        self._epoch = 0
        return self._everywhere(goal) if self._state.hedge is None else self._hedged(goal)

    def _hedged(self, goal: Callable[[], Goal]) -> Steps:
        """Expected overload is smooth, so single moves and rounding do most. Annealing is for firm limits."""
        state, relaxation, improvement = self._state, self._relaxation, self._improvement
        self._rows.forget()
        sweeps, failures, flights = FIRST_SWEEPS, 0, state.table.with_status(PLACED)
        allowance, self._allowance = self._allowance, self._allowance * ALLOWANCE_KEPT

        def is_as_close_as_before() -> bool:
            """Whole flights cannot match a mixture's smooth load, so part of the gap never closes."""
            return 0 < goal().gap < relaxation.gap <= allowance + goal().gap

        yield from relaxation.price_queues(self._meter)
        if descended := _is_hurried(goal()):
            yield from improvement.descend(burdened(state))
        while failures < HEDGED_PATIENCE and len(flights):
            before, aim = state.cost - relaxation.bound, goal().gap
            tolerance = max(FINEST_TOLERANCE, max(aim, 0.01) / 10 / 3**self._epoch)
            for rounds, _ in enumerate(self._relax(tolerance), 1):
                if is_as_close_as_before():
                    return
                yield
                if _is_hurried(goal(), max(HURRIED_SECONDS, ROUNDS_PER_ROUNDING * self._round_seconds)):
                    if rounds >= ROUNDS_PER_ROUNDING << min(self._epoch, 2):
                        break
                    if not descended and self._epoch == 0:
                        # Time may run out before there is a mixture worth rounding.
                        descended = True
                        yield from improvement.descend(burdened(state))
            improvement.adopt(flights, state.table.anchors[flights])
            yield
            if len(rivals := self._rivals_for_firm_room()):
                yield from self._anneal(rivals, sweeps, goal(), self._margin)
                sweeps = sweeps if improvement.too_mild else min(2 * sweeps, MOST_SWEEPS)
            if is_as_close_as_before():
                return
            yield from improvement.anneal_hedged(*relaxation.choices, HEDGED_SWEEPS << min(self._epoch, 6))
            yield from improvement.descend(burdened(state))
            if is_as_close_as_before():
                return
            self._epoch += 1
            least = max(0.01 * before, STALL_SHARE * aim * (relaxation.bound - state.unavoidable_cost))
            failures = failures + 1 if before - (state.cost - relaxation.bound) < least else 0
            if failures:
                self._allowance = min(relaxation.gap, MOST_ALLOWANCE)

    def _rivals_for_firm_room(self) -> Longs:
        state = self._state
        if not len(state.grid.priced_cells):
            return state.grid.priced_cells
        flights = burdened(state)
        found = np.zeros(len(flights), np.bool_)
        find_in_reach(state.model, state.plan, state.grid.priced_blocks, flights, found)
        return np.union1d(flights[found], crowded(state, state.grid.priced_blocks, room=2))

    def _everywhere(self, goal: Callable[[], Goal]) -> Steps:
        """Tighten the bound and improve the plan in turn, with ever more effort, until neither helps."""
        state, relaxation, improvement = self._state, self._relaxation, self._improvement
        self._rows.forget()
        yield from relaxation.price_queues(self._meter)
        sweeps, failures, proof_below, flights = FIRST_SWEEPS, 0, np.inf, state.table.with_status(PLACED)
        while failures < PATIENCE and len(flights):
            before = state.cost - relaxation.bound
            tolerance = max(FINEST_TOLERANCE, max(goal().gap, 0.01) / 10 / 3**self._epoch)
            for rounds, _ in enumerate(self._relax(FINEST_TOLERANCE if self._is_small else tolerance), 1):
                yield
                if self._epoch == 0 and rounds % ROUNDS_PER_ROUNDING == 0 and _is_hurried(goal()):
                    improvement.adopt(flights, state.table.anchors[flights])
            if self._epoch == 0:
                improvement.adopt(flights, state.table.anchors[flights])
                yield
            margin = self._margin
            if self._epoch == 0 or not self._suits_regions:
                yield from self._anneal(flights, sweeps, goal(), margin)
            if self._suits_regions:
                yield from improvement.refine(
                    flights, REGIONAL_EFFORT * min(sweeps, REGIONAL_MOST) / FIRST_SWEEPS, margin
                )
            self._epoch += 1
            gap = state.cost - relaxation.bound
            is_longest = sweeps >= (REGIONAL_MOST if self._suits_regions else MOST_SWEEPS)
            spent = gap > 0.99 * before and (is_longest or self._is_small)
            if (gap > 0.99 * before or is_longest) and gap < proof_below:
                proof_below = 0.8 * gap
                yield from self._prove(goal)
            failures = failures + 1 if spent else 0
            if not improvement.too_mild:
                sweeps = min(sweeps * (4 if improvement.jam > 0.5 else 2), MOST_SWEEPS)

    def _anneal(self, flights: Longs, sweeps: int, goal: Goal, margin_units: float) -> Steps:
        # The mixture leads to new plans, and the plan to refinements of itself; they take turns.
        # In a jam all changes hang together, so there is nothing to refine piece by piece.
        may_keep = self._epoch > 0 and self._improvement.jam <= 0.5
        from_plans = [may_keep and (self._epoch + n) % 2 == 1 for n in range(self._state.pool.threads)]
        return self._improvement.anneal(
            flights, self._fitted(sweeps, goal.seconds_left), from_plans, margin_units
        )

    def around(self, seeds: Longs) -> Steps:
        """Anneal, at the present prices, among these flights and those in their way."""
        state = self._state
        blocks = np.zeros_like(state.grid.priced_blocks)
        for flight in seeds.tolist():
            find_blocked(state.model, state.plan, state.grid.price, flight, blocks, state.scratch)
        rivals = self._random.permutation(crowded(state, blocks, room=0))[:LOCAL_FLIGHTS]
        if len(rivals):
            yield from self._improvement.anneal(np.union1d(seeds, rivals), FIRST_SWEEPS, from_plans=[True])

    @property
    def seeks_optimum(self) -> bool:
        """A small problem gets two annealings, whatever gap was asked for."""
        return self._epoch < 2 and self._is_small

    @property
    def _margin(self) -> float:
        """In units of cost: how far beyond its best a flight's alternatives are listed."""
        return (
            WIDE if self._is_small else min(WIDE, NARROW + 0.5 * self._epoch + 7 * self._improvement.jam**2)
        )

    @property
    def _suits_regions(self) -> bool:
        """In a jam, flights that stay as they are leave a region no room to move."""
        return self._improvement.jam < JAMMED and not self._is_small

    @property
    def _is_small(self) -> bool:
        """So little is contested that the very optimum costs only milliseconds more than a near one."""
        rows, _ = self._relaxation.size
        return self._state.hedge is None and rows <= 200 and self._impeded() <= 60

    def _impeded(self) -> int:
        table = self._state.table
        placed = table.flights["status"] == PLACED
        return int(np.count_nonzero(placed & (table.costs + table.values > 0)))

    def _fitted(self, sweeps: int, seconds_left: float | None) -> int:
        """An annealing that is cut off is wasted, so the last is sized to end just before the deadline."""
        pace = self._improvement.sweep_seconds
        if seconds_left is None or seconds_left < FINAL_SECONDS or self._epoch == 0 or pace == 0:
            return sweeps
        fitting = int(0.85 * (seconds_left - self._improvement.listing_seconds) / pace)
        return max(FIRST_SWEEPS, fitting) if fitting < 3 * sweeps else sweeps

    def _relax(self, tolerance: float) -> Steps:
        rounds = ROUNDS * (3 if self._is_small else 1)
        for done in range(MOST_ROUNDS):
            if self._relaxation.is_within(tolerance if done < rounds else max(tolerance, ROUGH_TOLERANCE)):
                return
            began = self._meter.seconds
            self._relaxation.take_round(self._meter)
            self._round_seconds = self._meter.seconds - began
            yield

    def _prove(self, goal: Callable[[], Goal]) -> Steps:
        """Branch and cut over every choice that a better plan could use, adding rows as they are violated."""
        state, watched = self._state, -1
        while self._impeded() <= EXACT_FLIGHTS and watched != self._rows.watched:
            cost, floor, watched = state.cost, state.lagrangian(), self._rows.watched
            flights = state.table.with_status(PLACED)
            margins = np.full(len(flights), max(0.0, cost - floor))
            listing = yield from self._improvement.listing(flights, margins, EXHAUSTIVE)
            # A plan that uses a choice that is not listed costs at least this.
            unlisted = floor + listing.margin
            if not len(listing.flights):
                self._relaxation.prove(min(cost, unlisted))
                yield
                return
            entries, aim = len(listing.neighbourhood.entries) + len(listing.choices), goal()
            if entries > _affordable_entries(aim):
                return
            with self._meter.phase("branching"):
                nodes = None if aim.gap == 0 and aim.work_left is None else EXACT_NODES
                verdict = branch_and_cut(
                    listing.neighbourhood, state.costs.overload, seconds=aim.seconds_left, nodes=nodes
                )
            self._meter.spend(WORK_PER_ENTRY * entries + 100 * verdict.nodes)
            self._relaxation.prove(min(cost - verdict.most_saving, unlisted))
            self._improvement.adopt(listing.flights, listing.choices[verdict.picks])
            yield


def _is_hurried(goal: Goal, seconds: float = HURRIED_SECONDS) -> bool:
    return goal.work_left is not None or (goal.seconds_left is not None and goal.seconds_left < seconds)


def _affordable_entries(goal: Goal) -> float:
    return min(
        PROOF_ENTRIES if goal.gap == 0 else EXACT_ENTRIES,
        np.inf if goal.seconds_left is None else goal.seconds_left / EXACT_SECONDS_PER_ENTRY,
        np.inf if goal.work_left is None else goal.work_left / WORK_PER_ENTRY,
    )
