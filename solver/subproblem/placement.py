"""Kernels that put flights into the plan and take them out, first come, first served."""

import numpy as np

from solver.arrays import (
    Chain,
    ChoiceRows,
    Choices,
    Ends,
    Flags,
    Floats,
    Ints,
    LongRows,
    Longs,
    Model,
    Occupancy,
    Plan,
    Scratch,
    Tolls,
    int64,
)
from solver.layout import (
    BLOCK_BITS,
    CANCEL,
    EPSILON,
    FIXED,
    FORCED,
    HOLD,
    NOBODY,
    PLACED,
    ROUTE,
    TOTAL,
    WAITING,
)
from solver.problem import LEAST, MOST, NOMINAL, SECTOR
from solver.runtime.jit import lean_kernel, lean_step
from solver.subproblem.chain_path import ends_of, fill_knock_on, reconcile
from solver.subproblem.choice import copy_choice, cost_of, is_allowed, route_of, same_choice, write_nominal
from solver.subproblem.exposure import expose, expose_fixed
from solver.subproblem.occupancy import any_flag, lift, occupy, place, spans_of
from solver.subproblem.shortest_path import cheapest, tolled_cost
from solver.subproblem.turning import (
    earliest_takeoff,
    first_of,
    free_ends,
    gather,
    landing_of,
    latest_landing,
    takeoff_of,
)


@lean_kernel
def unplace(model: Model, occupancy: Occupancy, flights: Longs, scratch: Scratch) -> None:
    """Take the flights out of the plan and of the master; they then wait to be placed."""
    for flight in flights:
        if model.flights[flight].status != WAITING:
            _unplace(model, occupancy, flight, scratch)


@lean_step
def _unplace(model: Model, occupancy: Occupancy, flight: int, scratch: Scratch) -> None:
    record = model.flights[flight]
    count = spans_of(model, flight, occupancy.plan.choices[flight], scratch.spans)
    _flag_where(occupancy.plan.room, int64(0), occupancy.loosened, scratch.spans, count)
    occupancy.overload[TOTAL] += occupy(occupancy.plan.room, scratch.spans, count, int64(-1))
    choice = occupancy.plan.choices[flight]
    expose(model, occupancy.risk, flight, choice, int64(-1), scratch.exposures)
    if record.status == FIXED:
        expose_fixed(model, occupancy.risk, flight, choice, int64(-1), scratch.exposures)
        occupancy.overload[FORCED] += occupy(occupancy.free, scratch.spans, count, int64(-1))
    lift(model, occupancy.anchors, flight, scratch.spans)
    record.status = WAITING


@lean_kernel
def place_as_chosen(
    model: Model, occupancy: Occupancy, flights: Longs, statuses: Longs, scratch: Scratch
) -> None:
    """Place waiting flights on the choices already written in the plan and among the anchors."""
    for index, flight in enumerate(flights):
        place(model, occupancy.anchors, flight, occupancy.anchors.choices[flight], scratch.spans)
        occupancy.overload[TOTAL] += place(
            model, occupancy.plan, flight, occupancy.plan.choices[flight], scratch.spans
        )
        count = spans_of(model, flight, occupancy.plan.choices[flight], scratch.spans)
        _flag_where(occupancy.plan.room, int64(-1), occupancy.tightened, scratch.spans, count)
        choice = occupancy.plan.choices[flight]
        expose(model, occupancy.risk, flight, choice, int64(1), scratch.exposures)
        if statuses[index] == FIXED:
            expose_fixed(model, occupancy.risk, flight, choice, int64(1), scratch.exposures)
            occupancy.overload[FORCED] += occupy(occupancy.free, scratch.spans, count, int64(1))
        model.flights[flight].status = statuses[index]


