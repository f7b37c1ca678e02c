"""A flight's sub-problem: its cheapest choice under tolls, as a shortest path over (leg, delay).

Row `leg` of the labels holds, for each delay, the least cost of entering that leg so late, less the running
sum of the leg's tolls up to then. A leg thus costs one subtraction however long it is. Costs never fall along
a path, so delays that already cost more than the limit are trimmed from both ends of each row.
"""

from typing import Any

import numpy as np

from solver.arrays import Choices, Ends, Floats, Ints, Model, Scratch, Tolls, int64
from solver.layout import EPSILON, FIRST_LEG, HOLD, ROUTE
from solver.problem import LEAST, MOST, NOMINAL, SECTOR
from solver.runtime.jit import lean_step
from solver.subproblem.choice import (
    copy_choice,
    full_cost,
    least_impeded_cost,
    route_of,
    write_cancelled,
    write_nominal,
)
from solver.subproblem.exposure import blur_of, blur_prices, charge_blurred_slots, is_hedged, risk_toll
from solver.subproblem.occupancy import any_flag, spans_of, toll_of
from solver.subproblem.turning import ends_cost, knock_on_index

AS_FILED, PROMISED, CANCELLED = 0, 1, 2
"""The special choices."""
FIRST_LIMIT_PERIODS = 24
"""Most flights need little delay, so pricing with a loose limit first tries the cost of this hold."""


@lean_step
def tolled_cost(model: Model, tolls: Tolls, flight: int, choice: Choices, scratch: Scratch) -> float:
    count = spans_of(model, flight, choice, scratch.spans)
    cost = full_cost(model, flight, choice) + toll_of(tolls, scratch.spans, count)
    return cost + risk_toll(model, tolls, flight, choice, scratch.exposures) if cost < np.inf else cost


@lean_step
def cost_with_ends(
    model: Model, tolls: Tolls, flight: int, choice: Choices, ends: Ends, scratch: Scratch
) -> float:
    cost = tolled_cost(model, tolls, flight, choice, scratch)
    return cost + ends_cost(model, flight, choice, ends) if cost < np.inf else cost


@lean_step
def write_special(model: Model, flight: int, special: int, choice: Choices) -> bool:
    """Write one of the three choices that are no path or are spared the penalty, if the flight has it."""
    if special == AS_FILED:
        write_nominal(model, flight, int64(0), choice)
    elif special == PROMISED:
        copy_choice(model.promised[flight], choice)
    else:
        write_cancelled(choice)
    return bool(special != PROMISED or model.flights[flight].penalty > 0)


@lean_step
def cheapest(model: Model, tolls: Tolls, flight: int, ends: Ends, limit: float, scratch: Scratch) -> float:
    """The least tolled cost below `limit`, with its choice in `scratch.choice`; else `limit` itself."""
    record, best = model.flights[flight], limit
    for special in range(3):
        if not write_special(model, flight, special, scratch.trial):
            continue
        cost = cost_with_ends(model, tolls, flight, scratch.trial, ends, scratch)
        if cost < best - EPSILON:
            best = cost
            copy_choice(scratch.trial, scratch.choice)
            if best == 0:
                return best

    if best <= least_impeded_cost(model, flight):
        return best
    first_limit = record.penalty + record.weight * model.hold_cost[FIRST_LIMIT_PERIODS]
    for ceiling in (first_limit if 0 < 3 * first_limit < best else 0.0, np.inf):
        for option in range(record.routes):
            route = route_of(model, flight, option)
            cutoff = min(best, ceiling) - record.penalty - EPSILON
            cost, delay = fill_labels(model, tolls, flight, route, ends, cutoff, scratch)
            if cost < cutoff:
                best = cost + record.penalty
                _walk_back(model, flight, option, delay, scratch)
        if best < ceiling:
            break
    return best


@lean_step
def label_shape(model: Model, flight: int, route: Any) -> tuple[int, int]:
    """The column that stands for no delay, and the number of columns."""
    early, late = 0, model.flights[flight].max_hold + 1
    for leg in range(route.first_leg, route.first_leg + route.legs):
        early += model.legs[leg, NOMINAL] - model.legs[leg, LEAST]
        late += model.legs[leg, MOST] - model.legs[leg, NOMINAL]
    return early, early + late


