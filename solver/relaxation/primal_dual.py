"""The first-order method for the master: reflected, restarted Halpern steps of a primal-dual hybrid gradient.

    minimise  costs . x + overload * sum(max(0, A x - room))
    with      x >= 0, and each flight's x adding up to 1 at most

A row that has some give costs a parabola in its excess, until the price of that reaches its ceiling.
It needs no basis, so it stays warm under any edit, and it can stop after any step.
"""

from typing import NamedTuple

from solver.arrays import FloatRows, Floats
from solver.relaxation.matrix import Matrix
from solver.runtime.jit import lean_kernel, lean_step


class Iterate(NamedTuple):
    weights: Floats  # by column
    prices: Floats  # by row
    reduced: Floats  # by column: its cost with prices, less the anchor's
    slack: Floats  # by row: the room left by the weights


@lean_kernel
def descend(
    matrix: Matrix,
    iterate: Iterate,
    scale: Floats,
    ceiling: Floats,
    steps: int,
    by_column: FloatRows,
    by_row: FloatRows,
) -> None:
    """Improve the iterate in place. A row's price moves in proportion to its scale, up to its ceiling.

    Each call is one restart. `by_column` and `by_row` are working space, of three and four rows.
    """
    weights, prices, reduced, slack = iterate
    weight_step, first_weights, inner_weights = by_column[0], by_column[1], by_column[2]
    price_step, first_prices, inner_prices, load = by_row[0], by_row[1], by_row[2], by_row[3]
    _choose_steps(matrix, scale, weight_step, price_step)
    for column in range(len(weights)):
        first_weights[column] = inner_weights[column] = weights[column]
    for row in range(len(prices)):
        first_prices[row] = inner_prices[row] = prices[row]
    for step in range(steps):
        pull = 1.0 / (step + 2)
        _reduce(matrix, inner_prices, reduced)
        for column in range(len(weights)):
            weights[column] = max(0.0, inner_weights[column] - weight_step[column] * reduced[column])
        _project(matrix, weights)
        for column in range(len(weights)):
            reflected = reduced[column] = 2 * weights[column] - inner_weights[column]
            inner_weights[column] = reflected + pull * (first_weights[column] - reflected)
        _load(matrix, reduced, load)
        for row in range(len(prices)):
            price = inner_prices[row] + price_step[row] * (load[row] - matrix.room[row])
            if matrix.give[row] > 0:
                price /= 1 + price_step[row] * matrix.give[row]
            price = prices[row] = min(max(price, 0.0), ceiling[row])
            reflected = 2 * price - inner_prices[row]
            inner_prices[row] = reflected + pull * (first_prices[row] - reflected)
    _reduce(matrix, prices, reduced)
    _load(matrix, weights, load)
    for row in range(len(prices)):
        slack[row] = matrix.room[row] - load[row]


@lean_step
def _choose_steps(matrix: Matrix, scale: Floats, weight_step: Floats, price_step: Floats) -> None:
    """Diagonal steps that make the scaled matrix's norm at most 1, whatever the scales."""
    for row in range(len(price_step)):
        price_step[row] = 0.0
    for group in range(len(matrix.groups) - 1):
        first, end, heaviest = matrix.groups[group], matrix.groups[group + 1], 1e-3
        for column in range(first, end):
            total = 0.0
            for entry in range(matrix.starts[2 * column], matrix.starts[2 * column + 2]):
                total += scale[matrix.entries[entry]]
                price_step[matrix.entries[entry]] += 1.0
            for entry in range(matrix.risk_starts[column], matrix.risk_starts[column + 1]):
                total += scale[matrix.risk_entries[entry]] * abs(matrix.shares[entry])
                price_step[matrix.risk_entries[entry]] += abs(matrix.shares[entry])
            heaviest = max(heaviest, total)
        for column in range(first, end):
            weight_step[column] = 1.0 / heaviest
    for row in range(len(price_step)):
        price_step[row] = scale[row] / max(price_step[row], 1.0)


@lean_step
def _reduce(matrix: Matrix, prices: Floats, reduced: Floats) -> None:
    starts, entries = matrix.starts, matrix.entries
    for column in range(len(reduced)):
        total, refund = matrix.costs[column], 0.0
        for entry in range(starts[2 * column], starts[2 * column + 1]):
            total += prices[entries[entry]]
        for entry in range(starts[2 * column + 1], starts[2 * column + 2]):
            refund += prices[entries[entry]]
        for entry in range(matrix.risk_starts[column], matrix.risk_starts[column + 1]):
            total += prices[matrix.risk_entries[entry]] * matrix.shares[entry]
        reduced[column] = total - refund


@lean_step
def _load(matrix: Matrix, weights: Floats, load: Floats) -> None:
    starts, entries = matrix.starts, matrix.entries
    for row in range(len(load)):
        load[row] = 0.0
    for column in range(len(weights)):
        weight = weights[column]
        if weight != 0:
            for entry in range(starts[2 * column], starts[2 * column + 1]):
                load[entries[entry]] += weight
            for entry in range(starts[2 * column + 1], starts[2 * column + 2]):
                load[entries[entry]] -= weight
            for entry in range(matrix.risk_starts[column], matrix.risk_starts[column + 1]):
                load[matrix.risk_entries[entry]] += weight * matrix.shares[entry]


@lean_step
def _project(matrix: Matrix, weights: Floats) -> None:
    """Lower each flight's weights evenly, none below zero, until they add up to 1 at most."""
    for group in range(len(matrix.groups) - 1):
        first, end = matrix.groups[group], matrix.groups[group + 1]
        while True:
            total, positive = 0.0, 0
            for column in range(first, end):
                total += weights[column]
                positive += weights[column] > 0
            if total <= 1 + 1e-12:
                break
            cut = (total - 1) / positive
            for column in range(first, end):
                weights[column] = max(0.0, weights[column] - cut)
