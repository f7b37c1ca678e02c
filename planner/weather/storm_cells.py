"""A storm as a moving volume, and the take-off times at which a trajectory runs into it."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from planner.earth.areas import NM_PER_DEGREE, Edges, Floats, cut_at_180, edges_of, encloses, unbroken_area
from planner.events import Storm
from planner.trajectory.flying import STEP_NM
from planner.trajectory.trajectory import ALT_FT, EARLIEST, LAT, LATEST, LON, Points, Trajectory
from solver.arrays import FloatRows
from solver.runtime.jit import lean_kernel, lean_step

MOVES_FOR_SECONDS = 6 * 3600.0
"""A storm that is valid for longer stands still from then on."""
CLEARANCE_NM = 4.0
"""A trajectory that passes closer than this may count as meeting the storm. One that enters it does."""

_TOUCH_NM = 1.0
_SPANS_PER_CELL = 4
_PLACES_KEPT = 64
_STEP_DEG = 1.1 * STEP_NM / NM_PER_DEGREE
"""No step of a trajectory is as long as this."""
_START, _END, _TOP_FT, _AVOID, _EASTWARD, _NORTHWARD, _WEST, _SOUTH, _EAST, _NORTH = range(10)


class Outline:
    def __init__(self, area: BaseGeometry) -> None:
        self.area, self._bounds = area, area.bounds
        shapely.prepare(area)
        # It is asked about the same few airports for flight after flight.
        self._holds_xy = lru_cache(_PLACES_KEPT)(partial(shapely.intersects_xy, area))

    def __reduce__(self) -> tuple[type, tuple[BaseGeometry]]:
        """A copy prepares a shape of its own, because two threads cannot share one."""
        return Outline, (self.area,)

    def holds(self, lat: float, lon: float) -> bool:
        west, south, east, north = self._bounds
        return south <= lat <= north and west <= lon <= east and bool(self._holds_xy(lon, lat))


class Cell:
    """A storm for as long as it is in force. Times are Unix seconds. Cells compare by identity."""

    def __init__(self, storm: Storm, end: float) -> None:
        self.storm = storm
        self.start, self.end = storm.valid_from.timestamp(), end
        self.top_ft = math.inf if storm.top_ft is None else storm.top_ft
        self.avoid = storm.effect == "avoid"
        self.shape = unbroken_area(storm.polygons)
        """At the start. Its longitudes may run past 180 degrees."""
        self._obstacles: dict[tuple[bool, float], Outline] = {}

    @cached_property
    def velocity(self) -> tuple[float, float]:
        """Degrees of longitude and of latitude a second."""
        towards = math.radians(self.storm.moving_from_deg + 180)
        speed = self.storm.moving_kt / NM_PER_DEGREE / 3600
        return speed * math.sin(towards) / _squeeze(self.shape.centroid.y), speed * math.cos(towards)

    def offsets(self, seconds: Floats) -> Floats:
        """Shape (times, 2): how many degrees of longitude and latitude it has moved by each time."""
        return np.outer(np.clip(seconds - self.start, 0, MOVES_FOR_SECONDS), self.velocity)

    @cached_property
    def edges(self) -> Edges:
        return edges_of([self.shape])[0]

    @cached_property
    def swept(self) -> BaseGeometry:
        """Everywhere that it is at some time."""
        return cut_at_180(self._unbroken_sweep)

    @cached_property
    def _unbroken_sweep(self) -> BaseGeometry:
        if not self.storm.moving_kt:
            return self.shape
        ends = self.edges.reshape(-1, 2, 2)
        corners = np.concatenate([ends, ends + self.offsets(np.array([self.end]))], axis=1)
        strips = np.asarray(shapely.convex_hull(shapely.multipoints(corners)))
        return shapely.union_all([self.shape, *strips[shapely.area(strips) > 0]])

    def obstacle(self, hull: bool, margin_nm: float) -> Outline:
        """The swept area or its convex hull, grown by the margin: the same object at every call."""
        if (hull, margin_nm) not in self._obstacles:
            area = self._unbroken_sweep.convex_hull if hull else self._unbroken_sweep
            to_nm = NM_PER_DEGREE * np.array([self._least_squeeze, 1])
            flat = shapely.transform(area, lambda points: points * to_nm)
            grown = flat.buffer(margin_nm, join_style="mitre", mitre_limit=1.5).simplify(margin_nm / 20)
            area = cut_at_180(shapely.transform(grown, lambda points: points / to_nm))
            self._obstacles[hull, margin_nm] = Outline(area)
        return self._obstacles[hull, margin_nm]

    @cached_property
    def _least_squeeze(self) -> float:
        _, south, _, north = self._unbroken_sweep.bounds
        return _squeeze(max(-south, north))

    @cached_property
    def row(self) -> tuple[float, ...]:
        """What the kernel knows of it besides its edges."""
        west, south, east, north = self._unbroken_sweep.bounds
        up = CLEARANCE_NM / NM_PER_DEGREE
        across = up / self._least_squeeze
        box = west - across, south - up, east + across, north + up
        return self.start, self.end, self.top_ft, self.avoid, *self.velocity, *box


def _squeeze(lat: float) -> float:
    """The length of a degree of longitude, in degrees of latitude."""
    return max(math.cos(math.radians(lat)), 0.02)


class Contact(NamedTuple):
    """Starting at any time from `first` to `last`, at some allowed pace, a flight would meet the cell."""

    cell: Cell
    first: float
    last: float
    distance_nm: float
    """How much of the route is concerned."""


class Cells:
    """Cells packed together, so that one quick call tests a trajectory against them all."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = tuple(cells)
        self._rows = np.array([cell.row for cell in cells], dtype=np.float64).reshape(-1, 10)
        self._edges = np.vstack([np.zeros((0, 4)), *(cell.edges for cell in cells)])
        self._first_edge = np.cumsum([0, *(len(cell.edges) for cell in cells)], dtype=np.int64)

    def contacts(
        self, trajectory: Trajectory, first: float, last: float, last_for_reduce: float | None = None
    ) -> list[Contact]:
        """For a flight that starts between `first` and `last`. Outside those times they may be incomplete."""
        if not self.cells:
            return []
        starts = float(first), float(last), float(last if last_for_reduce is None else last_for_reduce)
        found = np.empty((_SPANS_PER_CELL * len(self.cells), 4))
        count = _find_contacts(trajectory.points, self._rows, self._first_edge, self._edges, starts, found)
        return [Contact(self.cells[int(cell)], *rest) for cell, *rest in found[:count].tolist()]