@lean_step
def fill_labels(
    model: Model, tolls: Tolls, flight: int, route: Any, ends: Ends, limit: float, scratch: Scratch
) -> tuple[float, int]:
    """The route's least tolled cost if that is under the limit, and the column in which it lands."""
    record, labels = model.flights[flight], scratch.labels
    base_cost = record.weight * route.cost
    if base_cost >= limit:
        return np.inf, 0
    zero, width = label_shape(model, flight, route)
    low = high = zero + max(record.min_hold, min(ends.earliest - record.departure, record.max_hold + 1))
    while high <= zero + record.max_hold:
        labels[high] = base_cost + record.weight * model.hold_cost[high - zero]
        if labels[high] >= limit:
            break
        high += 1
    start = record.departure - zero  # the period of column 0
    for column in range(low, high if len(ends.hurry) else low):
        labels[column] += ends.hurry[column - zero]
    charge_takeoff(model, tolls, flight, route, start + low, labels[low:high])

    for leg in range(route.legs):
        row = labels[leg * width : (leg + 1) * width]
        while low < high and row[low] >= limit:
            low += 1
        while low < high and row[high - 1] >= limit:
            high -= 1
        if low >= high:
            return np.inf, 0
        scratch.reach[leg, 0], scratch.reach[leg, 1] = low, high
        shape = model.legs[route.first_leg + leg]
        first, end = low + shape[LEAST] - shape[NOMINAL], high + shape[MOST] - shape[NOMINAL]
        entering, leaving = row[low:high], labels[(leg + 1) * width + first : (leg + 1) * width + end]
        flown = start + zero - record.departure
        tolled = sum_leg_tolls(model, tolls, flight, shape, flown, start + low, high - low, scratch)
        if tolled:
            for column in range(len(entering)):
                entering[column] -= scratch.toll_sums[column]
        _fly_leg(shape, record.weight * model.air, record.weight * model.speed_up, entering, leaving)
        if tolled:
            paid = scratch.toll_sums[shape[LEAST] :]
            for column in range(len(leaving)):
                leaving[column] += paid[column]
        low, high, start = first, end, start + shape[NOMINAL]

    scratch.reach[route.legs, 0], scratch.reach[route.legs, 1] = low, high
    landed = labels[route.legs * width + low : route.legs * width + high]
    charge_landing(model, tolls, flight, ends, start + zero - record.departure, start + low, landed)
    best, where = np.inf, 0
    for column in range(len(landed)):
        if landed[column] < best - EPSILON:
            best, where = landed[column], low + column
    return best, where


@lean_step
def charge_takeoff(model: Model, tolls: Tolls, flight: int, route: Any, period: int, row: Floats) -> None:
    """Add what taking off on the route costs in each period from this one on."""
    record = model.flights[flight]
    for span in range(route.first_closed, route.first_closed + route.closed):
        closes, opens = model.closed[span, 0] - period, model.closed[span, 1] - period
        for column in range(max(0, closes), min(len(row), opens)):
            row[column] = np.inf
    blur = blur_of(model, flight, int64(0))
    _charge_slots(model, tolls, int64(record.first_link), record.takeoffs, blur, period, row)


@lean_step
def charge_landing(
    model: Model, tolls: Tolls, flight: int, ends: Ends, flown: int, period: int, row: Floats
) -> None:
    """Add what landing costs in each period from this one on, after so many nominal periods in the air."""
    record, blur = model.flights[flight], blur_of(model, flight, flown)
    _charge_slots(
        model, tolls, int64(record.first_link + record.takeoffs), record.landings, blur, period, row
    )
    for column in range(len(row) if len(ends.knock_on) else 0):
        row[column] += ends.knock_on[knock_on_index(ends, period + column)]


