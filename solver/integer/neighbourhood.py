"""A neighbourhood of the plan: some flights, their alternatives, and the tight cells they compete for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Chain, ChoiceRows, Choices, Flags, Floats, Ints, Longs, Model, Scratch, Tolls
from solver.by_reference import by_reference
from solver.integer.alternatives import (
    BITS,
    EFFORT,
    KEPT,
    PROTECTED,
    USED_BITS,
    Shortlist,
    clear,
    offer,
    offer_all,
    shortlist,
)
from solver.integer.chain_listing import SPENT, VALUE, begin_chain, hand_on, next_ends, order_ties
from solver.layout import CANCEL, EPSILON, HOLD, NOBODY, ROUTE
from solver.relaxation.matrix import Indices
from solver.relaxation.rows import Rows
from solver.runtime.jit import lean_kernel, lean_step
from solver.runtime.threads import chain_for
from solver.state.flight_table import resized
from solver.state.packing import MAX_PERIODS
from solver.state.state import State
from solver.subproblem.choice import copy_choice

FLIGHTS, COLUMNS, ENTRIES = 0, 1, 2
_PARALLEL_FLIGHTS = 256
_STEP_OFFERS = 100_000
_OFFERS_PER_WORK = 10
_NARROWING = 0.6
"""A flight with too many alternatives is listed again with this share of the margin."""


@by_reference
class Neighbourhood(NamedTuple):
    """Flight g picks one column j of `groups[g] <= j < groups[g + 1]`. The first is its present choice."""

    groups: Indices
    starts: Indices  # column j uses the rows `entries[starts[j]:starts[j + 1]]`
    entries: Indices
    costs: Floats  # by column
    capacity: Ints  # by row: what is left for these columns
    prices: Floats  # by row
    tied: Flags  # by group: its pick must fit that of the group before, which is its inbound flight
    latest_first: Longs  # each group's columns in order of take-off, from the latest
    fitting: Longs  # by column: if the next group is tied, so many of its `latest_first` fit this column

    def room_left(self, picks: Longs) -> Ints:
        """By row, with these columns picked."""
        picked = np.zeros(len(self.costs), np.bool_)
        picked[picks] = True
        load = np.bincount(
            self.entries[np.repeat(picked, np.diff(self.starts))], minlength=len(self.capacity)
        )
        return (self.capacity - load).astype(np.int32)


class Listing(NamedTuple):
    neighbourhood: Neighbourhood
    flights: Longs  # by group
    choices: Choices  # by column
    anchors: Longs  # by group: the column that stands for its anchor
    margin: float  # no alternative is missing whose cost with prices is within this of its flight's least


class Breadth(NamedTuple):
    tight: int  # cells with this little room, in the plan or the master, are rows
    columns: int  # the most for one flight
    offers: int  # the most choices looked at for one flight
    far: float  # ways out of a jam are listed up to this share of a flight's value beyond its margin


@by_reference
class _Output(NamedTuple):
    sizes: Longs  # by flight: its columns; 0 if it has no alternative
    anchors: Longs  # by flight
    tied: Flags  # by flight
    margins: Floats  # by flight; narrowed where need be
    choices: ChoiceRows
    costs: Floats
    lengths: Longs  # by column
    lateness: Longs  # by column
    entries: Indices
    rivals: Ints  # by row: the most aircraft that the columns can put in it
    used: Longs  # FLIGHTS, COLUMNS and ENTRIES so far
    progress: Floats  # in the present chain


def list_neighbourhood(
    state: State, rows: Rows, flights: Longs, margins: Floats, breadth: Breadth
) -> Iterator[int | Listing]:
    """Of these placed flights' whole chains. Yields the work of each batch, then the listing."""
    model, table = state.model, state.table
    cells = rows.tight(breadth.tight)
    rank, width = rows.rank, table.choices.shape[1]
    by_first = np.zeros(len(table.flights))
    np.maximum.at(by_first, table.firsts(flights), margins)
    flights, sizes = table.chains(flights)
    threads = state.pool.threads if len(flights) > _PARALLEL_FLIGHTS else 1
    thread_of = np.repeat(np.arange(len(sizes)) % threads, sizes)
    shares = [flights[thread_of == thread] for thread in range(threads)]
    shorts = [shortlist(breadth.columns, width, len(cells), table.extent.periods) for _ in shares]
    parts = [_output(by_first[table.firsts(share)], width, len(cells)) for share in shares]
    chains = [chain_for(table.extent) for _ in shares]

    def list_more(thread: int, scratch: Scratch) -> int:
        choices = (table.values, table.choices, table.anchors)
        out = parts[thread] = _with_room(parts[thread], breadth.columns)
        return _list(
            model,
            state.prices,
            shares[thread],
            *choices,
            rank,
            breadth,
            shorts[thread],
            out,
            chains[thread],
            scratch,
        )

    while any(part.used[FLIGHTS] < len(part.sizes) for part in parts):
        yield 1 + sum(state.pool.run(list_more, threads)) // _OFFERS_PER_WORK
    yield _assemble(state, cells, np.concatenate(shares), parts)


