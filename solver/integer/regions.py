"""Cuts a region out of a neighbourhood: flights that compete closely, with the room that all others leave."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Flags, Floats, Ints, Longs, int64
from solver.by_reference import by_reference
from solver.integer.neighbourhood import Neighbourhood
from solver.relaxation.matrix import Indices
from solver.runtime.jit import lean_kernel, lean_step

_FARTHEST = 4.0
"""A column that is this many of its flight's scales dearer than its best has no part in the stakes."""
_LEAST_PRICE, _MOST_PRICE = 0.02, 2.0
"""In a row's scales: the range over which a row's price counts in the stakes."""
_MEMBER = -1.0


@by_reference
class Stakes(NamedTuple):
    """A group has a stake in a row if it could as well use the row as not, the more if the row is dear."""

    group_starts: Indices
    rows: Indices
    row_shares: Floats  # of the group's stakes
    row_starts: Indices
    groups: Indices
    group_shares: Floats  # of the row's stakes


def stakes_in(whole: Neighbourhood, group_scale: Floats, row_scale: Floats) -> tuple[Stakes, Floats]:
    """With each column's cost at the prices, over that of its group's cheapest. Scales are typical costs."""
    rows, groups = len(whole.capacity), whole.groups.astype(np.int64)
    uses = csr_array((np.ones(len(whole.entries)), whole.entries, whole.starts), (len(whole.costs), rows))
    owners = np.repeat(np.arange(len(groups) - 1), np.diff(groups))
    excess = whole.costs + uses @ whole.prices
    excess -= np.minimum.reduceat(excess, groups[:-1])[owners]
    near = np.flatnonzero(excess < _FARTHEST * group_scale[owners])
    odds = np.exp(-excess[near] / group_scale[owners[near]])
    odds /= np.bincount(owners[near], odds)[owners[near]]
    stakes = csr_array((odds, (owners[near], near)), (len(groups) - 1, len(excess))) @ uses
    worth = np.minimum(whole.prices / row_scale, _MOST_PRICE) + _LEAST_PRICE
    stakes.data = np.sqrt(np.maximum(stakes.data * (1 - stakes.data), 0)) * worth[stakes.indices]
    stakes.eliminate_zeros()
    return Stakes(*_shares(stakes), *_shares(stakes.T.tocsr())), excess


def _shares(matrix: csr_array) -> tuple[Indices, Indices, Floats]:
    totals = np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data / totals


class Region(NamedTuple):
    neighbourhood: Neighbourhood
    groups: Longs  # as numbered in the whole, as are the next two
    columns: Longs
    rows: Longs
    picks: Longs  # by its own numbers


@by_reference
class _Space(NamedTuple):
    """By group, column or row of the whole. Those marked 0 are all zeros between calls."""

    groups: Longs
    candidates: Longs
    closeness: Floats  # 0
    picks: Longs
    columns: Longs
    rows: Longs
    rivals: Ints  # 0
    marks: Longs  # 0


class Cutter:
    """Owns one thread's working space. A region lasts until the next is cut."""

    def __init__(self, whole: Neighbourhood, stakes: Stakes) -> None:
        self._whole, self._stakes = whole, stakes
        groups, columns, rows = len(whole.tied), len(whole.costs), len(whole.capacity)
        self._part = Neighbourhood(*map(np.empty_like, whole))
        self._space = _Space(
            groups=np.empty(groups, np.int64),
            candidates=np.empty(groups, np.int64),
            closeness=np.zeros(groups),
            picks=np.empty(groups, np.int64),
            columns=np.empty(columns, np.int64),
            rows=np.empty(rows, np.int64),
            rivals=np.zeros(rows, np.int32),
            marks=np.zeros(rows, np.int64),
        )

    def cut(self, seed: int, size: int, picks: Longs, room: Ints) -> Region:
        """About so many groups round this one, given every group's pick and the room that those leave."""
        space, part = self._space, self._part
        groups = space.groups[: _grow(self._stakes, self._whole.tied, seed, size, space)]
        groups.sort()
        columns, rows = _cut(self._whole, groups, picks, room, space, part)
        own = Neighbourhood(
            groups=part.groups[: len(groups) + 1],
            starts=part.starts[: columns + 1],
            entries=part.entries[: part.starts[columns]],
            costs=part.costs[:columns],
            capacity=part.capacity[:rows],
            prices=part.prices[:rows],
            tied=part.tied[: len(groups)],
            latest_first=part.latest_first,
            fitting=part.fitting,
        )
        return Region(own, groups, space.columns[:columns], space.rows[:rows], space.picks[: len(groups)])


