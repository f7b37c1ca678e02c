"""How hot an annealing starts and ends, and how steeply its tolls respond.

`jam` runs from 0 for ordinary congestion to 1. In a jam, overload yields only to more heat and steeper
surcharges, most of all where flights have most at stake. Discounts stay small even then, since the prices are
all that keeps a flight with little at stake from taking scarce room. The figures were found by trial.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.integer.neighbourhood import Neighbourhood


class Schedule(NamedTuple):
    """In the problem's own units of cost. Each pair is the first and last of a geometric series."""

    sweeps: int
    heat: tuple[float, float]
    markup: tuple[float, float]  # on the price of a full row
    markdown: tuple[float, float]  # on the price of a row with room
    surcharge_growth: float  # in one sweep
    discount_growth: float
    fading: float  # the share of either that is lost in a sweep without cause
    lead_per_sweep: float  # of sleep
    mending: float  # about what it costs to be rid of one overload afterwards
    overload: float
    group_scale: Floats
    row_scale: Floats


class Scales(NamedTuple):
    unit: float  # a typical small difference in cost
    jam: float
    overload: float
    groups: Floats
    rows: Floats


def scales_for(
    neighbourhood: Neighbourhood, values: Floats, unit: float, jam: float, overload: float
) -> Scales:
    """`values` are the flights' least costs with prices: what each has at stake."""
    groups, rows = ((values / unit + 5) / 100) ** (jam / 2), np.ones(len(neighbourhood.prices))
    if jam > 0:
        entries = neighbourhood.entries
        by_entry = np.repeat(groups, np.diff(neighbourhood.starts[neighbourhood.groups]))
        uses = np.bincount(entries, None, len(rows))
        rows = np.bincount(entries, by_entry, len(rows)) / np.maximum(uses, 1)
    return Scales(unit, jam, float(overload), groups, rows)


def schedule_for(sweeps: int, scales: Scales, *, from_plan: bool) -> Schedule:
    """A walk from the plan stays nearer to where it starts."""
    unit, jam = scales.unit, scales.jam

    def blend(ordinary: float, jammed: float) -> float:
        return float(ordinary * (jammed / ordinary) ** jam)

    # In a jam the surcharges hardly fade, and so become the price of room in a plan without fractions.
    slowly = 1 / max(sweeps, 800)
    return Schedule(
        sweeps=sweeps,
        heat=(unit * blend(0.2 if from_plan else 0.25, 1.3), unit * blend(0.05, 0.2)),
        markup=(unit * blend(0.6 if from_plan else 0.2, 0.8), unit * blend(1.5, 60)),
        markdown=(unit * blend(0.6 if from_plan else 0.2, 0.01), unit * blend(1.5, 0.6)),
        surcharge_growth=unit * blend(0.04, 500 * slowly),
        discount_growth=unit * blend(0.04, 10 * slowly),
        fading=blend(0.012, slowly),
        lead_per_sweep=unit * blend(0.15, 0.9),
        mending=min(unit * blend(40, 400), scales.overload),
        overload=scales.overload,
        group_scale=scales.groups,
        row_scale=scales.rows,
    )


def regional_schedule(sweeps: int, scales: Scales) -> Schedule:
    """A region is small enough to be tried again and again, so its annealing is cooler and ends sooner."""
    whole = schedule_for(sweeps, scales, from_plan=False)
    return whole._replace(
        heat=(0.7 * whole.heat[0], 1.4 * whole.heat[1]),
        markup=(2 * whole.markup[0], 1.5 * whole.markup[1]),
        markdown=(whole.markdown[0], 1.5 * whole.markdown[1]),
        surcharge_growth=1.5 * whole.surcharge_growth,
        lead_per_sweep=2 * whole.lead_per_sweep,
    )
