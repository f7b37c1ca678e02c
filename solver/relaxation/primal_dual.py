"""The first-order method for the master: reflected, restarted Halpern steps of a primal-dual hybrid gradient.

    minimise  costs . x + overload * sum(max(0, A x - room))
    with      x >= 0, and each flight's x adding up to 1 at most

A row that has some give costs a parabola in its excess, until the price of that reaches its ceiling.
It needs no basis, so it stays warm under any edit, and it can stop after any step.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import FloatRows, Floats, Longs, int64
from solver.by_reference import by_reference
from solver.relaxation.matrix import Matrix
from solver.runtime.jit import lean_kernel, lean_step
from solver.runtime.relay import DELAYED, finish_task, new_relay, take_task


@by_reference
class Iterate(NamedTuple):
    weights: Floats  # by column
    prices: Floats  # by row
    reduced: Floats  # by column: its cost with prices, less the anchor's
    slack: Floats  # by row: the room left by the weights


@by_reference
class Descent(NamedTuple):
    """One restart, in parts that threads can share. A row's price moves in proportion to its scale."""

    scale: Floats  # by row
    ceiling: Floats  # by row: of its price
    steps: int
    group_parts: Longs  # part p has the chains from group_parts[p] up to group_parts[p + 1]
    row_parts: Longs
    weight_step: Floats  # by column, as are the next two
    first_weights: Floats
    inner_weights: Floats
    price_step: Floats  # by row, as are the next two
    first_prices: Floats
    inner_prices: Floats
    loads: FloatRows  # (parts, rows): of each part's columns
    relay: Longs


