"""Kernels that judge a plan by its expected overload: who pays for it, and which moves it does not repay."""

from solver.arrays import ChoiceRows, Flags, Floats, Longs, Model, Occupancy, Plan, Scratch, Tolls, int64
from solver.layout import END_CELL, EPSILON, FIRST_CELL
from solver.runtime.jit import lean_kernel
from solver.subproblem.choice import copy_choice, could_gain, write_nominal
from solver.subproblem.exposure import expose, exposure_toll, exposures_of, risk_toll, share_of, spread_of
from solver.subproblem.placement import move


@lean_kernel
def find_burdened(
    model: Model, plan: Plan, tolls: Tolls, flights: Longs, least: float, found: Flags, scratch: Scratch
) -> None:
    """Whose own cost and toll for expected overload come to more than this. With 0, who may gain."""
    for index, flight in enumerate(flights):
        choice, burden = plan.choices[flight], plan.costs[flight]
        if burden <= least or least == 0:
            burden += risk_toll(model, tolls, flight, choice, scratch.exposures)
        found[index] = burden > least and (least > 0 or could_gain(model, flight, choice, burden))


@lean_kernel
def find_risks(
    model: Model,
    occupancy: Occupancy,
    tolls: Tolls,
    flight: int,
    cells: Longs,
    paid: Floats,
    scratch: Scratch,
) -> int:
    """For each exposure of the flight if it flew unimpeded, its toll and dearest cell. Returns how many."""
    choice, risk = occupancy.plan.choices[flight], occupancy.risk
    expose(model, risk, flight, choice, int64(-1), scratch.exposures)
    write_nominal(model, flight, int64(0), scratch.trial)
    count = exposures_of(model, flight, scratch.trial, scratch.exposures)
    for index in range(count):
        exposure, most = scratch.exposures[index], -1.0
        paid[index] = exposure_toll(model, tolls, exposure)
        spread = spread_of(model, exposure)
        for cell in range(exposure[FIRST_CELL], exposure[END_CELL]):
            toll = tolls.risk[cell] * share_of(spread, cell)
            if toll > most:
                most, cells[index] = toll, cell
    expose(model, risk, flight, choice, int64(1), scratch.exposures)
    return count


@lean_kernel
def undo_groups(
    model: Model, occupancy: Occupancy, flights: Longs, choices: ChoiceRows, firsts: Longs, scratch: Scratch
) -> None:
    """Put each group of flights back on these choices unless that costs more. `choices` is overwritten."""
    for group in range(len(firsts) - 1):
        for _ in range(2):
            change = 0.0
            for index in range(firsts[group], firsts[group + 1]):
                copy_choice(occupancy.plan.choices[flights[index]], scratch.trial)
                change += move(model, occupancy, flights[index], choices[index], scratch)
                copy_choice(scratch.trial, choices[index])
            if change < EPSILON:
                break
