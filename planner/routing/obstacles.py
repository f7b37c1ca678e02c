"""Areas to keep out of, made ready for the search."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.navdata import Fix
from planner.routing.coordinates import fix_at
from planner.routing.network import Network, free_network
from planner.routing.search import Walls
from planner.sphere import to_vectors

_CLEARANCE_DEG = 0.02
"""About a mile. It also covers the bulge of a great circle from a side that is straight on the map."""
_LONGEST_WALL_DEG = 1.0
_CORNER_MARGIN_DEG = 0.15
_MOST_CORNERS = 200


class Obstacles:
    """Shapes in longitude and latitude. One that spans 180 degrees may be split there, or run past it."""

    def __init__(self, shapes: Sequence[BaseGeometry]) -> None:
        valid = shapely.make_valid(np.array(shapes, object))
        grown = shapely.buffer(valid, _CLEARANCE_DEG, cap_style="square", join_style="mitre")
        self._area = shapely.union_all(grown)
        self._parts = [part for part in shapely.get_parts(self._area) if not part.is_empty]
        self.walls = _walls([ring for part in self._parts for ring in shapely.get_rings(part)])

    def cover(self, fix: Fix) -> bool:
        return bool(shapely.intersects_xy(self._area, [fix.lon - 360, fix.lon, fix.lon + 360], fix.lat).any())

    @cached_property
    def corners(self) -> Network:
        """Turning points just outside the shapes, for where the airways are too sparse to lead round them."""
        margin = _CORNER_MARGIN_DEG
        hulls = shapely.buffer(shapely.convex_hull(np.array(self._parts, object)), margin, join_style="mitre")
        outlines = shapely.segmentize(shapely.simplify(hulls, margin / 2), 4 * _LONGEST_WALL_DEG)
        points = np.unique(shapely.get_coordinates(outlines), axis=0)
        kept = points[:: len(points) // _MOST_CORNERS + 1]
        return free_network([fix_at(lat, lon) for lon, lat in kept.tolist() if abs(lat) < 90])


def _walls(rings: Sequence[BaseGeometry]) -> Walls:
    corners, centres, reach = [np.empty((0, 3))], [], []
    for ring in rings:
        lon, lat = shapely.get_coordinates(shapely.segmentize(ring, _LONGEST_WALL_DEG)).T
        corners.append(to_vectors(lat, lon))
        centres.append(to_vectors((lat.min() + lat.max()) / 2, (lon.min() + lon.max()) / 2))
        reach.append(np.linalg.norm(corners[-1] - centres[-1], axis=1).max() + np.radians(_CLEARANCE_DEG))
    first = np.cumsum([len(ring) for ring in corners], dtype=np.int64)
    return Walls(
        np.concatenate(corners), first, np.array(centres).reshape(-1, 3), np.array(reach, np.float64)
    )
