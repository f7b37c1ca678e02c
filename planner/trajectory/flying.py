"""Flies paths: climb, cruise and descent in the wind at three speeds, cut into legs by sector."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.airspace.path import Path
from planner.airspace.sectors import SectorGrid, Sectors, sector_at
from planner.airspace.sphere import to_vectors
from planner.earth.areas import NM_PER_DEGREE, Floats
from planner.earth.wind import Wind, wind_at
from planner.trajectory.aircraft import (
    CLIMB_KT,
    CLIMB_NM,
    CRUISE_KT,
    DESCENT_KT,
    DESCENT_NM,
    FASTEST,
    LEVEL_STEP_FT,
    SLOWEST,
    Fleet,
)
from planner.trajectory.trajectory import ALT_FT, EARLIEST, LAT, LATEST, LON, SECONDS, Points, Trajectory
from solver.arrays import FloatRows, IntRows
from solver.by_reference import by_reference
from solver.problem import LEAST, MOST, NO_SECTOR, NOMINAL, SECTOR, Legs
from solver.runtime.jit import lean_kernel, lean_step

STEP_NM = 6.0
"""The longest step between flown points."""
HOLDING_MINUTES = 9.0
"""How long the last leg may be stretched, beyond what slowing down gives."""

_APPROACH_NM = 30.0
_LEVEL_SHARE = 0.25
"""A flight that filed no level climbs only so high that this much of its way is level."""
_SETTLED_FT = 28_000.0
"""A flight reported this high, that filed no level, is taken to be at its cruising level."""
_CLIMB_STRETCH = 1.25
"""But it is still climbing within so many times the still-air length of that climb from its origin."""
_STEP_DOWN_FT_PER_NM = 300.0
_LEAST_GROUND_SPEED_KT = 40.0
_NM_PER_RADIAN = math.degrees(NM_PER_DEGREE)

_MODEL, _START_FT, _END_FT, _FILED_FT, _AIRBORNE, _UNIX_SECONDS, _APPROACH, _OUT_NM = range(8)
_USUAL_FT, _CEILING_FT = 8, 9


class Sortie(NamedTuple):
    """All that decides how a path is flown. A `filed_ft` of 0 leaves the level to be chosen."""

    model: int
    start_ft: float
    end_ft: float
    filed_ft: float = 0.0
    airborne: bool = False
    unix_seconds: float = 0.0
    approach_minutes: float = 0.0
    """Added over the last 30 nm, for the vectors and the pattern that no route shows."""
    out_nm: float = math.inf
    """For one in the air: how far it is from its origin."""


@by_reference
class _Batch(NamedTuple):
    """Flights' inputs and outputs, each flight's rows straight after those of the one before."""

    sorties: FloatRows
    """Shape (flights, 10): a Sortie, then the model's usual level and ceiling."""
    first_corner: NDArray[np.int64]
    corners: FloatRows
    """Shape (corners, 3): unit vectors from the centre of the earth."""
    arcs: Floats
    """Radians from each corner to the next; 0 at a destination."""
    first_point: NDArray[np.int64]
    """For each corner, the flown point that lies on it."""
    points: Points
    legs: IntRows
    """A flight has room for a leg for each of its points, in the same rows."""
    leg_count: NDArray[np.int64]
    air_seconds: Floats


def fly(
    paths: Sequence[Path],
    sorties: Sequence[Sortie],
    fleet: Fleet,
    wind: Wind,
    sectors: Sectors,
    period_minutes: float,
) -> list[Trajectory]:
    """Most of the work is done without the GIL, so several threads may each fly a batch."""
    if not paths:
        return []
    batch = _pack(paths, sorties, fleet)
    period_seconds = 60.0 * period_minutes
    _fly_batch(batch, fleet.tables, wind, sectors.grid, period_seconds)
    bounds, minutes = batch.first_point[batch.first_corner].tolist(), (batch.air_seconds / 60).tolist()
    results = zip(paths, bounds, bounds[1:], batch.leg_count.tolist(), minutes, strict=False)
    # Copies, so that one long-lived trajectory does not keep its whole batch in memory.
    return [
        Trajectory(path, batch.legs[at : at + n].copy(), batch.points[at:end].copy(), period_seconds, air)
        for path, at, end, n, air in results
    ]


