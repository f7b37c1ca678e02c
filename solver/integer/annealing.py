"""Annealing guided by the master's prices: flights pick columns in turn, and negotiate overload away.

A flight pays more than the price for a row that is full, and a little less for one that has room. The
surcharge grows while a row stays overloaded, the discount while a priced row stays unfilled, and both fade
otherwise. That drives the plan towards complementary slackness, which is where the good plans are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Ints, Longs, Singles, int64
from solver.by_reference import by_reference
from solver.integer.neighbourhood import Neighbourhood
from solver.integer.schedule import Schedule
from solver.runtime.jit import lean_kernel, lean_step
from solver.runtime.threads import unshared

CLOSING_SWEEPS = 300
"""Past the end of the schedule, at most this many more sweeps work on overload alone."""
CLOSING_HASTE, CLOSING_INTEREST = 4.0, 0.02
LONGEST_SLEEP = 16
DRAWN_HEATS = 8
"""A column that is this many heats behind the best is never drawn."""
SWEEP, FINISHED = 0, 1
COST, OVERLOAD = 0, 1


@by_reference
class Walk(NamedTuple):
    """Owns one run's picks, and the room and tolls that follow from them."""

    picks: Longs  # by group: its column
    best_picks: Longs  # those after the best sweep so far
    best: Floats  # their COST with overload at the price of mending it, and their OVERLOAD
    wakes: Longs  # by group: the sweep of its next turn
    room: Ints  # by row, as are the next five
    surcharge: Floats
    discount: Floats
    when_full: Singles
    when_free: Singles
    toll: Singles
    scores: Floats  # working space, by column of one run of tied groups, and then as much again
    random: NDArray[np.uint64]
    progress: Longs  # the next SWEEP, and whether FINISHED

    @property
    def overload(self) -> int:
        """Of the best picks."""
        return int(self.best[OVERLOAD])


def start_walk(neighbourhood: Neighbourhood, picks: Longs, seed: int) -> Walk:
    rows, room = len(neighbourhood.capacity), neighbourhood.room_left(picks)
    runs = neighbourhood.groups[np.append(~neighbourhood.tied, True)]
    random = unshared(1, np.uint64)
    random[0] = seed
    return Walk(
        picks=picks.astype(np.int64),
        best_picks=picks.astype(np.int64),
        best=np.array([np.inf, np.maximum(-room, 0).sum()]),
        wakes=np.zeros(len(picks), np.int64),
        room=room,
        surcharge=np.zeros(rows),
        discount=np.zeros(rows),
        when_full=np.zeros(rows, np.float32),
        when_free=np.zeros(rows, np.float32),
        toll=np.zeros(rows, np.float32),
        scores=unshared(2 * int(np.diff(runs).max(initial=0))),
        random=random,
        progress=unshared(2, np.int64),
    )


@lean_kernel
def anneal(neighbourhood: Neighbourhood, schedule: Schedule, walk: Walk, most_entries: int) -> int:
    """Sweep until the walk is finished or about so many entries have been read, and return how many were."""
    starts, groups, tied, read = neighbourhood.starts, neighbourhood.groups, neighbourhood.tied, 0
    while read < most_entries and not walk.progress[FINISHED]:
        sweep = walk.progress[SWEEP]
        done, closing = min(1.0, sweep / schedule.sweeps), sweep >= schedule.sweeps
        overloaded = _negotiate(neighbourhood, schedule, walk, done, closing)
        heat = _between(schedule.heat, done)
        for group in range(len(walk.picks)):
            if walk.wakes[group] <= sweep and (overloaded or not closing) and not tied[group]:
                scale, end = schedule.group_scale[group], group + 1
                while end < len(tied) and tied[end]:
                    scale, end = max(scale, schedule.group_scale[end]), end + 1
                if end == group + 1:
                    lead = _take_turn(neighbourhood, walk, group, heat * scale)
                else:
                    lead = _take_tied_turn(neighbourhood, walk, group, end, heat * scale)
                # A flight whose pick is far ahead of the next best sleeps for a while.
                walk.wakes[group] = sweep + int(min(LONGEST_SLEEP, lead / (schedule.lead_per_sweep * scale)))
                read += int64(starts[groups[end]] - starts[groups[group]]) + 64 * (end - group)
        read += 4 * len(walk.room) + len(walk.picks)
        if done > 0.5:
            _keep_if_best(neighbourhood, schedule, walk)
        walk.progress[SWEEP] = sweep + 1
        walk.progress[FINISHED] = sweep >= schedule.sweeps + (CLOSING_SWEEPS if overloaded else 0)
    return read


