"""The master's columns: the ways, other than its anchors, that a chain may mix."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import ChoiceRows, Choices, Flags, Floats, Longs, Model, Plan, Scratch
from solver.layout import NOBODY, PLACED
from solver.relaxation.matrix import Indices, Matrix, joined
from solver.runtime.jit import lean_kernel
from solver.state.flight_table import widened
from solver.subproblem.choice import copy_choice, full_cost, is_allowed, same_choice
from solver.subproblem.occupancy import lift, place
from solver.subproblem.turning import is_flyable


@dataclass(slots=True)
class Columns:
    """Sorted by chain. What a chain's weights leave of 1 is its anchors' weight.

    A column has a *part* for each flight of its chain.
    """

    flights: Longs  # by part
    choices: Choices  # by part
    sizes: Longs
    weights: Floats
    idle: Longs  # rounds since the column last had weight

    @staticmethod
    def unweighted(flights: Longs, choices: Choices) -> "Columns":
        """Each has one part."""
        count = len(flights)
        return Columns(flights, choices, np.ones(count, np.int64), np.zeros(count), np.zeros(count, np.int64))

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def starts(self) -> Longs:
        """Each column's first part, and then the number of parts."""
        return np.append(0, np.cumsum(self.sizes))

    def select(self, which: Flags | Longs) -> "Columns":
        sizes, parts = self.sizes[which], which
        if len(self.flights) > len(self):
            parts = np.repeat(self.starts[1:][which] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
        return Columns(self.flights[parts], self.choices[parts], sizes, self.weights[which], self.idle[which])

    def without(self, flights: Longs) -> "Columns":
        found = np.isin(self.flights, flights)
        return self.select(~np.logical_or.reduceat(found, self.starts[:-1])) if found.any() else self

    def allowed(self, model: Model) -> "Columns":
        """Those that no edit has ruled out."""
        allowed, choices = np.ones(len(self), np.bool_), widened(self.choices, model.promised.shape[1])
        _find_allowed(model, self.flights, choices, self.starts, allowed)
        return Columns(self.flights, choices, self.sizes, self.weights, self.idle).select(allowed)

    def including(self, flights: Longs, sizes: Longs, choices: Choices, anchors: Choices) -> "Columns":
        """With these columns too, at no weight, unless they are here already or are their chain's anchors."""
        both = Columns(
            np.concatenate([self.flights, flights]),
            np.concatenate([self.choices, choices]),
            np.concatenate([self.sizes, sizes]),
            np.concatenate([self.weights, np.zeros(len(sizes))]),
            np.concatenate([self.idle, np.zeros(len(sizes), np.int64)]),
        )
        starts = both.starts
        order = np.argsort(both.flights[starts[:-1]], kind="stable")
        fresh = np.ones(len(order), np.bool_)
        _find_repeats(both.flights, both.choices, starts, both.idle, order, anchors, fresh)
        return both.select(order[fresh])

    def groups(self) -> Indices:
        firsts = np.flatnonzero(np.diff(self.flights[self.starts[:-1]], prepend=-1))
        return np.append(firsts, len(self)).astype(np.uint32)

    def moves(self, anchors: Choices) -> tuple["Columns", Longs]:
        """The parts that differ from their anchors, as columns of their own, and each one's column."""
        if len(self.flights) == len(self):
            return self, np.arange(len(self))
        parts = np.flatnonzero((self.choices != anchors[self.flights]).any(axis=1))
        owners = np.repeat(np.arange(len(self)), self.sizes)[parts]
        moves = Columns.unweighted(self.flights[parts], self.choices[parts])
        moves.weights = self.weights[owners]
        return moves, owners

    def matrix(self, of_moves: Matrix, owners: Longs) -> Matrix:
        """Their own matrix, from that of their moves."""
        return of_moves if len(self.flights) == len(self) else joined(of_moves, owners, self.groups())

    def costs(self, model: Model) -> Floats:
        """By part."""
        costs = np.empty(len(self.flights))
        _cost(model, self.flights, self.choices, costs)
        return costs

    def reanchor(self, model: Model, anchors: Plan, scratch: Scratch) -> None:
        """Make each chain's heaviest column its anchors."""
        _reanchor(
            model, anchors, self.flights, self.choices, self.starts, self.weights, self.groups(), scratch
        )


@lean_kernel
def _find_allowed(model: Model, flights: Longs, choices: ChoiceRows, starts: Longs, allowed: Flags) -> None:
    for column in range(len(allowed)):
        first, end = starts[column], starts[column + 1]
        fits = model.flights[flights[first]].inbound == NOBODY
        for part in range(first, end):
            record = model.flights[flights[part]]
            fits = fits and record.status == PLACED
            fits = fits and record.onward == (flights[part + 1] if part + 1 < end else NOBODY)
            fits = fits and is_allowed(model, flights[part], choices[part])
        allowed[column] = fits and is_flyable(model, flights[first], choices[first:end])


@lean_kernel
def _find_repeats(
    flights: Longs,
    choices: ChoiceRows,
    starts: Longs,
    idle: Longs,
    order: Longs,
    anchors: ChoiceRows,
    fresh: Flags,
) -> None:
    first = 0
    for index, column in enumerate(order):
        start, size = starts[column], starts[column + 1] - starts[column]
        if flights[start] != flights[starts[order[first]]]:
            first = index
        fresh[index] = False
        for part in range(start, start + size):
            fresh[index] |= not same_choice(choices[part], anchors[flights[part]])
        for earlier in order[first : index if idle[column] == 0 else first]:
            is_same = True
            for part in range(size):
                is_same = is_same and same_choice(choices[start + part], choices[starts[earlier] + part])
            if is_same:
                fresh[index], idle[earlier] = False, 0
                break


@lean_kernel
def _cost(model: Model, flights: Longs, choices: ChoiceRows, costs: Floats) -> None:
    for column, flight in enumerate(flights):
        costs[column] = full_cost(model, flight, choices[column])


@lean_kernel
def _reanchor(
    model: Model,
    anchors: Plan,
    flights: Longs,
    choices: ChoiceRows,
    starts: Longs,
    weights: Floats,
    groups: Indices,
    scratch: Scratch,
) -> None:
    for group in range(len(groups) - 1):
        heaviest, rest = np.int64(groups[group]), 1.0
        for column in range(groups[group], groups[group + 1]):
            rest -= weights[column]
            if weights[column] > weights[heaviest]:
                heaviest = np.int64(column)
        if weights[heaviest] > rest:
            for part in range(starts[heaviest], starts[heaviest + 1]):
                flight = flights[part]
                copy_choice(anchors.choices[flight], scratch.trial)
                lift(model, anchors, flight, scratch.spans)
                place(model, anchors, flight, choices[part], scratch.spans)
                copy_choice(scratch.trial, choices[part])
            weights[heaviest] = rest if rest > 1e-9 else 0.0