def descent_for(
    matrix: Matrix, iterate: Iterate, scale: Floats, ceiling: Floats, steps: int, parts: int
) -> Descent:
    columns, rows = len(iterate.weights), len(iterate.prices)
    work = (
        matrix.starts[::2][matrix.groups]
        + matrix.risk_starts[matrix.groups]
        + 8 * matrix.groups.astype(np.int64)
    )
    return Descent(
        scale=scale,
        ceiling=ceiling,
        steps=steps,
        group_parts=np.searchsorted(work, work[-1] * np.arange(parts + 1) // parts),
        row_parts=rows * np.arange(parts + 1) // parts,
        weight_step=np.empty(columns),
        first_weights=iterate.weights.copy(),
        inner_weights=iterate.weights.copy(),
        price_step=np.empty(rows),
        first_prices=iterate.prices.copy(),
        inner_prices=iterate.prices.copy(),
        loads=np.zeros((parts, rows)),
        relay=new_relay(),
    )


@lean_kernel
def descend(matrix: Matrix, iterate: Iterate, descent: Descent) -> bool:
    """Improve the iterate in place, on all the threads that call this. If it returns False, call it again.

    Each step has a stage for columns and then one for rows. Two more stages begin, and two more end.
    """
    parts = len(descent.loads)
    while True:
        task = take_task(descent.relay, 2 * descent.steps + 4, parts)
        if task < 0:
            return bool(task != DELAYED)
        step, part = task // parts // 2 - 1, task % parts
        first, end = descent.group_parts[part], descent.group_parts[part + 1]
        if task // parts % 2:
            _step_rows(matrix, iterate, descent, step, descent.row_parts[part], descent.row_parts[part + 1])
        elif step < 0:
            _choose_steps(matrix, descent, first, end, descent.loads[part])
        else:
            _step_columns(matrix, iterate, descent, step, first, end, descent.loads[part])
        finish_task(descent.relay)


@lean_step
def _choose_steps(matrix: Matrix, descent: Descent, first_group: int, end_group: int, sizes: Floats) -> None:
    """Diagonal steps that make the scaled matrix's norm at most 1, whatever the scales."""
    for group in range(first_group, end_group):
        first, end, heaviest = matrix.groups[group], matrix.groups[group + 1], 1e-3
        for column in range(first, end):
            total = 0.0
            for entry in range(matrix.starts[2 * column], matrix.starts[2 * column + 2]):
                total += descent.scale[matrix.entries[entry]]
                sizes[matrix.entries[entry]] += 1.0
            for entry in range(matrix.risk_starts[column], matrix.risk_starts[column + 1]):
                total += descent.scale[matrix.risk_entries[entry]] * abs(matrix.shares[entry])
                sizes[matrix.risk_entries[entry]] += abs(matrix.shares[entry])
            heaviest = max(heaviest, total)
        for column in range(first, end):
            descent.weight_step[column] = 1.0 / heaviest


@lean_step
def _step_columns(
    matrix: Matrix,
    iterate: Iterate,
    descent: Descent,
    step: int,
    first_group: int,
    end_group: int,
    load: Floats,
) -> None:
    """After the last step it only finds the reduced costs and the load."""
    weights, inner, is_last = iterate.weights, descent.inner_weights, step == descent.steps
    prices, pull = iterate.prices if is_last else descent.inner_prices, 1.0 / (step + 2)
    for row in range(len(load)):
        load[row] = 0.0
    for group in range(first_group, end_group):
        first, end = int64(matrix.groups[group]), int64(matrix.groups[group + 1])
        for column in range(first, end):
            reduced = _reduced_cost(matrix, prices, column)
            if is_last:
                iterate.reduced[column] = reduced
            else:
                weights[column] = max(0.0, inner[column] - descent.weight_step[column] * reduced)
        _project(weights, first, end)
        for column in range(first, end):
            reflected = weights[column] if is_last else 2 * weights[column] - inner[column]
            inner[column] = reflected + pull * (descent.first_weights[column] - reflected)
            if reflected != 0:
                _add_load(matrix, column, reflected, load)


@lean_step
def _step_rows(matrix: Matrix, iterate: Iterate, descent: Descent, step: int, first: int, end: int) -> None:
    """Before the first step it finds the size of the steps, and after the last the slack."""
    load, inner, pull = iterate.slack, descent.inner_prices, 1.0 / (step + 2)
    rows = range(np.uint64(first), np.uint64(end))
    for row in rows:
        load[row] = descent.loads[0, row]
    for part in range(1, len(descent.loads)):
        for row in rows:
            load[row] += descent.loads[part, row]
    if step < 0:
        for row in rows:
            descent.price_step[row] = descent.scale[row] / max(load[row], 1.0)
    elif step == descent.steps:
        for row in rows:
            iterate.slack[row] = matrix.room[row] - load[row]
    else:
        for row in rows:
            size = descent.price_step[row]
            price = (inner[row] + size * (load[row] - matrix.room[row])) / (1 + size * matrix.give[row])
            price = iterate.prices[row] = min(max(price, 0.0), descent.ceiling[row])
            reflected = 2 * price - inner[row]
            inner[row] = reflected + pull * (descent.first_prices[row] - reflected)


@lean_step
def _reduced_cost(matrix: Matrix, prices: Floats, column: int) -> float:
    starts, entries, total, refund = matrix.starts, matrix.entries, matrix.costs[column], 0.0
    half = 2 * column
    for entry in range(starts[half], starts[half + 1]):
        total += prices[entries[entry]]
    for entry in range(starts[half + 1], starts[half + 2]):
        refund += prices[entries[entry]]
    for entry in range(matrix.risk_starts[column], matrix.risk_starts[column + 1]):
        total += prices[matrix.risk_entries[entry]] * matrix.shares[entry]
    return float(total - refund)


@lean_step
def _add_load(matrix: Matrix, column: int, weight: float, load: Floats) -> None:
    starts, entries, half = matrix.starts, matrix.entries, 2 * column
    for entry in range(starts[half], starts[half + 1]):
        load[entries[entry]] += weight
    for entry in range(starts[half + 1], starts[half + 2]):
        load[entries[entry]] -= weight
    for entry in range(matrix.risk_starts[column], matrix.risk_starts[column + 1]):
        load[matrix.risk_entries[entry]] += weight * matrix.shares[entry]


@lean_step
def _project(weights: Floats, first: int, end: int) -> None:
    """Lower a chain's weights evenly, none below zero, until they add up to 1 at most."""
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