@lean_kernel
def _grow(stakes: Stakes, tied: Flags, seed: int, size: int, space: _Space) -> int:
    """Add the group that is closest to those taken, with all that are tied to it, until there are enough."""
    closeness, candidates, taken, known = space.closeness, space.candidates, 0, 1
    candidates[0], closeness[seed] = seed, 1.0
    while taken < size:
        group, closest = 0, 0.0
        for index in range(known):
            if closeness[np.uint64(candidates[index])] > closest:
                group, closest = candidates[index], closeness[np.uint64(candidates[index])]
        if closest == 0:
            break
        while tied[group]:
            group -= 1
        while True:
            space.groups[taken], closeness[group], taken = group, _MEMBER, taken + 1
            for stake in range(stakes.group_starts[group], stakes.group_starts[group + 1]):
                # The first to be taken count most, which keeps the region round its seed.
                row, share = stakes.rows[stake], stakes.row_shares[stake] / (taken + 5)
                for other in range(stakes.row_starts[row], stakes.row_starts[row + 1]):
                    rival = stakes.groups[other]
                    if closeness[rival] == 0:
                        candidates[known], known = rival, known + 1
                    if closeness[rival] != _MEMBER:
                        closeness[rival] += share * stakes.group_shares[other]
            group += 1
            if group == len(tied) or not tied[group]:
                break
    for index in range(known):
        closeness[candidates[index]] = 0.0
    for index in range(taken):
        closeness[space.groups[index]] = 0.0
    return taken


@lean_kernel
def _cut(
    whole: Neighbourhood, groups: Longs, picks: Longs, room: Ints, space: _Space, part: Neighbourhood
) -> tuple[int, int]:
    """Write the part, and return how many columns and rows it has. `room` is left as it was."""
    for group in groups:
        shift(whole, room, picks[group], int64(-1))
    columns, reached = _list_columns(whole, groups, picks, room, space, part)
    rows = 0
    for index in range(reached):
        row = space.rows[index]
        space.marks[row] = 0
        if space.rivals[row] > max(room[row], 0):
            part.capacity[rows], part.prices[rows] = max(room[row], 0), whole.prices[row]
            space.rows[rows], space.marks[row], rows = row, rows + 1, rows + 1
        space.rivals[row] = 0
    entries = part.starts[0] = 0
    for own in range(columns):
        column = space.columns[own]
        for entry in range(whole.starts[column], whole.starts[column + 1]):
            if space.marks[whole.entries[entry]] > 0:
                part.entries[entries], entries = space.marks[whole.entries[entry]] - 1, entries + 1
        part.starts[own + 1], part.costs[own] = entries, whole.costs[column]
    for index in range(rows):
        space.marks[space.rows[index]] = 0
    for group in groups:
        shift(whole, room, picks[group], int64(1))
    return columns, rows


@lean_step
def _list_columns(
    whole: Neighbourhood, groups: Longs, picks: Longs, room: Ints, space: _Space, part: Neighbourhood
) -> tuple[int, int]:
    """Those that fit in the room, and all of a tied group's. Returns how many, and the rows they reach."""
    columns = reached = part.groups[0] = 0
    for index, group in enumerate(groups):
        is_tied = whole.tied[group] or (group + 1 < len(whole.tied) and whole.tied[group + 1])
        for column in range(int64(whole.groups[group]), int64(whole.groups[group + 1])):
            fits = True
            for entry in range(whole.starts[column], whole.starts[column + 1]):
                fits &= room[whole.entries[entry]] > 0
            if column == picks[group]:
                space.picks[index] = columns
            elif not (fits or is_tied):
                continue
            if is_tied:
                part.latest_first[columns] = whole.latest_first[column] + columns - column
                part.fitting[columns] = whole.fitting[column]
            space.columns[columns], columns = column, columns + 1
            for entry in range(whole.starts[column], whole.starts[column + 1]):
                row = whole.entries[entry]
                if space.rivals[row] == 0:
                    space.rows[reached], reached = row, reached + 1
                space.rivals[row] += space.marks[row] != index + 1
                space.marks[row] = index + 1
        part.groups[index + 1], part.tied[index] = columns, whole.tied[group]
    return columns, reached


@lean_step
def shift(neighbourhood: Neighbourhood, room: Ints, column: int, aircraft: int) -> int:
    """Add aircraft (1 or -1) to the column's rows, and return the change in overload."""
    change = 0
    for entry in range(neighbourhood.starts[column], neighbourhood.starts[column + 1]):
        row = neighbourhood.entries[entry]
        change += min(room[row], 0) - min(room[row] - aircraft, 0)
        room[row] -= aircraft
    return change
