"""Annealing guided by the master's prices: flights pick columns in turn, and negotiate overload away.

A flight pays a little more than the price for a row that is full, and a little less for one that has room.
The surcharge grows while a row stays overloaded, the discount while a priced row stays unfilled, and both
fade otherwise. That drives the plan towards complementary slackness, which is where the good plans are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Ints, Longs, int64
from solver.jit import lean_kernel, lean_step
from solver.neighbourhood import Neighbourhood
from solver.workers import unshared

FADING = 0.012
"""The share of a surcharge or discount that is lost in a sweep without cause."""
CLOSING_SWEEPS = 300
"""Past the end of the schedule, at most this many more sweeps work on overload alone."""
LONGEST_SLEEP = 16


class Schedule(NamedTuple):
    """In the problem's own units of cost. The heat falls, and the spread of tolls widens, geometrically."""

    sweeps: int
    first_heat: float
    last_heat: float
    first_spread: float
    last_spread: float
    growth: float  # of a surcharge or discount, in one sweep
    lead_per_sweep: float  # a flight whose pick is this far ahead of the next best sleeps for a sweep
    overload: float


def schedule_for(sweeps: int, unit: float, stiffness: float, overload: float, *, refine: bool) -> Schedule:
    """`unit` is a typical small difference in cost. Refining stays nearer to where it starts.

    A stiffness of 1 suits ordinary congestion. In a jam, overload yields only to more heat and steeper tolls.
    """
    heat = unit * stiffness**0.5
    return Schedule(
        sweeps=sweeps,
        first_heat=heat * (0.2 if refine else 0.25),
        last_heat=heat * 0.05,
        first_spread=heat * (0.6 * stiffness**0.5 if refine else 0.2),
        last_spread=heat * stiffness * 1.5,
        growth=unit * stiffness * 0.04,
        lead_per_sweep=heat * 0.15 * stiffness**0.15,
        overload=float(overload),
    )


class Walk(NamedTuple):
    """One run's state."""

    picks: Longs  # by group: its column
    wakes: Longs  # by group: the sweep of its next turn
    room: Ints  # by row, as are the rest
    surcharge: Floats
    discount: Floats
    when_full: Floats
    when_free: Floats
    toll: Floats
    scores: Floats  # working space, by column of one group
    random: NDArray[np.uint64]
    sweep: Longs  # the next one; -1 after the last

    @property
    def overload(self) -> int:
        return -int(np.minimum(self.room, 0).sum())

    @property
    def finished(self) -> bool:
        return bool(self.sweep[0] < 0)


def start_walk(neighbourhood: Neighbourhood, picks: Longs, seed: int) -> Walk:
    rows, lengths = len(neighbourhood.capacity), np.diff(neighbourhood.starts)
    picked = np.zeros(len(lengths), np.bool_)
    picked[picks] = True
    load = np.bincount(neighbourhood.entries[np.repeat(picked, lengths)], minlength=rows)
    random = unshared(1, np.uint64)
    random[0] = seed
    return Walk(
        picks=picks.astype(np.int64),
        wakes=np.zeros(len(picks), np.int64),
        room=(neighbourhood.capacity - load).astype(np.int32),
        surcharge=np.zeros(rows),
        discount=np.zeros(rows),
        when_full=np.zeros(rows),
        when_free=np.zeros(rows),
        toll=np.zeros(rows),
        scores=unshared(int(np.diff(neighbourhood.groups).max(initial=0))),
        random=random,
        sweep=unshared(1, np.int64),
    )


