"""Annealing under a hedge: flights pick columns in turn, by exactly what each adds to the plan's cost.

A shortest path sees only the marginal price of each cell. That is too rough to tell one hold from the next.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import ChoiceRows, Floats, Longs, Model
from solver.by_reference import by_reference
from solver.integer.annealing import DRAWN_HEATS, draw
from solver.integer.hedged_listing import HedgedNeighbourhood
from solver.integer.runs import add_shares, added_cost
from solver.layout import NEVER
from solver.runtime.jit import lean_kernel, lean_step
from solver.subproblem.choice import copy_choice
from solver.subproblem.turning import earliest_takeoff, landing_of, latest_landing, takeoff_of

FIRST_HEAT, LAST_HEAT = 1.0, 0.04
"""In units of cost."""
COLD_SWEEPS = 3
_LONGEST_SLEEP, _HEATS_PER_SLEEP = 40, 2.0
"""A flight sleeps for a sweep for every so many heats by which its pick is ahead of the next best."""


@by_reference
class HedgedWalk(NamedTuple):
    """Owns one run's picks. The neighbourhood's `over` follows them."""

    picks: Longs  # by group: its column
    choices: ChoiceRows  # of every flight
    wakes: Longs  # by group: the sweep of its next turn
    scores: Floats  # working space, by column of one group
    random: NDArray[np.uint64]


def start_hedged_walk(neighbourhood: HedgedNeighbourhood, choices: ChoiceRows, seed: int) -> HedgedWalk:
    groups = neighbourhood.groups
    return HedgedWalk(
        picks=groups[:-1].copy(),
        choices=choices.copy(),
        wakes=np.zeros(len(groups) - 1, np.int64),
        scores=np.empty(np.diff(groups).max(initial=0)),
        random=np.array([seed], np.uint64),
    )


def heats(sweeps: int, unit: float) -> list[float]:
    return [*(unit * np.geomspace(FIRST_HEAT, LAST_HEAT, sweeps)).tolist(), *[0.0] * COLD_SWEEPS]


@lean_kernel
def sweep_hedged(
    model: Model, neighbourhood: HedgedNeighbourhood, walk: HedgedWalk, sweep: int, heat: float
) -> int:
    """Give a turn to each flight that is awake, or without heat to all. Returns how many runs were read."""
    groups, starts, read = neighbourhood.groups, neighbourhood.starts, 0
    for group in range(len(walk.picks)):
        first, end = groups[group], groups[group + 1]
        if end - first > 1 and (walk.wakes[group] <= sweep or heat == 0):
            lead = _take_turn(model, neighbourhood, walk, group, heat)
            walk.wakes[group] = sweep + int(min(_LONGEST_SLEEP, lead / (_HEATS_PER_SLEEP * heat + 1e-9)))
            read += starts[end] - starts[first] + 8
    return read


@lean_step
def _take_turn(
    model: Model, neighbourhood: HedgedNeighbourhood, walk: HedgedWalk, group: int, heat: float
) -> float:
    """Draw among the columns that its aircraft can fly, and return how far the pick is ahead of the next."""
    flight, first, end = (
        neighbourhood.flights[group],
        neighbourhood.groups[group],
        neighbourhood.groups[group + 1],
    )
    runs, held = neighbourhood.runs, walk.picks[group]
    earliest, latest = (
        earliest_takeoff(model, flight, walk.choices),
        latest_landing(model, flight, walk.choices),
    )
    is_bound = earliest > -NEVER or latest < NEVER
    _load(neighbourhood, held, np.float32(-1))
    best, second, pick = np.inf, np.inf, 0
    for column in range(first, end):
        score, choice = neighbourhood.costs[column], neighbourhood.choices[column]
        if (is_bound and column != held) and (
            takeoff_of(model, flight, choice) < earliest or landing_of(model, flight, choice) > latest
        ):
            score = np.inf
        for run in range(neighbourhood.starts[column], neighbourhood.starts[column + 1]):
            if score > max(second, best + DRAWN_HEATS * heat):
                break
            score += added_cost(
                runs[run], neighbourhood.chances, neighbourhood.over, neighbourhood.slope, neighbourhood.width
            )
        walk.scores[column - first] = score
        second = min(second, max(best, score))
        pick = column - first if score < best else pick
        best = min(best, score)
    lead = second - best
    if lead < DRAWN_HEATS * heat:
        pick = draw(walk.scores, end - first, best, heat, walk.random)
        lead = lead if walk.scores[pick] == best else 0.0
    walk.picks[group] = first + pick
    _load(neighbourhood, first + pick, np.float32(1))
    if first + pick != held:
        copy_choice(neighbourhood.choices[first + pick], walk.choices[flight])
    return float(lead)


@lean_step
def _load(neighbourhood: HedgedNeighbourhood, column: int, aircraft: np.float32) -> None:
    for run in range(neighbourhood.starts[column], neighbourhood.starts[column + 1]):
        add_shares(neighbourhood.runs[run], neighbourhood.chances, neighbourhood.over, aircraft)