def _assemble(state: State, cells: Longs, flights: Longs, parts: list[_Output]) -> Listing:
    """Join the threads' lists, and leave out the rows that no mix of columns can overload."""
    grid = state.grid
    sizes = np.concatenate([part.sizes for part in parts])
    groups = np.concatenate([[0], np.cumsum(sizes[sizes > 0])])
    lengths = np.concatenate([part.lengths[: part.used[COLUMNS]] for part in parts])
    entries = np.concatenate([part.entries[: part.used[ENTRIES]] for part in parts])
    present = np.zeros(len(lengths), np.bool_)
    present[groups[:-1]] = True
    capacity = grid.room[cells] - np.minimum(grid.free[cells], 0)
    capacity += np.bincount(entries[np.repeat(present, lengths)], minlength=len(cells)).astype(np.int32)
    contested = np.sum([part.rivals for part in parts], axis=0) > np.maximum(capacity, 0)
    kept = contested[entries]
    starts = np.append(0, np.cumsum(kept))[np.append(0, np.cumsum(lengths))]
    choices = np.concatenate([part.choices[: part.used[COLUMNS]] for part in parts])
    holds = np.where(choices[:, ROUTE] == CANCEL, MAX_PERIODS + 1, choices[:, HOLD])
    lateness = np.concatenate([part.lateness[: part.used[COLUMNS]] for part in parts])
    tied = np.concatenate([part.tied for part in parts])[sizes > 0]
    latest_first, fitting = (
        order_ties(groups, holds, lateness) if tied.any() else (lateness[:0], lateness[:0])
    )
    neighbourhood = Neighbourhood(
        groups=groups.astype(np.uint32),
        starts=starts.astype(np.uint32),
        entries=(np.cumsum(contested) - 1).astype(np.uint32)[entries[kept]],
        costs=np.concatenate([part.costs[: part.used[COLUMNS]] for part in parts]),
        capacity=np.maximum(capacity[contested], 0),
        prices=grid.price[cells[contested]],
        tied=tied,
        latest_first=latest_first,
        fitting=fitting,
    )
    return Listing(
        neighbourhood,
        flights=flights[sizes > 0],
        choices=choices,
        anchors=groups[:-1] + np.concatenate([part.anchors for part in parts])[sizes > 0],
        margin=min(float(part.margins.min(initial=np.inf)) for part in parts),
    )


def _output(margins: Floats, width: int, rows: int) -> _Output:
    columns, entries = 8 * len(margins), 128 * len(margins)
    return _Output(
        sizes=np.zeros(len(margins), np.int64),
        anchors=np.zeros(len(margins), np.int64),
        tied=np.zeros(len(margins), np.bool_),
        margins=margins,
        choices=np.empty((columns, width), np.int16),
        costs=np.empty(columns),
        lengths=np.empty(columns, np.int64),
        lateness=np.empty(columns, np.int64),
        entries=np.empty(entries, np.uint32),
        rivals=np.zeros(rows, np.int32),
        used=np.zeros(3, np.int64),
        progress=np.zeros(SPENT + 1),
    )