@lean_kernel
def place_in_order(
    model: Model, occupancy: Occupancy, tolls: Tolls, flights: Longs, chain: Chain, scratch: Scratch
) -> None:
    """Give each waiting flight in turn its cheapest choice, given the room that is left and its aircraft.

    Its inbound flights are placed before it. An onward flight that it makes late is placed again after it.
    """
    choices = occupancy.plan.choices
    for wanted in flights:
        flight = wanted
        while model.flights[flight].status == WAITING:
            record = model.flights[flight]
            inbound, onward = int64(record.inbound), int64(record.onward)
            if inbound != NOBODY and model.flights[inbound].status == WAITING:
                flight = inbound
            elif _choose(model, occupancy, tolls, flight, chain, scratch) == np.inf:
                # It can neither wait for its aircraft nor be cancelled, so the flight before must hurry.
                assert inbound != NOBODY
                _unplace(model, occupancy, inbound, scratch)
            else:
                _place(model, occupancy, flight, scratch)
                if onward == NOBODY:
                    break
                if model.flights[onward].status == PLACED:
                    if landing_of(model, flight, choices[flight]) > latest_landing(model, flight, choices):
                        _unplace(model, occupancy, onward, scratch)
                elif model.flights[wanted].status == PLACED:
                    break
                flight = onward


@lean_step
def _choose(
    model: Model, occupancy: Occupancy, tolls: Tolls, flight: int, chain: Chain, scratch: Scratch
) -> float:
    """As `cheapest`, for a waiting flight whose inbound is placed. It pays for its knock-on."""
    record, choices = model.flights[flight], occupancy.plan.choices
    earliest, latest = earliest_takeoff(model, flight, choices), latest_landing(model, flight, choices)
    if record.onward != NOBODY and model.flights[record.onward].status == WAITING:
        onward = model.flights[record.onward]
        latest = onward.departure + onward.min_hold - onward.turn
    nothing = scratch.labels[:0]
    value = cheapest(model, tolls, flight, Ends(earliest, nothing, nothing, int64(0)), np.inf, scratch)
    if value == np.inf or landing_of(model, flight, scratch.choice) <= latest:
        return value
    count = gather(model, flight, chain)
    _shift(model, occupancy, chain.members[:count], int64(-1), scratch)
    for index in range(count):
        chain.values[index] = 0.0
    fill_knock_on(model, tolls, count, np.inf, chain, scratch)
    value = cheapest(model, tolls, flight, ends_of(model, int64(0), earliest, chain), np.inf, scratch)
    _shift(model, occupancy, chain.members[:count], int64(1), scratch)
    return value


@lean_step
def _place(model: Model, occupancy: Occupancy, flight: int, scratch: Scratch) -> None:
    """Place a waiting flight on `scratch.choice`."""
    overload = place(model, occupancy.plan, flight, scratch.choice, scratch.spans)
    expose(model, occupancy.risk, flight, scratch.choice, int64(1), scratch.exposures)
    if overload > 0:
        occupancy.overload[TOTAL] += overload
        count = spans_of(model, flight, scratch.choice, scratch.spans)
        _flag_where(occupancy.plan.room, int64(-1), occupancy.tightened, scratch.spans, count)
    place(model, occupancy.anchors, flight, scratch.choice, scratch.spans)
    model.flights[flight].status = PLACED


@lean_step
def _shift(model: Model, occupancy: Occupancy, flights: Longs, aircraft: int, scratch: Scratch) -> None:
    """Take the placed ones among the flights out of their cells for a moment (-1), or put them back (1)."""
    for flight in flights:
        if model.flights[flight].status == PLACED:
            choice = occupancy.plan.choices[flight]
            occupy(
                occupancy.plan.room, scratch.spans, spans_of(model, flight, choice, scratch.spans), aircraft
            )
            expose(model, occupancy.risk, flight, choice, aircraft, scratch.exposures)


@lean_kernel
def replace(
    model: Model, occupancy: Occupancy, flights: Longs, choices: ChoiceRows, scratch: Scratch
) -> None:
    for index, flight in enumerate(flights):
        move(model, occupancy, flight, choices[index], scratch)


@lean_step
def move(model: Model, occupancy: Occupancy, flight: int, choice: Choices, scratch: Scratch) -> float:
    """Give a placed flight another choice, and return the change in the plan's cost."""
    plan, risk = occupancy.plan, occupancy.risk
    change = (
        expose(model, risk, flight, plan.choices[flight], int64(-1), scratch.exposures) - plan.costs[flight]
    )
    overload = lift(model, plan, flight, scratch.spans) + place(model, plan, flight, choice, scratch.spans)
    occupancy.overload[TOTAL] += overload
    change += expose(model, risk, flight, choice, int64(1), scratch.exposures) + plan.costs[flight]
    return float(change + model.overload * overload)


