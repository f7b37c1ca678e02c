"""Lists a flight's alternatives: the choices, within a margin of its cheapest, that no other one dominates.

One choice dominates another if it costs no more and uses no row that the other does not. Each row that a
flight can reach gets a bit, so that this is a test of masks. In a chain, it must also fit every choice of its
neighbours that the other fits.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import (
    ChoiceRows,
    Choices,
    Ends,
    Flags,
    Floats,
    Ints,
    LongRows,
    Longs,
    Model,
    Scratch,
    Tolls,
)
from solver.by_reference import by_reference
from solver.layout import CANCEL, EPSILON, FIRST_LEG, HOLD, NOBODY, ROUTE
from solver.problem import LEAST, MOST, NOMINAL, SECTOR
from solver.runtime.jit import lean_step
from solver.runtime.threads import unshared
from solver.subproblem.choice import copy_choice, full_cost, route_of, write_cancelled
from solver.subproblem.exposure import risk_toll
from solver.subproblem.occupancy import spans_of
from solver.subproblem.shortest_path import (
    AS_FILED,
    CANCELLED,
    PROMISED,
    cost_with_ends,
    fill_labels,
    label_shape,
    write_special,
)
from solver.subproblem.turning import knock_on_index, landing_of, takeoff_of

WORDS = 64
BITS = 64 * WORDS
STEPS_PER_OFFER = 64
KEPT, USED_BITS, PROTECTED, EFFORT = 0, 1, 2, 3


@by_reference
class Shortlist(NamedTuple):
    """Working space for one flight's alternatives. The last index holds the choice on offer."""

    choices: ChoiceRows  # (size + 1, width)
    costs: Floats
    masks: LongRows  # (size + 1, WORDS)
    follows: Longs  # how many of the inbound flight's alternatives it can follow
    lateness: Longs  # the least hold that it leaves the onward flight
    inbound: Longs  # by hold: `follows`; the last is for cancelling
    hurry: Floats  # by hold: as in Ends
    bit_of_row: Ints  # -1 for none
    row_of_bit: Ints
    twin_of_bit: Ints  # a second bit for a row that one choice uses twice; -1 for none
    tally: Longs  # KEPT, USED_BITS, PROTECTED (the first so many stay), EFFORT (offers still allowed)
    spare: Floats  # by leg: what is left of the margin
    exits: Longs  # by leg: the column in which it is entered
    cold: Flags  # by leg: no row is within its reach


def shortlist(size: int, width: int, rows: int, periods: int) -> Shortlist:
    return Shortlist(
        choices=unshared((size + 1, width), np.int16),
        costs=unshared(size + 1),
        masks=unshared((size + 1, WORDS), np.int64),
        follows=unshared(size + 1, np.int64),
        lateness=unshared(size + 1, np.int64),
        inbound=unshared(periods + 1, np.int64),
        hurry=unshared(periods + 1),
        bit_of_row=np.full(rows, -1, np.int32),
        row_of_bit=unshared(BITS, np.int32),
        twin_of_bit=unshared(BITS, np.int32),
        tally=unshared(4, np.int64),
        spare=unshared(width),
        exits=unshared(width, np.int64),
        cold=unshared(width, np.bool_),
    )


@lean_step
def clear(short: Shortlist) -> None:
    for bit in range(short.tally[USED_BITS]):
        short.bit_of_row[short.row_of_bit[bit]] = -1
    for index in range(short.tally[KEPT]):
        for word in range((short.tally[USED_BITS] + 63) >> 6):
            short.masks[index, word] = 0
    short.tally[KEPT] = short.tally[USED_BITS] = short.tally[PROTECTED] = 0