def _with_room(out: _Output, columns: int) -> _Output:
    """Grown, if need be, to hold one more flight however many alternatives it has."""
    needed = dict.fromkeys(("choices", "costs", "lengths", "lateness"), int(out.used[COLUMNS]) + columns)
    needed["entries"] = int(out.used[ENTRIES]) + columns * BITS
    short = {name: size for name, size in needed.items() if len(getattr(out, name)) < size}
    return out._replace(**{name: resized(getattr(out, name), 2 * size) for name, size in short.items()})


@lean_kernel
def _list(
    model: Model,
    tolls: Tolls,
    flights: Longs,
    values: Floats,
    present: ChoiceRows,
    anchors: ChoiceRows,
    rank: Ints,
    breadth: Breadth,
    short: Shortlist,
    out: _Output,
    chain: Chain,
    scratch: Scratch,
) -> int:
    """Go on from the next flight for one step, or until the output is full. Returns the offers made."""
    tally, offers = short.tally, 0
    for index in range(out.used[FLIGHTS], len(flights)):
        flight = flights[index]
        margin = out.margins[index]
        if model.flights[flight].inbound == NOBODY:
            begin_chain(model, tolls, flight, values, margin, breadth.far, chain, out.progress, scratch)
        (ends, least), far = next_ends(model, chain, short, out.progress), breadth.far * out.progress[VALUE]
        inbound = short.inbound[len(ends.hurry)] if len(ends.hurry) else 1
        while True:
            clear(short)
            tally[EFFORT] = breadth.offers
            for known in (present, anchors):
                if tally[EFFORT] >= 0:
                    offer(model, tolls, flight, known[flight], ends, rank, short, scratch)
                tally[PROTECTED] = tally[KEPT]
            # Nothing beats a choice that is free, uses no row, and suits the rest of its chain.
            suits_all = short.follows[0] == inbound and short.lateness[0] == 0
            if short.costs[0] > 0 or tally[USED_BITS] > 0 or not suits_all:
                offer_all(model, tolls, flight, ends, least + margin + EPSILON, far, rank, short, scratch)
            offers += breadth.offers - tally[EFFORT] + _OFFERS_PER_WORK
            if tally[EFFORT] >= 0 or margin == 0:
                break
            narrowing = _NARROWING if margin > 1e-3 * out.margins[index] else 0.0
            margin, far = margin * narrowing, far * narrowing
        for kept in range(tally[KEPT]):
            out.tied[index] |= short.follows[kept] < inbound
        if tally[KEPT] > 1 or out.tied[index]:
            if out.used[COLUMNS] + tally[KEPT] > len(out.costs):
                break
            if out.used[ENTRIES] + tally[KEPT] * tally[USED_BITS] > len(out.entries):
                break
            out.sizes[index], out.anchors[index] = tally[KEPT], tally[PROTECTED] - 1
            _write(short, out)
        hand_on(model, tolls, flight, ends, short, out.progress, scratch)
        out.margins[index] = margin
        out.used[FLIGHTS] += 1
        if offers > _STEP_OFFERS:
            break
    return offers


@lean_step
def _write(short: Shortlist, out: _Output) -> None:
    """Append the shortlist, leaving out the rows that all of its choices use."""
    kept, words = short.tally[KEPT], (short.tally[USED_BITS] + 63) >> 6
    for word in range(words):
        common, used = -1, 0
        for index in range(kept):
            common &= short.masks[index, word]
            used |= short.masks[index, word]
        for index in range(kept):
            short.masks[index, word] &= ~common
        for bit in range(64):
            if (used & ~common) >> bit & 1:
                out.rivals[short.row_of_bit[64 * word + bit]] += 1
    for index in range(kept):
        column, entry = out.used[COLUMNS], out.used[ENTRIES]
        copy_choice(short.choices[index], out.choices[column])
        for word in range(words):
            mask, bit = np.uint64(short.masks[index, word]), 64 * word
            while mask:
                if mask & np.uint64(1):
                    out.entries[entry] = short.row_of_bit[bit]
                    entry += 1
                mask, bit = mask >> np.uint64(1), bit + 1
        out.costs[column], out.lengths[column] = short.costs[index], entry - out.used[ENTRIES]
        out.lateness[column] = short.lateness[index]
        out.used[COLUMNS], out.used[ENTRIES] = column + 1, entry