def _pack(paths: Sequence[Path], sorties: Sequence[Sortie], fleet: Fleet) -> _Batch:
    corners = to_vectors(
        np.concatenate([path.lat for path in paths]), np.concatenate([path.lon for path in paths])
    )
    first_corner = np.cumsum([0] + [len(path.lat) for path in paths], dtype=np.int64)
    chords = np.linalg.norm(np.diff(corners, axis=0, append=corners[-1:]), axis=1)
    arcs = 2 * np.arcsin(np.minimum(chords / 2, 1))
    arcs[first_corner[1:] - 1] = 0
    first_point = np.zeros(len(arcs) + 1, np.int64)
    np.cumsum((arcs * _NM_PER_RADIAN / STEP_NM).astype(np.int64) + 1, out=first_point[1:])
    rows = [(*each, fleet.usual_level_ft[each.model], fleet.ceiling_ft[each.model]) for each in sorties]
    return _Batch(
        np.array(rows, dtype=np.float64),
        first_corner,
        corners,
        arcs,
        first_point,
        points=np.empty((first_point[-1], 6), np.float32),
        legs=np.empty((first_point[-1], 4), np.int32),
        leg_count=np.empty(len(paths), np.int64),
        air_seconds=np.empty(len(paths)),
    )


@lean_kernel
def _fly_batch(
    batch: _Batch, tables: Annotated[Floats, 3], wind: Wind, grid: SectorGrid, period_seconds: float
) -> None:
    for flight in range(len(batch.sorties)):
        first = batch.first_point[batch.first_corner[flight]]
        end = batch.first_point[batch.first_corner[flight + 1]]
        points, legs = batch.points[first:end], batch.legs[first:end]
        _integrate(batch, flight, tables[int(batch.sorties[flight, _MODEL])], wind, points)
        batch.air_seconds[flight] = points[-1, SECONDS]
        batch.leg_count[flight] = _cut_into_legs(points, grid, period_seconds, legs)
        _retime(points, legs, batch.leg_count[flight], period_seconds)


@lean_step
def _at_level(table: Floats, row: int, alt_ft: float) -> float:
    place = min(max(alt_ft / LEVEL_STEP_FT, 0.0), table.shape[1] - 1.001)
    below = int(place)
    return float(table[row, below] + (table[row, below + 1] - table[row, below]) * (place - below))


@lean_step
def _level_at(table: Floats, row: int, distance_nm: float) -> float:
    """The inverse of `_at_level`, for a row of distances."""
    below, above = 0, table.shape[1] - 1
    while above - below > 1:
        middle = (below + above) // 2
        if table[row, middle] <= distance_nm:
            below = middle
        else:
            above = middle
    share = (distance_nm - table[row, below]) / (table[row, above] - table[row, below])
    return float((below + share) * LEVEL_STEP_FT)


@lean_step
def _cruising_level(sortie: Floats, table: Floats, total_nm: float, eastbound: bool) -> float:
    """As filed, or the highest level that suits the type, the distance and the direction of flight."""
    start_ft, end_ft = float(sortie[_START_FT]), float(sortie[_END_FT])
    if sortie[_FILED_FT] > 0:
        return float(max(min(sortie[_FILED_FT], max(sortie[_CEILING_FT], start_ft)), end_ft))
    is_climbing = sortie[_OUT_NM] < _CLIMB_STRETCH * _at_level(table, CLIMB_NM, start_ft)
    if sortie[_AIRBORNE] and start_ft >= _SETTLED_FT and not is_climbing:
        return start_ft
    spare_nm = (1 - _LEVEL_SHARE) * total_nm
    spare_nm += _at_level(table, CLIMB_NM, start_ft) + _at_level(table, DESCENT_NM, end_ft)
    level = int(min(sortie[_USUAL_FT] / LEVEL_STEP_FT + 1, sortie[_CEILING_FT] / LEVEL_STEP_FT))
    # Eastbound flights take odd thousands of feet, westbound ones even.
    if (level % 2 == 1) != eastbound:
        level -= 1
    while level > 3 and table[CLIMB_NM, level] + table[DESCENT_NM, level] > spare_nm:
        level -= 2
    lowest = max(start_ft if sortie[_AIRBORNE] else start_ft + 2000, end_ft + 2000)
    return max(level * LEVEL_STEP_FT, lowest)


class _Profile(NamedTuple):
    """Altitude by distance. It is the same at all three speeds, so all cross the same sectors."""

    total_nm: float
    start_ft: float
    cruise_ft: float
    end_ft: float
    climbed_nm: float
    """Where the start, the cruising level and the end lie in the model's rows of distances."""
    top_of_climb_nm: float
    top_of_descent_nm: float
    landed_nm: float
    steepening: float
    """Above 1 for a flight that is reported too high to come down at its usual rate."""


