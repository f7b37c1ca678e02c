"""The master's matrix: each column as its difference from its flight's anchor, on the rows that matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import ChoiceRows, Choices, Floats, Ints, Longs, Model, Plan, Scratch, Singles
from solver.by_reference import by_reference
from solver.runtime.jit import lean_kernel, lean_step
from solver.subproblem.occupancy import spans_of

Indices = NDArray[np.uint32]
"""Unsigned, which spares the kernels a test for a negative index at every entry."""


@by_reference
class Matrix(NamedTuple):
    """Column j adds 1 to rows `entries[starts[2j]:starts[2j+1]]`, and -1 to those up to `starts[2j+2]`.

    It also adds `shares` to the rows of expected load in `risk_entries[risk_starts[j]:risk_starts[j+1]]`.
    """

    starts: Indices
    entries: Indices
    groups: Indices  # chain g owns the columns groups[g] <= j < groups[g + 1]
    costs: Floats  # by column, less the anchor's
    room: Floats  # by row, with every flight on its anchor
    give: Floats  # by row: the load past its room that each unit of price allows; 0 for a hard row
    risk_starts: Indices
    risk_entries: Indices
    shares: Floats


def joined(matrix: Matrix, owners: Longs, groups: Indices) -> Matrix:
    """With each run of columns that have one owner added up into one column. Owners count up from 0."""
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    starts = matrix.starts.astype(np.int64)
    lengths: Longs = starts[1:] - starts[:-1]
    halves = (2 * owners[:, None] + np.arange(2)).ravel()
    order = np.argsort(halves, kind="stable")
    moved = np.repeat(starts[1:][order] - np.cumsum(lengths[order]), lengths[order])
    return matrix._replace(
        starts=np.append(0, np.cumsum(np.bincount(halves, lengths))).astype(np.uint32),
        entries=matrix.entries[moved + np.arange(len(moved))],
        groups=groups,
        costs=np.add.reduceat(matrix.costs, firsts),
        risk_starts=matrix.risk_starts[np.append(firsts, len(owners))],
    )


@lean_step
def _difference(
    model: Model, flight: int, choice: Choices, anchor: Choices, scratch: Scratch
) -> tuple[int, int]:
    """Leave the cells gained in `scratch.spans`, and those given up in `scratch.other_spans`."""
    gained, lost = scratch.spans, scratch.other_spans
    gains, losses = spans_of(model, flight, choice, gained), spans_of(model, flight, anchor, lost)
    for gain in range(gains):
        # On the same route the spans pair off; on another, the shared start and end do.
        for loss in (gain, gain + losses - gains):
            if 0 <= loss < losses and gained[gain, 0] < lost[loss, 1] and lost[loss, 0] < gained[gain, 1]:
                first, end = gained[gain, 0], gained[gain, 1]
                lost_first, lost_end = lost[loss, 0], lost[loss, 1]
                if first >= lost_first and end >= lost_end:
                    gained[gain, 0], lost[loss, 1] = lost_end, first
                elif first <= lost_first and end <= lost_end:
                    gained[gain, 1], lost[loss, 0] = lost_first, end
    return gains, losses


@lean_kernel
def spread(
    model: Model,
    anchors: Plan,
    flights: Longs,
    choices: ChoiceRows,
    weights: Floats,
    foresight: float,
    flow: Singles,
    scratch: Scratch,
) -> int:
    """Add to `flow` the load that the weights move, and `foresight` more wherever a column could add load.

    Returns the most entries that the matrix can have.
    """
    entries = 0
    for column, flight in enumerate(flights):
        gains, losses = _difference(model, flight, choices[column], anchors.choices[flight], scratch)
        for span in range(gains):
            cells = flow[scratch.spans[span, 0] : scratch.spans[span, 1]]
            entries += len(cells)
            for cell in range(len(cells)):
                cells[cell] += np.float32(weights[column] + foresight)
        for span in range(losses):
            cells = flow[scratch.other_spans[span, 0] : scratch.other_spans[span, 1]]
            entries += len(cells)
            if weights[column] > 0:
                for cell in range(len(cells)):
                    cells[cell] -= np.float32(weights[column])
    return entries


@lean_kernel
def fill(
    model: Model,
    anchors: Plan,
    flights: Longs,
    choices: ChoiceRows,
    rank: Ints,
    matrix: Matrix,
    net: Ints,
    scratch: Scratch,
) -> None:
    """Write the matrix's starts and entries. `net` is a zero for each row, and is left so."""
    count = matrix.starts[0] = 0
    gained, lost = scratch.spans, scratch.other_spans
    for column, flight in enumerate(flights):
        gains, losses = _difference(model, flight, choices[column], anchors.choices[flight], scratch)
        for spans, length, sign in ((gained, gains, 1), (lost, losses, -1)):
            for span in range(length):
                spans[span, 0], spans[span, 1] = rank[spans[span, 0]], rank[spans[span, 1]]
                for row in range(spans[span, 0], spans[span, 1]):
                    net[row] += sign
        for spans, length, sign in ((gained, gains, 1), (lost, losses, -1)):
            for span in range(length):
                for row in range(spans[span, 0], spans[span, 1]):
                    if net[row] * sign > 0:
                        net[row] -= sign
                        matrix.entries[count] = row
                        count += 1
            matrix.starts[2 * column + (1 if sign > 0 else 2)] = count