@lean_step
def _distance_nm(edges: Edges, lon: float, lat: float, squeeze: float) -> float:
    """From the point to the area; 0 inside it."""
    if encloses(edges, 0, len(edges), lon, lat):
        return 0.0
    least = np.inf
    for edge in range(len(edges)):
        x, y = (edges[edge, 0] - lon) * squeeze, edges[edge, 1] - lat
        dx, dy = (edges[edge, 2] - edges[edge, 0]) * squeeze, edges[edge, 3] - edges[edge, 1]
        along = min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-18), 0.0), 1.0)
        least = min(least, (x + along * dx) ** 2 + (y + along * dy) ** 2)
    return math.sqrt(least) * NM_PER_DEGREE


@lean_step
def _first_touch(
    row: Floats, edges: Edges, place: tuple[float, float, float, float], begin: float, stop: float
) -> float:
    """Going from `begin` to `stop` seconds of movement, when the cell first nears the place; or -1.

    The cell cannot close a gap faster than it moves, so each step may be as long as the gap allows.
    """
    lon, lat, squeeze, radius_nm = place
    nm_per_second = NM_PER_DEGREE * math.sqrt((row[_EASTWARD] * squeeze) ** 2 + row[_NORTHWARD] ** 2)
    moved = begin
    while True:
        gap_nm = _distance_nm(edges, lon - row[_EASTWARD] * moved, lat - row[_NORTHWARD] * moved, squeeze)
        gap_nm -= radius_nm
        if gap_nm <= _TOUCH_NM:
            return moved
        if not gap_nm <= nm_per_second * abs(stop - moved):
            return -1.0
        moved += math.copysign(gap_nm / nm_per_second, stop - begin)