@lean_step
def _profile(sortie: Floats, table: Floats, total_nm: float, eastbound: bool) -> _Profile:
    start_ft, end_ft = float(sortie[_START_FT]), float(sortie[_END_FT])
    cruise_ft = _cruising_level(sortie, table, total_nm, eastbound)
    landed_nm = _at_level(table, DESCENT_NM, end_ft)
    return _Profile(
        total_nm,
        start_ft,
        cruise_ft,
        end_ft,
        _at_level(table, CLIMB_NM, start_ft),
        _at_level(table, CLIMB_NM, cruise_ft),
        _at_level(table, DESCENT_NM, max(cruise_ft, start_ft)),
        landed_nm,
        max(1.0, (_at_level(table, DESCENT_NM, start_ft) - landed_nm) / max(total_nm, 1e-6)),
    )


@lean_step
def _altitude(profile: _Profile, table: Floats, flown_nm: float) -> tuple[float, int]:
    """Feet after so many miles, and the row of speeds for that phase of flight."""
    alt_ft, phase = max(profile.cruise_ft, profile.start_ft - _STEP_DOWN_FT_PER_NM * flown_nm), CRUISE_KT
    if profile.climbed_nm + flown_nm < profile.top_of_climb_nm:
        alt_ft, phase = _level_at(table, CLIMB_NM, profile.climbed_nm + flown_nm), CLIMB_KT
    to_go_nm = profile.landed_nm + (profile.total_nm - flown_nm) * profile.steepening
    if to_go_nm < profile.top_of_descent_nm:
        descending_ft = _level_at(table, DESCENT_NM, to_go_nm)
        if descending_ft < alt_ft:
            alt_ft, phase = descending_ft, DESCENT_KT
    return alt_ft, phase


@lean_step
def _step_seconds(step_nm: float, true_kt: float, tail_kt: float, cross_kt: float) -> float:
    ground_kt = math.sqrt(max(true_kt * true_kt - cross_kt * cross_kt, 0.0)) + tail_kt
    return 3600 * step_nm / max(ground_kt, _LEAST_GROUND_SPEED_KT)


@lean_step
def _integrate(batch: _Batch, flight: int, table: Floats, wind: Wind, points: Points) -> None:
    """Fill in the points, with the times at the fastest and slowest speeds as EARLIEST and LATEST."""
    sortie, corners = batch.sorties[flight], batch.corners
    origin, destination = batch.first_corner[flight], batch.first_corner[flight + 1] - 1
    total_nm = 0.0
    for corner in range(origin, destination):
        total_nm += batch.arcs[corner] * _NM_PER_RADIAN
    eastbound = corners[origin, 0] * corners[destination, 1] >= corners[origin, 1] * corners[destination, 0]
    profile = _profile(sortie, table, total_nm, eastbound)

    point, flown_nm, nominal, fastest, slowest = 0, 0.0, 0.0, 0.0, 0.0
    for corner in range(origin, destination + 1):
        arc, steps = batch.arcs[corner], batch.first_point[corner + 1] - batch.first_point[corner]
        step_nm = arc * _NM_PER_RADIAN / steps
        # Along a great circle the place (x, y, z) and the direction (u, v, w) turn together.
        x, y, z = corners[corner, 0], corners[corner, 1], corners[corner, 2]
        ahead, cos, sin = min(corner + 1, destination), math.cos(arc), max(math.sin(arc), 1e-12)
        u = (corners[ahead, 0] - x * cos) / sin
        v = (corners[ahead, 1] - y * cos) / sin
        w = (corners[ahead, 2] - z * cos) / sin
        cos, sin = math.cos(arc / steps), math.sin(arc / steps)
        for _ in range(steps):
            lat, lon = math.degrees(math.asin(min(max(z, -1.0), 1.0))), math.degrees(math.atan2(y, x))
            points[point, LAT], points[point, LON] = lat, lon
            points[point, ALT_FT] = _altitude(profile, table, flown_nm)[0]
            points[point, SECONDS], points[point, EARLIEST], points[point, LATEST] = nominal, fastest, slowest

            alt_ft, phase = _altitude(profile, table, flown_nm + step_nm / 2)
            east_kt, north_kt = wind_at(wind, lat, lon, alt_ft, sortie[_UNIX_SECONDS] + nominal)
            radius = max(math.sqrt(x * x + y * y), 1e-9)
            east, north = (x * v - y * u) / radius, w / radius
            tail_kt, cross_kt = east_kt * east + north_kt * north, east_kt * north - north_kt * east
            true_kt = _at_level(table, phase, alt_ft)
            flown_nm += step_nm
            approach_nm = min(max(flown_nm - (total_nm - _APPROACH_NM), 0.0), step_nm)
            vectors = 60 * sortie[_APPROACH] * approach_nm / _APPROACH_NM
            nominal += vectors + _step_seconds(step_nm, true_kt, tail_kt, cross_kt)
            fast_kt, slow_kt = (
                true_kt * _at_level(table, FASTEST, alt_ft),
                true_kt * _at_level(table, SLOWEST, alt_ft),
            )
            fastest += vectors + _step_seconds(step_nm, fast_kt, tail_kt, cross_kt)
            slowest += vectors + _step_seconds(step_nm, slow_kt, tail_kt, cross_kt)

            x, u = x * cos + u * sin, u * cos - x * sin
            y, v = y * cos + v * sin, v * cos - y * sin
            z, w = z * cos + w * sin, w * cos - z * sin
            point += 1