@lean_step
def offer(
    model: Model,
    tolls: Tolls,
    flight: int,
    choice: Choices,
    ends: Ends,
    rank: Ints,
    short: Shortlist,
    scratch: Scratch,
) -> None:
    """Keep the choice unless dominated, and drop what it dominates. EFFORT turns negative on overflow."""
    tally, offered = short.tally, len(short.costs) - 1
    mask = short.masks[offered]
    tally[EFFORT] -= 1 + tally[KEPT] // 64
    # Expected load is no row here, so its price is part of the cost.
    cost = full_cost(model, flight, choice) + risk_toll(model, tolls, flight, choice, scratch.exposures)
    follows, lateness = 1, 0
    if len(ends.hurry) and cost < np.inf:
        follows = short.inbound[len(ends.hurry) if choice[ROUTE] == CANCEL else choice[HOLD]]
    if len(ends.knock_on):
        lateness = knock_on_index(ends, landing_of(model, flight, choice))
    is_late = model.flights[flight].onward == NOBODY and lateness > 0
    if follows == 0 or is_late or takeoff_of(model, flight, choice) < ends.earliest:
        return
    for span in range(spans_of(model, flight, choice, scratch.spans)):
        for row in range(rank[scratch.spans[span, 0]], rank[scratch.spans[span, 1]]):
            bit, previous = short.bit_of_row[row], -1
            while bit >= 0 and mask[bit >> 6] >> (bit & 63) & 1:
                bit, previous = short.twin_of_bit[bit], bit
            if bit < 0:
                if tally[USED_BITS] == BITS:
                    tally[EFFORT], cost = -1, np.inf
                    break
                bit = tally[USED_BITS]
                tally[USED_BITS], short.row_of_bit[bit], short.twin_of_bit[bit] = bit + 1, row, -1
                if previous < 0:
                    short.bit_of_row[row] = bit
                else:
                    short.twin_of_bit[previous] = bit
            mask[bit >> 6] |= 1 << (bit & 63)

    words, index = (tally[USED_BITS] + 63) >> 6, 0
    while index < tally[KEPT] and cost < np.inf:
        more = fewer = 0
        for word in range(words):
            more |= mask[word] & ~short.masks[index, word]
            fewer |= short.masks[index, word] & ~mask[word]
        more |= follows < short.follows[index] or lateness > short.lateness[index]
        fewer |= follows > short.follows[index] or lateness < short.lateness[index]
        if fewer == 0 and short.costs[index] <= cost + EPSILON:
            cost = np.inf
        elif more == 0 and cost <= short.costs[index] and index >= tally[PROTECTED]:
            last = tally[KEPT] = tally[KEPT] - 1
            _move(short, last, index, words)
            continue
        index += 1
    if cost < np.inf and tally[KEPT] == len(short.costs) - 1:
        tally[EFFORT] = -1
    elif cost < np.inf:
        copy_choice(choice, short.choices[offered])
        short.costs[offered], short.follows[offered], short.lateness[offered] = cost, follows, lateness
        _move(short, offered, tally[KEPT], words)
        tally[KEPT] += 1
    for word in range(words):
        mask[word] = 0


@lean_step
def _move(short: Shortlist, source: int, target: int, words: int) -> None:
    """Move a choice within the list, leaving zeros for its mask."""
    copy_choice(short.choices[source], short.choices[target])
    short.costs[target] = short.costs[source]
    short.follows[target], short.lateness[target] = short.follows[source], short.lateness[source]
    for word in range(words):
        short.masks[target, word] = short.masks[source, word]
        short.masks[source, word] = 0


@lean_step
def offer_all(
    model: Model,
    tolls: Tolls,
    flight: int,
    ends: Ends,
    limit: float,
    far: float,
    rank: Ints,
    short: Shortlist,
    scratch: Scratch,
) -> None:
    """Offer every choice whose cost with prices is under the limit, while effort lasts.

    Up to `far` beyond the limit, offer just the cheapest way to land at each time. These and cancelling are
    the ways out of a jam.
    """
    record, choice = model.flights[flight], scratch.choice
    for special in (CANCELLED, AS_FILED, PROMISED):
        if special != CANCELLED and record.penalty <= 0:
            break
        write_special(model, flight, special, choice)
        if far > 0 or cost_with_ends(model, tolls, flight, choice, ends, scratch) < limit:
            offer(model, tolls, flight, choice, ends, rank, short, scratch)
    limit -= record.penalty
    for option in range(record.routes):
        least, _ = fill_labels(
            model, tolls, flight, route_of(model, flight, option), ends, limit + far, scratch
        )
        if least < limit + far:
            _mark_cold_legs(model, flight, option, rank, short.cold, scratch)
            _walk_all(model, tolls, flight, option, ends, limit, far, rank, short, scratch)