@lean_step
def _threat(points: Points, point: int, row: Floats, edges: Edges) -> tuple[float, float, float]:
    """From when to when the cell lies on the step after the point, and the step's length, or else -1."""
    north = float(points[point + 1, LAT] - points[point, LAT])
    lat = points[point, LAT] + north / 2
    if not row[_SOUTH] <= lat <= row[_NORTH]:
        return 0.0, 0.0, -1.0
    east = float(points[point + 1, LON] - points[point, LON])
    east -= 360 * np.floor(east / 360 + 0.5)
    lon = points[point, LON] + east / 2
    lon -= 360 * np.floor((lon - row[_WEST]) / 360)
    if lon > row[_EAST] or min(points[point, ALT_FT], points[point + 1, ALT_FT]) > row[_TOP_FT]:
        return 0.0, 0.0, -1.0

    squeeze = math.cos(math.radians(lat))
    step_nm = NM_PER_DEGREE * math.sqrt((east * squeeze) ** 2 + north**2)
    place, moves = (lon, lat, squeeze, step_nm / 2), min(row[_END] - row[_START], MOVES_FOR_SECONDS)
    arrives = _first_touch(row, edges, place, 0.0, moves)
    if arrives < 0:
        return 0.0, 0.0, -1.0
    leaves = max(_first_touch(row, edges, place, moves, arrives), arrives)
    return row[_START] + arrives, row[_END] if leaves == moves else row[_START] + leaves, step_nm


@lean_step
def _box(points: Points) -> tuple[float, float, float, float]:
    west, south, east, north = 180.0, 90.0, -180.0, -90.0
    for point in range(len(points)):
        west, east = min(west, points[point, LON]), max(east, points[point, LON])
        south, north = min(south, points[point, LAT]), max(north, points[point, LAT])
    return west, south, east, north


@lean_step
def _may_meet(box: tuple[float, float, float, float], row: Floats) -> bool:
    west, south, east, north = box
    if north < row[_SOUTH] or south > row[_NORTH]:
        return False
    near_180 = east - west > 180 or row[_WEST] < -180 or row[_EAST] > 180
    return bool(near_180 or (west <= row[_EAST] and east >= row[_WEST]))


@lean_step
def _steps_away(lat: float, lon: float, row: Floats, squeeze: float) -> int:
    """So many steps from here cannot reach the cell's box, if no degree is narrower than `squeeze`."""
    past_west = lon - row[_WEST]
    past_west -= 360 * np.floor(past_west / 360)
    across = min(past_west - (row[_EAST] - row[_WEST]), 360 - past_west) * squeeze
    return int(max(row[_SOUTH] - lat, lat - row[_NORTH], across, 0.0) / _STEP_DEG)


@lean_kernel
def _find_contacts(
    points: Points,
    rows: FloatRows,
    first_edge: NDArray[np.int64],
    edges: Edges,
    starts: tuple[float, float, float],
    found: FloatRows,
) -> int:
    """Fill `found` with rows of cell, first start, last start and miles, and count them."""
    count, box = 0, _box(points)
    squeeze = max(math.cos(math.radians(max(-box[1], box[3]) + _STEP_DEG)), 0.0)
    for cell in range(len(rows)):
        row = rows[cell]
        earliest_start, latest_start = starts[0], starts[1] if row[_AVOID] else starts[2]
        if earliest_start >= row[_END] or latest_start + points[-1, LATEST] < row[_START]:
            continue
        if not _may_meet(box, row):
            continue
        own_edges, first_found, ahead = edges[first_edge[cell] : first_edge[cell + 1]], count, 0
        while ahead < len(points) - 1:
            point, away = ahead, _steps_away(points[ahead, LAT], points[ahead, LON], row, squeeze)
            ahead += max(away, 1)
            if away:
                continue
            soonest, latest = float(points[point, EARLIEST]), float(points[point + 1, LATEST])
            if earliest_start + soonest >= row[_END]:
                break
            if latest_start + latest < row[_START]:
                continue
            arrives, leaves, step_nm = _threat(points, point, row, own_edges)
            first, last = arrives - latest, leaves - soonest
            if step_nm < 0 or first > latest_start or last <= earliest_start:
                continue
            is_apart = count == first_found or last < found[count - 1, 1] or first > found[count - 1, 2]
            if is_apart and count - first_found < _SPANS_PER_CELL:
                found[count, 0], found[count, 1], found[count, 2], found[count, 3] = cell, first, last, 0.0
                count += 1
            found[count - 1, 1] = min(found[count - 1, 1], first)
            found[count - 1, 2] = max(found[count - 1, 2], last)
            found[count - 1, 3] += step_nm
    return count