@lean_step
def _between(points: Points, point: int, share: float, column: int) -> float:
    return float(points[point, column] + share * (points[point + 1, column] - points[point, column]))


@lean_step
def _cut_into_legs(points: Points, grid: SectorGrid, period_seconds: float, legs: Legs) -> int:
    """Give each period to the sector that holds the aircraft in the middle of it, and count the legs.

    Time to be gained or lost is rounded as a running total, so that no error builds up along the route.
    """
    periods = max(1, int(points[-1, SECONDS] / period_seconds + 0.5))
    leg, point, gained, lost = -1, 0, 0, 0
    for period in range(periods):
        middle = (period + 0.5) * period_seconds
        while point + 2 < len(points) and points[point + 1, SECONDS] < middle:
            point += 1
        step_seconds = max(float(points[point + 1, SECONDS] - points[point, SECONDS]), 1e-6)
        share = min((middle - points[point, SECONDS]) / step_seconds, 1.0)
        sector = NO_SECTOR
        if period < periods - 1:
            east = (points[point + 1, LON] - points[point, LON] + 180.0) % 360.0 - 180.0
            lon = (points[point, LON] + share * east + 180.0) % 360.0 - 180.0
            sector = sector_at(
                grid, _between(points, point, share, LAT), lon, _between(points, point, share, ALT_FT)
            )
        # The last row is kept free for the leg in no sector.
        has_room = leg + 2 < len(legs) or period == periods - 1
        if leg < 0 or (sector != legs[leg, SECTOR] and has_room):
            leg += 1
            legs[leg, SECTOR], legs[leg, LEAST], legs[leg, NOMINAL], legs[leg, MOST] = sector, 0, 0, 0
        nominal = _between(points, point, share, SECONDS)
        gain = int((nominal - _between(points, point, share, EARLIEST)) / period_seconds + 0.5) - gained
        loss = int((_between(points, point, share, LATEST) - nominal) / period_seconds + 0.5) - lost
        gain, loss = (1 if gain > 0 and legs[leg, LEAST] > 0 else 0), max(loss, 0)
        legs[leg, LEAST] += 1 - gain
        legs[leg, NOMINAL] += 1
        legs[leg, MOST] += 1 + loss
        gained, lost = gained + gain, lost + loss
    legs[leg, MOST] += int(60 * HOLDING_MINUTES / period_seconds + 0.5)
    return leg + 1


@lean_step
def _retime(points: Points, legs: Legs, leg_count: int, period_seconds: float) -> None:
    """Restate the points' times in terms of the rounded legs, which are what the solver chooses among."""
    air_seconds = float(points[-1, SECONDS])
    leg, least, nominal, most = 0, 0, 0, 0
    for point in range(len(points)):
        seconds = float(points[point, SECONDS])
        while leg + 1 < leg_count and seconds >= (nominal + legs[leg, NOMINAL]) * period_seconds:
            least, nominal, most = (
                least + legs[leg, LEAST],
                nominal + legs[leg, NOMINAL],
                most + legs[leg, MOST],
            )
            leg += 1
        entered = nominal * period_seconds
        lasts = (
            legs[leg, NOMINAL] * period_seconds if leg + 1 < leg_count else max(air_seconds - entered, 1e-6)
        )
        share = 1.0 if point + 1 == len(points) else (seconds - entered) / lasts
        points[point, EARLIEST] = (least + share * legs[leg, LEAST]) * period_seconds
        points[point, SECONDS] = (nominal + share * legs[leg, NOMINAL]) * period_seconds
        points[point, LATEST] = (most + share * legs[leg, MOST]) * period_seconds
