"""Where a way round may not go: into prohibited or restricted areas, or out of the sectored airspace."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from planner.airspace.navdata import Area
from planner.airspace.sectors import UNLIMITED_FT, Sector, SectorGrid, Sectors, sector_at
from planner.earth.areas import Floats, cut_at_180, unbroken_area
from planner.routing.detours import shared_ends
from planner.trajectory.flying import STEP_NM
from planner.trajectory.trajectory import ALT_FT, LAT, LON, Points, Trajectory
from solver.problem import NO_SECTOR
from solver.runtime.jit import lean_kernel

_SAMPLES_PER_STEP = round(STEP_NM)
_AREA_MARGIN_DEG = 0.012
"""More than half the mile between samples, and less than the clearance that the router keeps."""
_NEIGHBOURS_DEG = 2.0
_GAP_DEG, _BORDER_DEG = 0.3, 0.05
"""Gaps between sectors up to twice this wide are closed, and the border is drawn as roughly as that."""
_SPARE_POINTS = 1


class Confines:
    """It never changes, and threads may share it."""

    def __init__(self, areas: Sequence[Area], sectors: Sectors) -> None:
        self._charted, self._sectors = areas, sectors
        self._neighbours = lru_cache(len(areas))(self._find_neighbours)

    def areas_entered(self, way: Trajectory, usual: Trajectory) -> list[BaseGeometry]:
        """Empty if it enters none, but for those that `usual` enters on the legs that they share.

        Otherwise with their neighbours at that level, since the next attempt is likely to meet those.
        """
        entered, alt_ft = self._entered(way)
        samples = np.flatnonzero(entered != NO_SECTOR).tolist()
        if not samples:
            return []
        start, end = shared_ends(way, usual)
        excused = set(self._entered(usual)[0].tolist())
        new = range(max(start - 1, 0) * _SAMPLES_PER_STEP, len(entered) - max(end - 1, 0) * _SAMPLES_PER_STEP)
        levels_ft: dict[int, float] = {}
        for sample, area in zip(samples, entered[samples].tolist(), strict=True):
            if area not in excused or (way.path is not usual.path and sample in new):
                levels_ft.setdefault(area, alt_ft.item(sample))
        areas, found = self._areas, set(levels_ft)
        for area, level_ft in levels_ft.items():
            if level_ft >= alt_ft.max():
                near = self._neighbours(area)
                found.update(
                    near[(areas.floor_ft[near] <= level_ft) & (level_ft < areas.ceiling_ft[near])].tolist()
                )
        return [self._shapes[area] for area in sorted(found)]

    def strays(self, way: Trajectory, usual: Trajectory) -> bool:
        """Whether it flies further beyond the outer border of the sectors than `usual` does."""
        outside = self._points_outside(way)
        return outside > _SPARE_POINTS and outside > self._points_outside(usual) + _SPARE_POINTS

    @cached_property
    def outside(self) -> BaseGeometry:
        """A band along the outside of that border."""
        inside = self._inside[0].shape
        return inside.buffer(_BORDER_DEG, join_style="mitre").difference(inside)

    def _points_outside(self, trajectory: Trajectory) -> int:
        if not len(self._sectors):
            return 0
        return int((self._inside.locate(trajectory.lat, trajectory.lon, np.zeros(1)) == NO_SECTOR).sum())

    def _entered(self, trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
        """The area and the altitude at every mile or less."""
        count = (len(trajectory.points) - 1) * _SAMPLES_PER_STEP
        entered, alt_ft = np.empty(count, np.int32), np.empty(count)
        _sample(self._areas.grid, trajectory.points, entered, alt_ft)
        return entered, alt_ft

    def _find_neighbours(self, area: int) -> NDArray[np.intp]:
        return np.flatnonzero(shapely.distance(self._middles, self._middles[area]) <= _NEIGHBOURS_DEG)

    @cached_property
    def _shapes(self) -> list[BaseGeometry]:
        return [cut_at_180(unbroken_area([[area.outline]])) for area in self._charted]

    @cached_property
    def _middles(self) -> np.ndarray:
        return np.asarray(shapely.centroid(self._shapes))

    @cached_property
    def _areas(self) -> Sectors:
        """An area includes its ceiling, which a sector does not."""
        return Sectors(
            [
                Sector(str(index), shape.buffer(_AREA_MARGIN_DEG, 2), area.floor_ft, area.ceiling_ft + 1)
                for index, (area, shape) in enumerate(zip(self._charted, self._shapes, strict=True))
            ]
        )

    @cached_property
    def _inside(self) -> Sectors:
        grown = shapely.union_all(shapely.buffer(self._sectors.shapes, _GAP_DEG, quad_segs=2))
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(grown))))
        shape = filled.buffer(_BORDER_DEG - _GAP_DEG, 2).simplify(_BORDER_DEG)
        return Sectors([Sector("inside", shape, 0, UNLIMITED_FT)])


@lean_kernel
def _sample(grid: SectorGrid, points: Points, entered: NDArray[np.int32], alt_ft: Floats) -> None:
    for point in range(len(points) - 1):
        here, there = points[point], points[point + 1]
        lat, lon, alt = np.float64(here[LAT]), np.float64(here[LON]), np.float64(here[ALT_FT])
        north, up = there[LAT] - lat, there[ALT_FT] - alt
        east = (there[LON] - lon + 180) % 360 - 180
        for step in range(_SAMPLES_PER_STEP):
            sample, share = point * _SAMPLES_PER_STEP + step, step / _SAMPLES_PER_STEP
            alt_ft[sample] = alt + up * share
            entered[sample] = sector_at(
                grid, float(lat + north * share), float(lon + east * share), alt_ft[sample]
            )