@lean_step
def _mark_cold_legs(
    model: Model, flight: int, option: int, rank: Ints, cold: Flags, scratch: Scratch
) -> None:
    route = route_of(model, flight, option)
    start = model.flights[flight].departure - label_shape(model, flight, route)[0]
    for leg in range(route.legs):
        shape = model.legs[route.first_leg + leg]
        cold[leg] = True
        if shape[SECTOR] >= 0:
            cell = model.resources[shape[SECTOR]].base + start
            first, end = scratch.reach[leg, 0], scratch.reach[leg, 1] - 1 + shape[MOST]
            cold[leg] = rank[cell + first] == rank[cell + end]
        start += shape[NOMINAL]


@lean_step
def _walk_all(
    model: Model,
    tolls: Tolls,
    flight: int,
    option: int,
    ends: Ends,
    limit: float,
    far: float,
    rank: Ints,
    short: Shortlist,
    scratch: Scratch,
) -> None:
    """Walk back through the labels, depth first, along every path that stays under the limit."""
    route, weight = route_of(model, flight, option), model.flights[flight].weight
    zero, width = label_shape(model, flight, route)
    choice, spare, exits = scratch.choice, short.spare, short.exits
    write_cancelled(choice)
    choice[ROUTE], steps = option, 0
    for landing in range(scratch.reach[route.legs, 0], scratch.reach[route.legs, 1]):
        spare[route.legs], exits[route.legs] = limit - scratch.labels[route.legs * width + landing], landing
        beyond = -far < spare[route.legs] <= 0
        if beyond:
            spare[route.legs] = EPSILON
        leg, fresh = route.legs - 1, True
        while leg < route.legs and spare[route.legs] > 0 and short.tally[EFFORT] >= 0:
            if leg < 0:
                choice[HOLD] = exits[0] - zero
                offer(model, tolls, flight, choice, ends, rank, short, scratch)
                leg, fresh = route.legs if beyond else 0, False
                continue
            shape = model.legs[route.first_leg + leg]
            least, most = shape[LEAST] - shape[NOMINAL], shape[MOST] - shape[NOMINAL]
            best = np.inf
            for late in range(least, most + 1):
                best = min(best, _arc(model, weight, leg, width, exits[leg + 1], late, scratch))
            # Between two cold legs it makes no difference which is slow, so the later one is slowed first.
            if leg + 1 < route.legs and short.cold[leg] and short.cold[leg + 1]:
                slowest = choice[FIRST_LEG + leg + 1] == model.legs[route.first_leg + leg + 1, MOST]
                most = most if slowest else 0
            late = least if fresh else choice[FIRST_LEG + leg] - shape[NOMINAL] + 1
            while late <= most:
                through = _arc(model, weight, leg, width, exits[leg + 1], late, scratch)
                spare[leg] = spare[leg + 1] + best - through
                if spare[leg] > 0:
                    break
                late += 1
            fresh = late <= most
            if fresh:
                choice[FIRST_LEG + leg], exits[leg] = shape[NOMINAL] + late, exits[leg + 1] - late
            # Dead ends make no offer, and where leg times tie there can be exponentially many.
            steps += 1
            short.tally[EFFORT] -= steps % STEPS_PER_OFFER == 0
            leg += -1 if fresh else 1


@lean_step
def _arc(
    model: Model, weight: float, leg: int, width: int, leaving: int, late: int, scratch: Scratch
) -> float:
    """The least cost of leaving the leg in this column, having flown it so late, up to a constant."""
    if not scratch.reach[leg, 0] <= leaving - late < scratch.reach[leg, 1]:
        return np.inf
    pace_cost = weight * max(model.air * late, -model.speed_up * late)
    return float(scratch.labels[leg * width + leaving - late] + pace_cost)