@lean_kernel
def improve(
    model: Model,
    occupancy: Occupancy,
    tolls: Tolls,
    flights: Longs,
    gains: Floats,
    moving: bool,
    chain: Chain,
    scratch: Scratch,
) -> None:
    """Find what each placed flight in turn would gain by its best move, and make it if so asked."""
    plan, risk = occupancy.plan, occupancy.risk
    for index, flight in enumerate(flights):
        choice, old_cost = plan.choices[flight], plan.costs[flight]
        relief = lift(model, plan, flight, scratch.spans)
        risk_relief = expose(model, risk, flight, choice, int64(-1), scratch.exposures)
        present = tolled_cost(model, tolls, flight, choice, scratch)
        gains[index] = present - cheapest(model, tolls, flight, free_ends(scratch), present, scratch)
        concerns_chain = gains[index] > 0 and _concerns_chain(model, plan, flight, scratch.choice)
        if moving and gains[index] > 0 and not concerns_chain:
            count = spans_of(model, flight, choice, scratch.spans)
            _flag_where(plan.room, int64(1), occupancy.loosened, scratch.spans, count)
            copy_choice(choice, scratch.trial)
            overload = relief + place(model, plan, flight, scratch.choice, scratch.spans)
            more_risk = risk_relief + expose(model, risk, flight, scratch.choice, int64(1), scratch.exposures)
            # Tolls miss a choice that uses one cell twice, and only estimate risk, so the gain is checked.
            if plan.costs[flight] + model.overload * overload + more_risk < old_cost - EPSILON:
                occupancy.overload[TOTAL] += overload
                continue
            lift(model, plan, flight, scratch.spans)
            expose(model, risk, flight, scratch.choice, int64(-1), scratch.exposures)
            choice = scratch.trial
        place(model, plan, flight, choice, scratch.spans)
        expose(model, risk, flight, choice, int64(1), scratch.exposures)
        if concerns_chain:
            gains[index] = _improve_chain(model, occupancy, tolls, flight, moving, chain, scratch)


@lean_step
def _concerns_chain(model: Model, plan: Plan, flight: int, choice: Choices) -> bool:
    """Whether the choice needs its neighbours to move, or might let the onward flight move up."""
    onward = model.flights[flight].onward
    return bool(
        (onward != NOBODY and plan.costs[onward] > 0)
        or takeoff_of(model, flight, choice) < earliest_takeoff(model, flight, plan.choices)
        or landing_of(model, flight, choice) > latest_landing(model, flight, plan.choices)
    )


@lean_step
def _improve_chain(
    model: Model,
    occupancy: Occupancy,
    tolls: Tolls,
    flight: int,
    moving: bool,
    chain: Chain,
    scratch: Scratch,
) -> float:
    """As `improve`, for all of the flight's chain at once."""
    plan, present = occupancy.plan, 0.0
    members = chain.members[: gather(model, first_of(model, flight), chain)]
    _shift(model, occupancy, members, int64(-1), scratch)
    for index, member in enumerate(members):
        known = tolled_cost(model, tolls, member, plan.choices[member], scratch)
        chain.values[index] = cheapest(model, tolls, member, free_ends(scratch), known, scratch)
        copy_choice(
            scratch.choice if chain.values[index] < known else plan.choices[member], chain.choices[index]
        )
        copy_choice(plan.choices[member], chain.former[index])
        present += known
    gain = present - reconcile(model, tolls, len(members), present, chain, scratch)
    _shift(model, occupancy, members, int64(1), scratch)
    if moving and gain > 0:
        change = 0.0
        for index, member in enumerate(members):
            if not same_choice(chain.former[index], chain.choices[index]):
                count = spans_of(model, member, chain.former[index], scratch.spans)
                _flag_where(plan.room, int64(0), occupancy.loosened, scratch.spans, count)
                change += move(model, occupancy, member, chain.choices[index], scratch)
        for index in range(len(members) if change > -EPSILON else 0):
            move(model, occupancy, members[index], chain.former[index], scratch)
    return gain


@lean_kernel
def find_in_reach(model: Model, plan: Plan, blocks: Flags, flights: Longs, found: Flags) -> None:
    """Which of these flights might have a cheaper choice that uses a flagged block."""
    for index, flight in enumerate(flights):
        found[index] = _reaches(model, flight, plan.costs[flight], blocks)


