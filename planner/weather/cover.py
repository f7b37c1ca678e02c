"""How much of a sector, and when an airport, lies under storms."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from planner.earth.areas import Edges, Floats, encloses
from planner.weather.storm_cells import MOVES_FOR_SECONDS, Cell
from solver.arrays import FloatRows
from solver.runtime.jit import lean_kernel

SLICE_SECONDS = 900.0
"""For each quarter hour of the clock, a moving storm is taken to be where it is in the middle of it."""
TRAFFIC_TOP_FT = 43_000.0
"""A storm this high fills a sector that has no ceiling."""

_SAMPLES = 256
_GOLDEN = (math.sqrt(5) - 1) / 2

_Depths = Annotated[NDArray[np.float32], 2]


class Slices(NamedTuple):
    """One cell's time, in parts for each of which it is taken to stand still."""

    cell: Cell
    starts: Floats
    ends: Floats
    offsets: Floats


class Shadow(NamedTuple):
    """What one cell does to some points, over one or more slices of time."""

    storm: str
    starts: Floats
    ends: Floats
    depth: NDArray[np.float32]
    """Shape (slices, points): the share of the column of air over each point that the cell fills."""


def sample_points(shape: BaseGeometry) -> Floats:
    """Shape (points, 2): longitudes and latitudes spread evenly over the shape."""
    parts = shapely.get_parts(shape)
    points = []
    for part, (west, south, east, north) in zip(parts, shapely.bounds(parts), strict=True):
        count = min(math.ceil(_SAMPLES * (east - west) * (north - south) / shape.area), 64 * _SAMPLES)
        turns = np.arange(count) + 0.5
        lon, lat = west + (east - west) * turns / count, south + (north - south) * (turns * _GOLDEN % 1)
        points.append(np.column_stack([lon, lat])[shapely.contains_xy(part, lon, lat)])
    found = np.vstack(points)
    return found if len(found) else shapely.get_coordinates(shape.representative_point())


def share_below(top_ft: float, floor_ft: float, ceiling_ft: float) -> float:
    """How much of a sector's depth lies under a storm's tops."""
    used_ft = min(ceiling_ft, max(TRAFFIC_TOP_FT, floor_ft + 5000)) - floor_ft
    return min(max((top_ft - floor_ft) / used_ft, 0.0), 1.0)


def slices_of(cell: Cell) -> Slices:
    stops = min(cell.end, cell.start + MOVES_FOR_SECONDS) if cell.storm.moving_kt else cell.start
    quarters = range(int(cell.start // SLICE_SECONDS) + 1, math.ceil(stops / SLICE_SECONDS))
    last = [stops] if cell.start < stops < cell.end else []
    times = np.array([cell.start, *(quarter * SLICE_SECONDS for quarter in quarters), *last, cell.end])
    return Slices(cell, times[:-1], times[1:], cell.offsets((times[:-1] + times[1:]) / 2))


def shadow_of(slices: Slices, points: Floats, depth: float) -> Shadow | None:
    """None if the cell is never over any of the points."""
    cell, starts, ends, offsets = slices
    filled = np.zeros((len(offsets), len(points)), np.float32)
    is_met = _fill(cell.edges, offsets, points, depth, filled)
    return Shadow(cell.storm.id, starts, ends, filled) if is_met else None


def cover_by_period(shadows: Sequence[Shadow], period_seconds: float) -> list[tuple[int, int, float, str]]:
    """Spans of periods with the share of the volume that is filled, and the storm that fills most.

    The spans are in order and do not overlap. Air that is in two storms counts once.
    """
    if not shadows:
        return []
    depth = np.concatenate([shadow.depth for shadow in shadows])
    storms = [shadow.storm for shadow in shadows for _ in range(len(shadow.starts))]
    starts = np.floor(np.concatenate([shadow.starts for shadow in shadows]) / period_seconds)
    ends = np.ceil(np.concatenate([shadow.ends for shadow in shadows]) / period_seconds)
    own_share = depth.mean(axis=1)
    matters = own_share > 0
    cuts = sorted({*starts[matters].tolist(), *ends[matters].tolist()})
    times = np.array(cuts[:-1])
    deepest, most = np.zeros((len(times), depth.shape[1]), np.float32), np.full(len(times), -1, np.int64)
    _overlay(depth, own_share, starts, ends, times, deepest, most)

    spans: list[tuple[int, int, float, str]] = []
    shares = deepest.mean(axis=1).tolist()
    for (start, end), share, row in zip(pairwise(map(int, cuts)), shares, most.tolist(), strict=True):
        if row >= 0:
            if spans and spans[-1][1:] == (start, share, storms[row]):
                start = spans.pop()[0]
            spans.append((start, end, share, storms[row]))
    return spans


@lean_kernel
def _overlay(
    depth: _Depths,
    own_share: NDArray[np.float32],
    starts: Floats,
    ends: Floats,
    times: Floats,
    deepest: _Depths,
    most: NDArray[np.int64],
) -> None:
    """For each time, the greatest depth at each point, and the slice in force that fills most, if any."""
    for time in range(len(times)):
        for row in range(len(depth)):
            if own_share[row] > 0 and starts[row] <= times[time] < ends[row]:
                if most[time] < 0 or own_share[row] > own_share[most[time]]:
                    most[time] = row
                for point in range(depth.shape[1]):
                    deepest[time, point] = max(deepest[time, point], depth[row, point])


@lean_kernel
def _fill(
    edges: Edges,
    offsets: FloatRows,
    points: FloatRows,
    depth: float,
    filled: _Depths,
) -> bool:
    """Returns whether it has filled any."""
    west, south, north, is_met = np.inf, np.inf, -np.inf, False
    for edge in range(len(edges)):
        west = min(west, edges[edge, 0])
        south, north = min(south, edges[edge, 1]), max(north, edges[edge, 1])
    for time in range(len(offsets)):
        for point in range(len(points)):
            lon, lat = points[point, 0] - offsets[time, 0], points[point, 1] - offsets[time, 1]
            if not south <= lat <= north:
                continue
            if not west <= lon < west + 360:
                lon -= 360 * np.floor((lon - west) / 360)
            if encloses(edges, 0, len(edges), lon, lat):
                filled[time, point], is_met = depth, True
    return is_met