@lean_kernel
def anneal(neighbourhood: Neighbourhood, schedule: Schedule, walk: Walk, most_entries: int) -> int:
    """Sweep until the walk is finished or about so many entries have been read, and return how many were."""
    starts, groups, read = neighbourhood.starts, neighbourhood.groups, 0
    while read < most_entries and walk.sweep[0] >= 0:
        sweep = walk.sweep[0]
        progress = min(1.0, sweep / schedule.sweeps)
        heat = schedule.first_heat * (schedule.last_heat / schedule.first_heat) ** progress
        spread = schedule.first_spread * (schedule.last_spread / schedule.first_spread) ** progress
        overloaded = _negotiate(neighbourhood, schedule, walk, spread, sweep >= schedule.sweeps)
        for group in range(len(walk.picks)):
            if walk.wakes[group] <= sweep and (overloaded or sweep < schedule.sweeps):
                lead = _take_turn(neighbourhood, walk, group, heat)
                walk.wakes[group] = sweep + int(min(LONGEST_SLEEP, lead / schedule.lead_per_sweep))
                read += int64(starts[groups[group + 1]] - starts[groups[group]]) + 64
        read += 4 * len(walk.room) + len(walk.picks)
        walk.sweep[0] = -1 if sweep >= schedule.sweeps + (CLOSING_SWEEPS if overloaded else 0) else sweep + 1
    return read


@lean_step
def _negotiate(
    neighbourhood: Neighbourhood, schedule: Schedule, walk: Walk, spread: float, closing: bool
) -> bool:
    """Set each row's tolls, and return whether any row is overloaded."""
    overloaded = False
    haste, kept = (4.0, 1.0) if closing else (1.0, 1 - FADING)
    for row in range(len(walk.room)):
        room, price = walk.room[row], neighbourhood.prices[row]
        surcharge, discount = walk.surcharge[row], walk.discount[row]
        surcharge = surcharge + haste * schedule.growth if room < 0 else surcharge * kept
        discount = discount + schedule.growth if room > 0 and not closing else discount * kept
        walk.surcharge[row], walk.discount[row] = min(surcharge, schedule.overload), min(discount, price)
        when_full = walk.when_full[row] = min(price + spread + surcharge, schedule.overload)
        when_free = walk.when_free[row] = max(price - spread - discount, 0.0)
        walk.toll[row] = when_full if room <= 0 else when_free
        overloaded |= room < 0
    return overloaded


@lean_step
def _take_turn(neighbourhood: Neighbourhood, walk: Walk, group: int, heat: float) -> float:
    """Draw the group's column by Boltzmann's rule, and return how far it is ahead of the next best."""
    starts, entries, scores = neighbourhood.starts, neighbourhood.entries, walk.scores
    first, end = neighbourhood.groups[group], neighbourhood.groups[group + 1]
    _load(neighbourhood, walk, walk.picks[group], int64(-1))
    best, second, pick = np.inf, np.inf, int64(first)
    for column in range(first, end):
        score = neighbourhood.costs[column]
        for entry in range(starts[column], starts[column + 1]):
            score += walk.toll[entries[entry]]
        scores[column - first] = score
        second = min(second, max(best, score))
        pick = int64(column) if score < best else pick
        best = min(best, score)
    lead = second - best
    if lead < 8 * heat:
        total = 0.0
        for place in range(end - first):
            if scores[place] < best + 8 * heat:
                odds = np.exp((best - scores[place]) / heat)
                total += odds
                if _uniform(walk.random) * total < odds:
                    pick = int64(first) + int64(place)
        lead = lead if scores[pick - first] == best else 0.0
    walk.picks[group] = pick
    _load(neighbourhood, walk, pick, int64(1))
    return float(lead)


@lean_step
def _load(neighbourhood: Neighbourhood, walk: Walk, column: int, aircraft: int) -> None:
    for entry in range(neighbourhood.starts[column], neighbourhood.starts[column + 1]):
        row = neighbourhood.entries[entry]
        room = walk.room[row] = walk.room[row] - aircraft
        when_full, when_free = walk.when_full[row], walk.when_free[row]
        walk.toll[row] = when_full if room <= 0 else when_free


@lean_step
def _uniform(state: NDArray[np.uint64]) -> float:
    """The top bits of a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(state[0] >> np.uint64(11)) * 2.0**-53
