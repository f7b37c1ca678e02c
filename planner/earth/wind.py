"""The wind at any place, level and time: a forecast where there is one, and a mean westerly elsewhere."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.earth.areas import Floats
from solver.arrays import FloatRows
from solver.by_reference import by_reference
from solver.runtime.jit import lean_kernel, lean_step

MEAN_WESTERLY_KT = 45.0
"""At its strongest: 40 degrees from the equator, at 35,000 ft and above."""


@by_reference
class Wind(NamedTuple):
    """A forecast on a regular grid. Before its first time or level and after its last, the nearest holds."""

    knots: Annotated[NDArray[np.float32], 5]
    """Shape (times, levels, rows, columns, 2): towards true east and north. NaN where nothing is forecast."""
    times: Floats
    """Unix seconds, rising."""
    levels_ft: Floats
    """Pressure altitudes, rising."""
    south: float
    west: float
    row_deg: float
    column_deg: float
    westerly_kt: float = MEAN_WESTERLY_KT

    def at(
        self, lat: ArrayLike, lon: ArrayLike, alt_ft: ArrayLike, unix_seconds: ArrayLike
    ) -> tuple[Floats, Floats]:
        """Knots towards the east and towards the north."""
        points = np.array(np.broadcast_arrays(lat, lon, alt_ft, unix_seconds), dtype=np.float64)
        knots = np.empty((2, *points.shape[1:]))
        _sample(self, points.reshape(4, -1), knots.reshape(2, -1))
        return knots[0], knots[1]

    def hour_of(self, unix_seconds: float) -> float:
        """One time for all take-offs that meet much the same wind, so that they can share a trajectory."""
        if len(self.times) < 2:
            return 0.0
        longest_flight = 18 * 3600
        clamped = min(max(unix_seconds, self.times[0] - longest_flight), self.times[-1])
        return round(clamped / 3600) * 3600.0


def mean_westerly(strongest_kt: float = MEAN_WESTERLY_KT) -> Wind:
    """The wind without a forecast. A strength of 0 is still air."""
    nothing = np.zeros((0, 0, 0, 0, 2), np.float32)
    return Wind(nothing, np.zeros(0), np.zeros(0), 0.0, 0.0, 1.0, 1.0, float(strongest_kt))


@lean_step
def _bracket(rising: Floats, value: float) -> tuple[int, int, float]:
    """The entries either side of the value, and how far it lies from the first to the second."""
    below = 0
    while below + 1 < len(rising) and rising[below + 1] <= value:
        below += 1
    if below + 1 == len(rising) or value <= rising[below]:
        return below, below, 0.0
    return below, below + 1, (value - rising[below]) / (rising[below + 1] - rising[below])


@lean_step
def wind_at(wind: Wind, lat: float, lon: float, alt_ft: float, unix_seconds: float) -> tuple[float, float]:
    knots = wind.knots
    rows, columns = knots.shape[2], knots.shape[3]
    if rows > 0:
        up, across = (lat - wind.south) / wind.row_deg, (lon - wind.west) % 360.0 / wind.column_deg
        if 0 <= up <= rows - 1 and across <= columns - 1:
            row, column = min(int(up), rows - 2), min(int(across), columns - 2)
            up, across = up - row, across - column
            earlier, later, elapsed = _bracket(wind.times, unix_seconds)
            lower, upper, risen = _bracket(wind.levels_ft, alt_ft)
            east = north = 0.0
            for time in range(earlier, later + 1):
                for level in range(lower, upper + 1):
                    slab = (1 - elapsed if time == earlier else elapsed) * (
                        1 - risen if level == lower else risen
                    )
                    for corner in range(4):
                        y, x = corner // 2, corner % 2
                        weight = slab * (up if y else 1 - up) * (across if x else 1 - across)
                        east += weight * knots[time, level, row + y, column + x, 0]
                        north += weight * knots[time, level, row + y, column + x, 1]
            if not math.isnan(east + north):
                return east, north
    # The westerlies fade to nothing at 10 and 70 degrees, and to a tenth at sea level.
    off_core = (abs(lat) - 40.0) / 30.0
    by_level = 0.1 + 0.9 * min(max(alt_ft, 0.0) / 35_000.0, 1.0)
    return wind.westerly_kt * by_level * max(0.0, 1.0 - off_core * off_core), 0.0


@lean_kernel
def _sample(wind: Wind, points: FloatRows, knots: FloatRows) -> None:
    for at in range(points.shape[1]):
        knots[0, at], knots[1, at] = wind_at(wind, points[0, at], points[1, at], points[2, at], points[3, at])
