"""Where a flight may be once its timing errs, and what that adds to the expected overload.

An *exposure* is one take-off, leg or landing, spread over the cells that it could fall in. The flight's
*share* of a cell is the chance that it is there.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Choices, Flags, Floats, Longs, Model, Risk, Tolls, int64
from solver.layout import (
    BLOCK_BITS,
    BLUR,
    CANCEL,
    EDGE,
    END_CELL,
    FIRST_CELL,
    FIRST_LEG,
    FIRST_OFFSET,
    FORCED,
    HOLD,
    LENGTH,
    OFFSETS,
    ROUTE,
    STRIDE,
    TOTAL,
    TYPICAL_HALF_SHARE,
    ZERO_CHANCE,
)
from solver.problem import NOMINAL, SECTOR
from solver.runtime.jit import lean_step
from solver.subproblem.choice import route_of
from solver.subproblem.occupancy import any_flag


class Spread(NamedTuple):
    """What an exposure's shares depend on. A loop that writes would otherwise reread it for each cell."""

    blur: Floats
    offsets: int
    edge: int  # as if for cell 0
    stride: int
    length: int


@lean_step
def is_hedged(model: Model) -> bool:
    return model.ages > 0


@lean_step
def blur_of(model: Model, flight: int, flown: int) -> int:
    """The row of `model.blurs` for this flight after so many nominal periods in the air."""
    return int(model.flights[flight].timing * model.ages + min(flown // model.age_step, model.ages - 1))


@lean_step
def exposures_of(model: Model, flight: int, choice: Choices, exposures: Longs) -> int:
    """Write the choice's exposures, in flown order, and return how many."""
    if choice[ROUTE] == CANCEL:
        return 0
    record = model.flights[flight]
    route = route_of(model, flight, int64(choice[ROUTE]))
    now, flown, count = record.departure + choice[HOLD], 0, 0
    for part in range(-record.takeoffs, route.legs + record.landings):
        is_leg, spent, nominal = 0 <= part < route.legs, 0, 0
        if is_leg:
            shape = model.legs[route.first_leg + part]
            index, spent, nominal = shape[SECTOR], choice[FIRST_LEG + part], shape[NOMINAL]
        else:
            index = model.links[record.first_link + record.takeoffs + part - (route.legs if part >= 0 else 0)]
        if index >= 0 and (spent > 0 or not is_leg):
            resource, blur = model.resources[index], blur_of(model, flight, flown + nominal // 2)
            earliest, stride = now + int(model.blurs[blur, FIRST_OFFSET]), resource.window
            last = earliest + int(model.blurs[blur, OFFSETS]) - 1 + max(spent - 1, 0)
            exposure, slot = exposures[count], earliest
            if not is_leg:  # A sector's slots are periods, and dividing is slow.
                slot, last = earliest // stride, last // stride
            exposure[FIRST_CELL], exposure[END_CELL] = resource.base + slot, resource.base + last + 1
            exposure[EDGE], exposure[LENGTH] = (slot + 1) * stride - earliest, spent if is_leg else stride
            exposure[STRIDE], exposure[BLUR] = stride, blur
            count += 1
        now, flown = now + spent, flown + nominal
    return count


@lean_step
def spread_of(model: Model, exposure: Longs) -> Spread:
    blur, stride = model.blurs[exposure[BLUR]], exposure[STRIDE]
    return Spread(
        blur, int(blur[OFFSETS]), exposure[EDGE] - exposure[FIRST_CELL] * stride, stride, exposure[LENGTH]
    )


@lean_step
def share_of(spread: Spread, cell: int) -> float:
    edge = spread.edge + cell * spread.stride
    upto, before = min(edge, spread.offsets), min(max(edge - spread.length, 0), spread.offsets)
    return float(spread.blur[np.uint64(ZERO_CHANCE + upto)] - spread.blur[np.uint64(ZERO_CHANCE + before)])


@lean_step
def flag_blocks(blocks: Flags, exposure: Longs) -> None:
    for block in range(exposure[FIRST_CELL] >> BLOCK_BITS, ((exposure[END_CELL] - 1) >> BLOCK_BITS) + 1):
        blocks[block] = True


@lean_step
def exposure_toll(model: Model, tolls: Tolls, exposure: Longs) -> float:
    toll = 0.0
    if any_flag(tolls.risk_blocks, exposure[FIRST_CELL], exposure[END_CELL]):
        spread = spread_of(model, exposure)
        for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
            toll += tolls.risk[np.uint64(cell)] * share_of(spread, cell)
    return toll


@lean_step
def risk_toll(model: Model, tolls: Tolls, flight: int, choice: Choices, exposures: Longs) -> float:
    """The prices of expected load, averaged over the flight's timing error."""
    toll = 0.0
    for index in range(exposures_of(model, flight, choice, exposures) if is_hedged(model) else 0):
        toll += exposure_toll(model, tolls, exposures[index])
    return toll


@lean_step
def blur_prices(model: Model, tolls: Tolls, blur: int, first_cell: int, blurred: Floats) -> bool:
    """Write what a period in each of a sector's cells costs on average, unless no price is within reach."""
    row = model.blurs[blur]
    first, offsets = first_cell + int(row[FIRST_OFFSET]), int(row[OFFSETS])
    if not any_flag(tolls.risk_blocks, first, first + offsets + len(blurred) - 1):
        return False
    for cell in range(len(blurred)):
        blurred[cell] = 0.0
    for offset in range(offsets):
        chance, prices = (
            row[ZERO_CHANCE + offset + 1] - row[ZERO_CHANCE + offset],
            tolls.risk[first + offset :],
        )
        for cell in range(len(blurred)):
            blurred[cell] += chance * prices[cell]
    return True


@lean_step
def charge_blurred_slots(model: Model, tolls: Tolls, blur: int, index: int, period: int, row: Floats) -> None:
    """Add what a take-off or landing that is planned for each period from this one on costs on average."""
    resource, chances = model.resources[index], model.blurs[blur]
    earliest, offsets, window = period + int(chances[FIRST_OFFSET]), int(chances[OFFSETS]), resource.window
    for slot in range(earliest // window, (earliest + len(row) + offsets - 2) // window + 1):
        price, end = tolls.risk[resource.base + slot], (slot + 1) * window - earliest
        for column in range(max(0, end - window - offsets + 1), min(end, len(row)) if price > 0 else 0):
            upto, before = min(end - column, offsets), max(end - column - window, 0)
            row[column] += price * (chances[ZERO_CHANCE + upto] - chances[ZERO_CHANCE + before])


@lean_step
def expected_price(risk: Risk, cell: int, mean: float) -> float:
    """What the cell's expected overload costs at this mean load: nothing, then a parabola, then a line."""
    over, slope = max(mean - risk.onset[cell], 0.0), risk.slope[cell]
    marginal = min(slope * over, risk.price)
    return float(marginal * (over - 0.5 * marginal / slope))


@lean_step
def _set_marginal(risk: Risk, cell: int) -> None:
    over = risk.mean[cell] + TYPICAL_HALF_SHARE - risk.onset[cell]
    risk.marginal[cell] = min(max(risk.slope[cell] * over, 0.0), risk.price)
    if over > 0:
        risk.marginal_blocks[cell >> BLOCK_BITS] = True


@lean_step
def expose(model: Model, risk: Risk, flight: int, choice: Choices, aircraft: int, exposures: Longs) -> float:
    """Add the flight (1) or take it out (-1), and return the change in the price of expected overload."""
    if not is_hedged(model):
        return 0.0
    change = 0.0
    for index in range(exposures_of(model, flight, choice, exposures)):
        exposure = exposures[index]
        flag_blocks(risk.changed_blocks, exposure)
        spread = spread_of(model, exposure)
        for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
            share, at = share_of(spread, cell), np.uint64(cell)
            before = risk.mean[at]
            after = risk.mean[at] = before + aircraft * share
            risk.variance[at] += aircraft * share * (1 - share)
            if max(before, after) + TYPICAL_HALF_SHARE > risk.onset[at]:
                change += expected_price(risk, cell, after) - expected_price(risk, cell, before)
                _set_marginal(risk, cell)
    risk.total[TOTAL] += change
    return change


@lean_step
def expose_fixed(
    model: Model, risk: Risk, flight: int, choice: Choices, aircraft: int, exposures: Longs
) -> None:
    """Count a flight that is in the plan, or was, among the fixed ones too."""
    for index in range(exposures_of(model, flight, choice, exposures) if is_hedged(model) else 0):
        exposure = exposures[index]
        spread = spread_of(model, exposure)
        for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
            before = risk.fixed_mean[cell]
            after = risk.fixed_mean[cell] = before + aircraft * share_of(spread, cell)
            if max(before, after) > risk.onset[cell]:
                risk.total[FORCED] += expected_price(risk, cell, after) - expected_price(risk, cell, before)


@lean_step
def set_limit(risk: Risk, cell: int, onset: float, slope: float) -> None:
    is_used = risk.mean[cell] > 0
    if is_used:
        risk.total[TOTAL] -= expected_price(risk, cell, risk.mean[cell])
        risk.total[FORCED] -= expected_price(risk, cell, risk.fixed_mean[cell])
    risk.onset[cell], risk.slope[cell] = onset, slope
    if is_used:
        risk.changed_blocks[cell >> BLOCK_BITS] = True
        risk.total[TOTAL] += expected_price(risk, cell, risk.mean[cell])
        risk.total[FORCED] += expected_price(risk, cell, risk.fixed_mean[cell])
    if is_used or onset < TYPICAL_HALF_SHARE or risk.marginal_blocks[cell >> BLOCK_BITS]:
        _set_marginal(risk, cell)
