"""Writes choices, and says whether one is allowed and what it costs."""

from typing import Any

import numpy as np

from solver.arrays import Choices, Model, int64
from solver.layout import CANCEL, FIRST_LEG, HOLD, ROUTE
from solver.problem import LEAST, MOST, NOMINAL
from solver.runtime.jit import lean_step


@lean_step
def route_of(model: Model, flight: int, option: int) -> Any:
    record = model.flights[flight]
    return model.routes[model.links[record.first_link + record.takeoffs + record.landings + option]]


@lean_step
def copy_choice(source: Choices, target: Choices) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@lean_step
def same_choice(one: Choices, other: Choices) -> bool:
    differs = False
    for index in range(len(one)):
        differs |= one[index] != other[index]
    return not differs


@lean_step
def write_cancelled(choice: Choices) -> None:
    for index in range(len(choice)):
        choice[index] = 0
    choice[ROUTE] = CANCEL


@lean_step
def write_nominal(model: Model, flight: int, option: int, choice: Choices) -> None:
    """That route, on time, at nominal speed. On the first route, this is flying unimpeded."""
    route = route_of(model, flight, option)
    write_cancelled(choice)
    choice[ROUTE] = option
    for leg in range(route.legs):
        choice[FIRST_LEG + leg] = model.legs[route.first_leg + leg, NOMINAL]


@lean_step
def is_allowed(model: Model, flight: int, choice: Choices) -> bool:
    """Whether the hold is within limits and the route open. Leg times are within theirs by construction."""
    record = model.flights[flight]
    if choice[ROUTE] == CANCEL:
        return bool(record.cancel < np.inf)
    allowed = record.min_hold <= choice[HOLD] <= record.max_hold
    route = route_of(model, flight, int64(choice[ROUTE]))
    for span in range(route.first_closed, route.first_closed + route.closed):
        if model.closed[span, 0] <= record.departure + choice[HOLD] < model.closed[span, 1]:
            allowed = False
    return bool(allowed)


@lean_step
def cost_of(model: Model, flight: int, choice: Choices) -> tuple[float, float]:
    """The choice's own cost, and the penalty on top of it."""
    record = model.flights[flight]
    cost, impeded = record.cancel, True
    if choice[ROUTE] != CANCEL:
        route = route_of(model, flight, int64(choice[ROUTE]))
        cost = route.cost + model.hold_cost[max(choice[HOLD], 0)]
        impeded = choice[ROUTE] != 0 or choice[HOLD] != 0
        for leg in range(route.legs):
            late = choice[FIRST_LEG + leg] - model.legs[route.first_leg + leg, NOMINAL]
            cost += max(model.air * late, -model.speed_up * late)
            impeded |= late != 0
        cost *= record.weight
    if record.penalty > 0 and impeded and not same_choice(choice, model.promised[flight]):
        return cost, record.penalty
    return cost, 0.0


@lean_step
def full_cost(model: Model, flight: int, choice: Choices) -> float:
    """With the penalty; infinite if the choice is not allowed."""
    if not is_allowed(model, flight, choice):
        return np.inf
    cost, penalty = cost_of(model, flight, choice)
    return cost + penalty


@lean_step
def least_impeded_cost(model: Model, flight: int) -> float:
    """No allowed choice but flying unimpeded costs less than this."""
    record, filed = model.flights[flight], route_of(model, flight, int64(0))
    hold, is_closed = max(int64(record.min_hold), 1), True
    while is_closed:
        is_closed = False
        for span in range(filed.first_closed, filed.first_closed + filed.closed):
            if model.closed[span, 0] <= record.departure + hold < model.closed[span, 1]:
                hold, is_closed = model.closed[span, 1] - record.departure, True
    least = model.hold_cost[min(hold, len(model.hold_cost) - 1)]
    for leg in range(filed.first_leg, filed.first_leg + filed.legs):
        if model.legs[leg, LEAST] < model.legs[leg, MOST]:
            least = min(least, min(model.air, model.speed_up))
    for option in range(1, record.routes):
        least = min(least, route_of(model, flight, option).cost)
    return float(min(record.cancel, record.weight * least))


@lean_step
def could_gain(model: Model, flight: int, choice: Choices, tolled_cost: float) -> bool:
    """False where no search is needed to see that the choice, at this cost, is the flight's cheapest."""
    if tolled_cost <= 0:
        return False
    return bool(
        choice[ROUTE] != 0
        or choice[HOLD] != 0
        or tolled_cost > least_impeded_cost(model, flight)
        or _is_paced(model, flight, choice)
    )


@lean_step
def _is_paced(model: Model, flight: int, choice: Choices) -> bool:
    filed, is_paced = route_of(model, flight, int64(0)), False
    for leg in range(filed.legs):
        is_paced |= choice[FIRST_LEG + leg] != model.legs[filed.first_leg + leg, NOMINAL]
    return bool(is_paced)
