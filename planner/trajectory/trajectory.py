"""A path as it is flown: where the aircraft is when, and the legs that the solver sees."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.airspace.path import Path
from planner.earth.areas import Floats
from solver.problem import NOMINAL, Legs

LAT, LON, ALT_FT, SECONDS, EARLIEST, LATEST = range(6)

Points = Annotated[NDArray[np.float32], 2]
"""Shape (points, 6), with the columns above. The three times are seconds from the start: nominal, with
every leg at its least, and with every leg at its most."""


@dataclass(frozen=True, slots=True, eq=False)
class Trajectory:
    """Starts at take-off, or at a position report. Trajectories are shared: never write to their arrays.

    Every leg lasts at least a period, and the last is in no sector. The last point's `seconds` is the end of
    the last leg, which is `air_minutes` rounded to a period.
    """

    path: Path
    legs: Legs
    points: Points
    """At every corner of the path, and at most 6 nm apart."""
    period_seconds: float
    air_minutes: float

    @property
    def lat(self) -> NDArray[np.float32]:
        return self.points[:, LAT]

    @property
    def lon(self) -> NDArray[np.float32]:
        return self.points[:, LON]

    @property
    def alt_ft(self) -> NDArray[np.float32]:
        return self.points[:, ALT_FT]

    @property
    def seconds(self) -> NDArray[np.float32]:
        return self.points[:, SECONDS]

    def seconds_under(self, leg_periods: Sequence[int] | NDArray[np.integer]) -> Floats:
        """When each point is reached if the legs take so long. Time lost or gained is spread over its leg."""
        nominal = np.concatenate([[0], np.cumsum(self.legs[:, NOMINAL])]) * self.period_seconds
        chosen = np.concatenate([[0], np.cumsum(leg_periods)]) * self.period_seconds
        return np.asarray(np.interp(self.seconds, nominal, chosen))

    def at(
        self, seconds: ArrayLike, leg_periods: Sequence[int] | NDArray[np.integer] | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Latitude, longitude and altitude so long after the start; before and after the flight, its ends."""
        times = self.seconds if leg_periods is None else self.seconds_under(leg_periods)
        when = np.asarray(seconds, dtype=np.float64)
        lon = np.interp(when, times, np.unwrap(self.lon.astype(np.float64), period=360))
        return np.interp(when, times, self.lat), (lon + 180) % 360 - 180, np.interp(when, times, self.alt_ft)


class Option(NamedTuple):
    """One way that a flight could go."""

    trajectory: Trajectory
    extra_minutes: float = 0.0
    """Air time beyond that of a like route with nothing in its way; never negative."""
    closed: tuple[tuple[int, int], ...] = ()
    """Periods since the Unix epoch, `from <= period < to`, in which starting could lead into an `avoid`
    storm. In order, and apart from each other."""
    storms: tuple[str, ...] = ()
    """Those that close it; then those that it meets, if it is as filed, or else those that it goes round."""
    level: int | None = None
    """The flight level to cruise at, if not the flight's own."""
    fuel_minutes: float = 0.0
    """What that level burns beyond the extra minutes, in minutes of cruise; never negative."""
    sectors: tuple[int, ...] = ()
    """Those that it goes round or under."""

    @property
    def way(self) -> tuple[str, int | None]:
        """All that an instruction says of it."""
        return self.trajectory.path.text, self.level