@lean_step
def sum_leg_tolls(
    model: Model,
    tolls: Tolls,
    flight: int,
    shape: Ints,
    flown: int,
    period: int,
    entries: int,
    scratch: Scratch,
) -> bool:
    """Write `scratch.toll_sums` for entering the leg in so many periods from this one, if it has any toll."""
    if shape[SECTOR] < 0:
        return False
    cell, sums = model.resources[shape[SECTOR]].base + period, scratch.toll_sums[: entries + shape[MOST]]
    blurred = False
    if is_hedged(model):
        blurred = blur_prices(
            model, tolls, blur_of(model, flight, flown + shape[NOMINAL] // 2), cell, sums[1:]
        )
    return _sum_tolls(tolls, cell, blurred, sums)


@lean_step
def _charge_slots(
    model: Model, tolls: Tolls, first_link: int, links: int, blur: int, period: int, row: Floats
) -> None:
    """Add what a take-off or landing costs in each period from this one on."""
    for link in range(first_link, first_link + links):
        if is_hedged(model):
            charge_blurred_slots(model, tolls, blur, int64(model.links[link]), period, row)
        resource = model.resources[model.links[link]]
        slot = period // resource.window
        cell, column, end = resource.base + slot, 0, (slot + 1) * resource.window - period
        while column < len(row):
            toll = tolls.share * tolls.price[cell] + (tolls.crowding if tolls.room[cell] <= 0 else 0.0)
            if toll > 0:
                for inside in range(column, min(end, len(row))):
                    row[inside] += toll
            cell, column, end = cell + 1, end, end + resource.window


@lean_step
def _sum_tolls(tolls: Tolls, first_cell: int, blurred: bool, sums: Floats) -> bool:
    """Write running sums of the cells' tolls, unless all are zero, as they are in most sectors.

    If `blurred`, each sum after the first already holds its cell's toll for expected load.
    """
    cells = len(sums) - 1
    price, room = tolls.price[first_cell : first_cell + cells], tolls.room[first_cell : first_cell + cells]
    priced = crowded = False
    if tolls.share > 0:
        priced = any_flag(tolls.priced_blocks, first_cell, first_cell + cells)
    if tolls.crowding > 0:
        for cell in range(cells):
            crowded |= room[cell] <= 0
    if not (priced or crowded or blurred):
        return False
    total = sums[0] = 0.0
    for cell in range(cells):
        toll = (tolls.share * price[cell] if priced else 0.0) + (sums[cell + 1] if blurred else 0.0)
        total += toll + (tolls.crowding if crowded and room[cell] <= 0 else 0.0)
        sums[cell + 1] = total
    return True


@lean_step
def _fly_leg(shape: Ints, air: float, speed_up: float, entering: Floats, leaving: Floats) -> None:
    for column in range(len(leaving)):
        leaving[column] = np.inf
    for spent in range(shape[LEAST], shape[MOST] + 1):
        late = spent - shape[NOMINAL]
        cost, target = max(air * late, -speed_up * late), leaving[spent - shape[LEAST] :]
        for column in range(len(entering)):
            through = entering[column] + cost
            target[column] = through if through < target[column] else target[column]


@lean_step
def _walk_back(model: Model, flight: int, option: int, column: int, scratch: Scratch) -> None:
    """Read the choice that lands in this column from the labels. Ties take their delay as late as can be."""
    route, weight = route_of(model, flight, option), model.flights[flight].weight
    zero, width = label_shape(model, flight, route)
    for index in range(FIRST_LEG + route.legs, len(scratch.choice)):
        scratch.choice[index] = 0
    for leg in range(route.legs - 1, -1, -1):
        shape = model.legs[route.first_leg + leg]
        best, chosen = np.inf, 0
        for late in range(shape[MOST] - shape[NOMINAL], shape[LEAST] - shape[NOMINAL] - 1, -1):
            if scratch.reach[leg, 0] <= column - late < scratch.reach[leg, 1]:
                cost = weight * max(model.air * late, -model.speed_up * late)
                cost += scratch.labels[leg * width + column - late]
                if cost < best - EPSILON:
                    best, chosen = cost, late
        scratch.choice[FIRST_LEG + leg] = shape[NOMINAL] + chosen
        column -= chosen
    scratch.choice[ROUTE], scratch.choice[HOLD] = option, column - zero