@lean_step
def _keep_if_best(neighbourhood: Neighbourhood, schedule: Schedule, walk: Walk) -> None:
    overload = 0
    for row in range(len(walk.room)):
        overload -= min(walk.room[row], 0)
    cost = schedule.mending * overload
    if cost < walk.best[COST]:
        for group in range(len(walk.picks)):
            cost += neighbourhood.costs[np.uint64(walk.picks[group])]
    if cost < walk.best[COST]:
        walk.best[COST], walk.best[OVERLOAD] = cost, overload
        for group in range(len(walk.picks)):
            walk.best_picks[group] = walk.picks[group]


@lean_step
def _between(ends: tuple[float, float], done: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** done)


@lean_step
def _negotiate(
    neighbourhood: Neighbourhood, schedule: Schedule, walk: Walk, done: float, closing: bool
) -> bool:
    """Set each row's tolls, and return whether any row is overloaded."""
    markup, markdown = _between(schedule.markup, done), _between(schedule.markdown, done)
    growth = schedule.surcharge_growth * (CLOSING_HASTE if closing else 1.0)
    interest, kept = (1 + CLOSING_INTEREST, 1.0) if closing else (1.0, 1 - schedule.fading)
    overloaded = False
    for row in range(len(walk.room)):
        room, price, scale = walk.room[row], neighbourhood.prices[row], schedule.row_scale[row]
        surcharge, discount = walk.surcharge[row], walk.discount[row]
        surcharge = surcharge * interest + growth * scale if room < 0 else surcharge * kept
        discount = (
            discount + schedule.discount_growth * scale if room > 0 and not closing else discount * kept
        )
        walk.surcharge[row], walk.discount[row] = min(surcharge, schedule.overload), min(discount, price)
        when_full = walk.when_full[row] = min(price + markup * scale + surcharge, schedule.overload)
        when_free = walk.when_free[row] = max(price - markdown * scale - discount, 0.0)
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
        score = np.float32(neighbourhood.costs[column])
        for entry in range(starts[column], starts[column + 1]):
            score += walk.toll[entries[entry]]
        scored = scores[column - first] = float(score)
        second = min(second, max(best, scored))
        pick = int64(column) if scored < best else pick
        best = min(best, scored)
    lead = second - best
    if lead < DRAWN_HEATS * heat:
        pick = int64(first) + draw(scores, int64(end - first), best, heat, walk.random)
        lead = lead if scores[pick - first] == best else 0.0
    walk.picks[group] = pick
    _load(neighbourhood, walk, pick, int64(1))
    return float(lead)


@lean_step
def draw(scores: Floats, count: int, best: float, heat: float, random: NDArray[np.uint64]) -> int:
    """The index of one of the first so many scores, by Boltzmann's rule."""
    total, drawn = 0.0, 0
    for index in range(count):
        if scores[index] < best + DRAWN_HEATS * heat:
            odds = np.exp((best - scores[index]) / heat)
            total += odds
            if _uniform(random) * total < odds or total == odds:
                drawn = index
    return drawn


@lean_step
def _take_tied_turn(neighbourhood: Neighbourhood, walk: Walk, first: int, end: int, heat: float) -> float:
    """The same for a run of tied groups. A column's score includes the best that can follow it."""
    starts, entries, groups, order = (
        neighbourhood.starts,
        neighbourhood.entries,
        neighbourhood.groups,
        neighbourhood.latest_first,
    )
    base, half = int64(groups[first]), len(walk.scores) // 2
    scores, best_of = walk.scores[:half], walk.scores[half:]
    for group in range(first, end):
        _load(neighbourhood, walk, walk.picks[group], int64(-1))
    for group in range(end - 1, first - 1, -1):
        best, after = np.inf, int64(groups[group + 1])
        for place in range(int64(groups[group]), after):
            column = order[place]
            score = np.float32(neighbourhood.costs[column])
            for entry in range(starts[column], starts[column + 1]):
                score += walk.toll[entries[entry]]
            scored, fitting = float(score), neighbourhood.fitting[column]
            if group + 1 < end:
                scored += best_of[after + fitting - 1 - base] if fitting > 0 else np.inf
            scores[place - base] = scored
            best = best_of[place - base] = min(best, scored)
    lead, fitting = np.inf, int64(groups[first + 1]) - base
    for group in range(first, end):
        start = int64(groups[group])
        best, total, drawn = best_of[start + fitting - 1 - base], 0.0, start
        for place in range(start, start + fitting):
            behind = scores[place - base] - best
            lead = min(lead, behind) if behind > 0 or total >= 1 else lead
            if behind < DRAWN_HEATS * heat:
                odds = np.exp(-behind / heat)
                total += odds
                if total == odds or _uniform(walk.random) * total < odds:
                    drawn = place
        lead = lead if scores[drawn - base] == best else 0.0
        walk.picks[group], fitting = order[drawn], neighbourhood.fitting[order[drawn]]
        _load(neighbourhood, walk, order[drawn], int64(1))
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