@lean_kernel
def find_blocked(
    model: Model, plan: Plan, price: Floats, flight: int, blocks: Flags, scratch: Scratch
) -> int:
    """Flag the full cells that keep the flight from a better choice, and return the dearest, or -1.

    It tries flying unimpeded, then its own route at nominal speed, a period sooner if it is held.
    """
    choice, trial, dearest = plan.choices[flight], scratch.trial, -1
    record, ready = model.flights[flight], earliest_takeoff(model, flight, plan.choices)
    soonest = max(record.min_hold, min(ready - record.departure, record.max_hold + 1))
    lift(model, plan, flight, scratch.spans)
    for attempt in range(3):
        own_route = attempt > 0 and choice[ROUTE] != CANCEL
        write_nominal(model, flight, int64(choice[ROUTE] if own_route else 0), trial)
        trial[HOLD] = max(soonest, choice[HOLD] + 1 - attempt if own_route else 0)
        if dearest < 0 and is_allowed(model, flight, trial):
            count = spans_of(model, flight, trial, scratch.spans)
            _flag_where(plan.room, int64(0), blocks, scratch.spans, count)
            for span in range(count):
                for cell in range(scratch.spans[span, 0], scratch.spans[span, 1]):
                    if plan.room[cell] <= 0 and (dearest < 0 or price[cell] > price[dearest]):
                        dearest = cell
    place(model, plan, flight, choice, scratch.spans)
    return dearest


@lean_kernel
def find_users(
    model: Model, plan: Plan, blocks: Flags, room: int, flights: Longs, found: Flags, scratch: Scratch
) -> None:
    """Which of these flights use a cell, in a flagged block, that has no more room than this."""
    for index, flight in enumerate(flights):
        for span in range(spans_of(model, flight, plan.choices[flight], scratch.spans)):
            first, end = scratch.spans[span, 0], scratch.spans[span, 1]
            if any_flag(blocks, first, end):
                for cell in range(first, end):
                    found[index] |= plan.room[cell] <= room and blocks[cell >> BLOCK_BITS]


@lean_kernel
def recost(model: Model, plan: Plan, flights: Longs, penalties: Floats) -> None:
    """Cost the flights' choices anew. One that is not fixed and no longer allowed costs infinity."""
    for index, flight in enumerate(flights):
        choice = plan.choices[flight]
        cost, penalties[index] = cost_of(model, flight, choice)
        allowed = model.flights[flight].status == FIXED or is_allowed(model, flight, choice)
        plan.costs[flight] = cost + penalties[index] if allowed else np.inf


@lean_kernel
def assess(model: Model, flight: int, choice: Choices, spans: LongRows) -> tuple[float, int]:
    """The choice's cost without penalty, and how many runs of cells it has written to `spans`."""
    return cost_of(model, flight, choice)[0], spans_of(model, flight, choice, spans)


@lean_step
def _flag_where(room: Ints, at_most: int, blocks: Flags, spans: Longs, count: int) -> None:
    for span in range(count):
        for cell in range(spans[span, 0], spans[span, 1]):
            if room[cell] <= at_most:
                blocks[cell >> BLOCK_BITS] = True


@lean_step
def _reaches(model: Model, flight: int, budget: float, blocks: Flags) -> bool:
    """Whether a choice that costs less than the budget might use a flagged block."""
    record = model.flights[flight]
    hold = record.min_hold
    while hold < record.max_hold and (budget == 0 or record.weight * model.hold_cost[hold] < budget):
        hold += 1
    for option in range(record.routes):
        route = route_of(model, flight, option)
        early, late = record.departure + record.min_hold, record.departure + hold
        for part in range(-record.takeoffs, route.legs + record.landings):
            first, last = early, late
            if 0 <= part < route.legs:
                leg = model.legs[route.first_leg + part]
                early, late = early + leg[LEAST], late + min(leg[MOST], leg[NOMINAL] + hold + 1)
                index, last = leg[SECTOR], late - 1
            else:
                airport = record.takeoffs + part - (route.legs if part >= 0 else 0)
                index = model.links[record.first_link + airport]
            if index >= 0:
                resource = model.resources[index]
                first, last = first // resource.window, last // resource.window
                if any_flag(blocks, resource.base + first, resource.base + last + 1):
                    return True
    return False
