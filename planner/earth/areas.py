"""Areas on the map, as shapely geometry in (longitude, latitude) and as edges for kernels."""

from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from solver.runtime.jit import lean_step

Floats = NDArray[np.float64]

Edges = Annotated[Floats, 2]
"""Shape (edges, 4): longitude and latitude of one end, then of the other. Shells and holes alike."""

Rings = Sequence[Sequence[Sequence[float]]]
"""One polygon: its shell, then its holes, each a run of (longitude, latitude)."""

NM_PER_DEGREE = 60.04


def unbroken_area(polygons: Iterable[Rings]) -> BaseGeometry:
    """The valid area that the rings enclose. Across 180 degrees its longitudes run on, past the limit."""
    parts: list[BaseGeometry] = []
    near = None
    for polygon in polygons:
        if not polygon or len(polygon[0]) < 3:
            continue
        shell = _unwrapped(polygon[0], near)
        near = float(shell[:, 0].mean())
        holes = [_unwrapped(ring, near) for ring in polygon[1:] if len(ring) >= 3]
        drawn = shapely.Polygon(shell, holes)
        parts.append(shapely.make_valid(drawn, method="structure", keep_collapsed=False))
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def _unwrapped(ring: Sequence[Sequence[float]], near: float | None) -> Floats:
    points = np.array([point[:2] for point in ring], dtype=np.float64)
    lon = points[:, 0]
    # An edge of exactly 360 degrees is a band round the world, not a jump.
    jumps = np.where(np.abs(np.diff(lon)) == 360, 0, np.round(np.diff(lon) / 360))
    lon[1:] -= 360 * np.cumsum(jumps)
    if near is not None:
        lon -= 360 * np.round((lon.mean() - near) / 360)
    return points


def cut_at_180(area: BaseGeometry) -> BaseGeometry:
    """The same area with every longitude between -180 and 180."""
    west, _, east, _ = area.bounds
    if area.is_empty or (west >= -180 and east <= 180):
        return area
    world = shapely.box(-180, -90, 180, 90)
    pieces = shapely.get_parts([translate(area, turn).intersection(world) for turn in (-360, 0, 360)])
    return shapely.union_all(pieces[shapely.area(pieces) > 0])


def edges_of(areas: Sequence[BaseGeometry] | NDArray[np.object_]) -> tuple[Edges, NDArray[np.intp]]:
    """The edges of all the areas, in order, and for each edge the index of its area."""
    parts, area_of_part = shapely.get_parts(np.asarray(areas, dtype=object), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring_of_point[:-1] == ring_of_point[1:])
    return np.hstack([points[starts], points[starts + 1]]), area_of_part[part_of_ring[ring_of_point[starts]]]


@lean_step
def encloses(edges: Edges, first: int, end: int, lon: float, lat: float) -> bool:
    """Whether the point lies within `edges[first:end]`, by counting crossings to its east."""
    inside = False
    for edge in range(first, end):
        lat0, lat1 = edges[edge, 1], edges[edge, 3]
        if (lat0 > lat) != (lat1 > lat):
            lon0, lon1 = edges[edge, 0], edges[edge, 2]
            if lon < lon0 + (lon1 - lon0) * (lat - lat0) / (lat1 - lat0):
                inside = not inside
    return inside
