"""Turns a hedge's timing errors into the table of distributions that the kernels read."""

from math import ceil, isfinite

import numpy as np
from scipy.special import ndtr

from solver.arrays import Floats
from solver.layout import FIRST_OFFSET, GRAIN, OFFSETS, ZERO_CHANCE
from solver.problem import Hedge, ProblemError
from solver.state.packing import MAX_COST, MAX_TIMINGS

AGES, AGE_STEP_MINUTES = 24, 15
"""Error grows with the time flown, in so many steps. After the last it grows no more."""
MAX_OFFSET = 240
_TAIL = 0.004
"""A tail with less chance than this is folded into the nearest offset that is kept."""


def age_step(period_minutes: float) -> int:
    return max(1, round(AGE_STEP_MINUTES / period_minutes))


def blur_table(hedge: Hedge | None, period_minutes: float) -> Floats:
    """A row for each class of timing and each age; layout.py names the columns. Raises ProblemError."""
    if hedge is None:
        return np.zeros((0, ZERO_CHANCE))
    _check(hedge)
    rows = []
    # A flight whose class the hedge lacks has the last one.
    errors = [*hedge.takeoff_errors, *[hedge.takeoff_errors[-1]] * (MAX_TIMINGS - len(hedge.takeoff_errors))]
    for error in errors:
        for age in range(AGES):
            # The first age is that of a take-off, which has flown no time at all.
            drift = _normal(hedge.flight_time_error * age_step(period_minutes) * (age + 0.5 * (age > 0)))
            chances = np.cumsum(np.convolve(error.chances, drift)) / sum(error.chances)
            first, last = np.searchsorted(chances, [_TAIL, 1 - _TAIL])
            kept = np.round(chances[first:last] / GRAIN) * GRAIN
            rows.append([error.first - len(drift) // 2 + first, len(kept) + 1, 0.0, *kept, 1.0])
    width = max(map(len, rows))
    return np.array([row + [1.0] * (width - len(row)) for row in rows])


def reach_of(blurs: Floats) -> int:
    """The most periods by which any flight can be early or late."""
    ends = np.concatenate([blurs[:, FIRST_OFFSET], blurs[:, FIRST_OFFSET] + blurs[:, OFFSETS]])
    return int(np.abs(ends).max(initial=0))


def _normal(deviation: float) -> Floats:
    reach = min(ceil(3 * deviation), MAX_OFFSET)
    edges = ndtr((np.arange(-reach, reach) + 0.5) / deviation) if reach else np.zeros(0)
    return np.diff(edges, prepend=0.0, append=1.0)


def _check(hedge: Hedge) -> None:
    if not 0 < hedge.price <= MAX_COST or not 0 <= hedge.flight_time_error <= 1:
        raise ProblemError(
            f"a hedge needs a price above 0 and up to {MAX_COST:g}, and a time error of 0 to 1"
        )
    if not 1 <= len(hedge.takeoff_errors) <= MAX_TIMINGS:
        raise ProblemError(f"a hedge needs 1 to {MAX_TIMINGS} classes of take-off error")
    for first, chances in hedge.takeoff_errors:
        if not (all(isfinite(chance) and chance >= 0 for chance in chances) and sum(chances) > 0):
            raise ProblemError("the chances of a take-off error cannot be negative, or all zero")
        if not -MAX_OFFSET <= first <= MAX_OFFSET + 1 - len(chances):
            raise ProblemError(f"a take-off may err by at most {MAX_OFFSET} periods")
