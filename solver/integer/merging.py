"""Takes into one set of a neighbourhood's picks whatever is no worse in another."""

import numpy as np

from solver.arrays import Ints, Longs, int64
from solver.integer.neighbourhood import Neighbourhood
from solver.integer.regions import shift
from solver.layout import EPSILON
from solver.runtime.jit import lean_kernel, lean_step

_NONE = -1


def merge(
    whole: Neighbourhood, picks: Longs, room: Ints, groups: Longs, others: Longs, overload: float
) -> float:
    """Try the `others` for these groups, which are in order and split no run of tied ones. Returns the gain.

    The changes fall into sets that cannot overload a row together, and each set is judged by itself.
    """
    links, by_row = np.empty(2 * len(groups), np.int64), np.zeros(len(room), np.int32)
    return _merge(whole, picks, room, groups, others.copy(), overload, links, by_row)


@lean_kernel
def _merge(
    whole: Neighbourhood,
    picks: Longs,
    room: Ints,
    groups: Longs,
    others: Longs,
    overload: float,
    links: Longs,
    by_row: Ints,
) -> float:
    leaders, following, gain = links[: len(groups)], links[len(groups) :], 0.0
    _join(whole, picks, room, groups, others, leaders, by_row)
    for index in range(len(groups)):
        following[index] = _NONE
    for index in range(len(groups)):
        leader = _leader(leaders, index)
        if leader != index:
            following[index], following[leader] = following[leader], index
    for first in range(len(groups)):
        if leaders[first] == first:
            change = _swap(whole, picks, room, groups, others, overload, following, first)
            if change < EPSILON:
                gain -= change
            else:
                _swap(whole, picks, room, groups, others, overload, following, first)
    return gain


@lean_step
def _swap(
    whole: Neighbourhood,
    picks: Longs,
    room: Ints,
    groups: Longs,
    others: Longs,
    overload: float,
    following: Longs,
    index: int,
) -> float:
    """Exchange the picks and the others of one set, and return the change in cost."""
    change = 0.0
    while index != _NONE:
        old, new = picks[groups[index]], others[index]
        if old != new:
            more = shift(whole, room, old, int64(-1)) + shift(whole, room, new, int64(1))
            change += whole.costs[new] - whole.costs[old] + overload * more
            picks[groups[index]], others[index] = new, old
        index = following[index]
    return change


@lean_step
def _join(
    whole: Neighbourhood, picks: Longs, room: Ints, groups: Longs, others: Longs, leaders: Longs, by_row: Ints
) -> None:
    """Give one leader to groups that are tied, or that enter or leave a row which could be overloaded."""
    # While it is positive, `by_row` counts those that enter. Then it names a group that enters or leaves.
    for index, group in enumerate(groups):
        leaders[index] = index - 1 if whole.tied[group] else index
    for joining in range(2):
        for index, group in enumerate(groups):
            for leaving in range(1 + joining if picks[group] != others[index] else 0):
                column, other = (picks[group], others[index]) if leaving else (others[index], picks[group])
                for entry in range(whole.starts[column], whole.starts[column + 1]):
                    row, is_shared = whole.entries[entry], False
                    for rival in range(whole.starts[other], whole.starts[other + 1]):
                        is_shared |= whole.entries[rival] == row
                    if is_shared:
                        continue
                    if not joining:
                        by_row[row] += 1
                    elif by_row[row] < 0:
                        leaders[_leader(leaders, index)] = _leader(leaders, int64(-1 - by_row[row]))
                    elif by_row[row] > room[row]:
                        by_row[row] = -1 - index


@lean_step
def _leader(leaders: Longs, index: int) -> int:
    while leaders[index] != index:
        leaders[index] = leaders[leaders[index]]
        index = leaders[index]
    return index
