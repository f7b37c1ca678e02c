"""The sectors of an airspace, and which of them holds a point."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from planner.earth.areas import Edges, Floats, edges_of, encloses
from solver.arrays import FloatRows, IntRows
from solver.by_reference import by_reference
from solver.problem import NO_SECTOR
from solver.runtime.jit import lean_kernel, lean_step

UNLIMITED_FT = 99_900.0

LAYERS = {"low": (10_000.0, 24_000.0), "high": (24_000.0, 35_000.0), "superhigh": (35_000.0, UNLIMITED_FT)}
"""The usual floor and ceiling of each layer. Below the lowest lies terminal airspace."""

_CELL_PAIRS = 150_000
"""About how many (sector, grid cell) pairs the lookup holds, whatever the size of the sectors."""
_MOST_CELLS = 1_000_000


class Sector(NamedTuple):
    """Holds `floor_ft <= altitude < ceiling_ft`. With `open_top`, also what no sector claims above that."""

    id: str
    shape: BaseGeometry
    floor_ft: float
    ceiling_ft: float
    layer: str = ""
    open_top: bool = False
    capacity: int | None = None
    """Aircraft at once, where the user gave a figure."""


@by_reference
class SectorGrid(NamedTuple):
    """A grid whose cells list the sectors that reach into them, the one with the best claim first."""

    west: float
    south: float
    cell_deg: float
    columns: int
    rows: int
    first_claim: NDArray[np.int32]
    """Shape (cells + 1,), into `claims`."""
    claims: IntRows
    """Shape (claims, 5): sector, floor, ceiling, first and end edge. No edges means it fills the cell."""
    edges: Edges


class Sectors:
    """Sectors by index. Where they overlap the smallest wins, and a point in a gap is in none."""

    def __init__(self, sectors: Sequence[Sector], *, synthetic: bool = False) -> None:
        self._sectors = tuple(sectors)
        self.synthetic = synthetic
        self.ids = tuple(sector.id for sector in sectors)
        self.layer = tuple(sector.layer for sector in sectors)
        self.floor_ft: Floats = np.array([sector.floor_ft for sector in sectors], dtype=np.float64)
        self.ceiling_ft: Floats = np.array([sector.ceiling_ft for sector in sectors], dtype=np.float64)
        self.shapes: NDArray[np.object_] = np.array([sector.shape for sector in sectors], dtype=object)
        if len({name.upper() for name in self.ids}) < len(self.ids):
            raise ValueError("two sectors have the same id")
        self._index = {f"{s.id}.{s.layer}".upper(): index for index, s in enumerate(sectors) if s.layer}
        self._index |= {name.upper(): index for index, name in enumerate(self.ids)}

    def __len__(self) -> int:
        return len(self._sectors)

    def __getitem__(self, index: int) -> Sector:
        return self._sectors[index]

    def find(self, name: str) -> int | None:
        """The index of the sector called `ID` or `ID.layer`, in either case."""
        return self._index.get(name.upper())

    def locate(self, lat: ArrayLike, lon: ArrayLike, alt_ft: ArrayLike) -> NDArray[np.int32]:
        """The index of the sector at each point, or NO_SECTOR."""
        points = np.array(np.broadcast_arrays(lat, lon, alt_ft), dtype=np.float64)
        found = np.empty(points.shape[1:], dtype=np.int32)
        _locate(self.grid, points.reshape(3, -1), found.reshape(-1))
        return found

    def touching(self, area: BaseGeometry) -> NDArray[np.intp]:
        """The sectors, of any layer, that meet the area."""
        return np.sort(self._tree.query(area, predicate="intersects"))

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    @cached_property
    def grid(self) -> SectorGrid:
        """What `sector_at` needs."""
        if not self._sectors:
            no_claims = np.zeros((0, 5), np.int32)
            return SectorGrid(0.0, 0.0, 1.0, 0, 0, np.zeros(1, np.int32), no_claims, np.zeros((0, 4)))
        frame = _Frame.around(self.shapes)
        sector, cell, on_border = _reach(frame, self.shapes)
        edges, owner = edges_of(self.shapes)
        first_edge = np.searchsorted(owner, np.arange(len(self) + 1))
        end_edge = np.where(on_border, first_edge[sector + 1], first_edge[sector])
        claims = np.column_stack(
            [sector, self.floor_ft[sector], self.ceiling_ft[sector], first_edge[sector], end_edge]
        ).astype(np.int32)

        # An open top is a second claim, weaker than every ordinary one.
        is_open = np.array([each.open_top for each in self._sectors])[sector]
        above = claims[is_open]
        above[:, 1], above[:, 2] = above[:, 2], UNLIMITED_FT
        claims, cell = np.vstack([claims, above]), np.concatenate([cell, cell[is_open]])
        is_above = np.arange(len(claims)) >= len(sector)
        order = np.lexsort((shapely.area(self.shapes)[claims[:, 0]], is_above, cell))
        first_claim = np.searchsorted(cell[order], np.arange(frame.columns * frame.rows + 1))
        return SectorGrid(*frame, first_claim.astype(np.int32), claims[order], edges)


class _Frame(NamedTuple):
    west: float
    south: float
    cell_deg: float
    columns: int
    rows: int

    @classmethod
    def around(cls, shapes: NDArray[np.object_]) -> "_Frame":
        west, south, east, north = map(float, shapely.total_bounds(shapes))
        boxes = shapely.area(shapely.envelope(shapes)).sum()
        size = float(np.sqrt(max(boxes / _CELL_PAIRS, (east - west) * (north - south) / _MOST_CELLS)))
        size = max(size, 0.05)
        return cls(west, south, size, int((east - west) / size) + 1, int((north - south) / size) + 1)

    def column(self, lon: Floats) -> NDArray[np.int64]:
        return ((lon - self.west) / self.cell_deg).astype(np.int64).clip(0, self.columns - 1)

    def row(self, lat: Floats) -> NDArray[np.int64]:
        return ((lat - self.south) / self.cell_deg).astype(np.int64).clip(0, self.rows - 1)


def _reach(
    frame: _Frame, shapes: NDArray[np.object_]
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]:
    """Every (sector, cell) pair that meets, and whether the sector's border may pass through the cell."""
    cells = frame.columns * frame.rows
    # A piece of border shorter than a cell stays within the cells at the corners of its bounding box.
    pieces, owner = edges_of(shapely.segmentize(shapes, 0.99 * frame.cell_deg))
    corners = [
        frame.row(pieces[:, y]) * frame.columns + frame.column(pieces[:, x]) for x in (0, 2) for y in (1, 3)
    ]
    border = np.unique(owner * cells + np.array(corners))

    west, south, east, north = shapely.bounds(shapes).T
    width = frame.column(east) - frame.column(west) + 1
    count = width * (frame.row(north) - frame.row(south) + 1)
    sector = np.repeat(np.arange(len(shapes)), count)
    up, across = np.divmod(np.arange(count.sum()) - (count.cumsum() - count)[sector], width[sector])
    row, column = frame.row(south)[sector] + up, frame.column(west)[sector] + across
    cell = row * frame.columns + column

    on_border = np.isin(sector * cells + cell, border, assume_unique=True)
    shapely.prepare(shapes)
    lon, lat = frame.west + (column + 0.5) * frame.cell_deg, frame.south + (row + 0.5) * frame.cell_deg
    meets = on_border | shapely.contains_xy(shapes[sector], lon, lat)
    return sector[meets], cell[meets], on_border[meets]


@lean_step
def sector_at(grid: SectorGrid, lat: float, lon: float, alt_ft: float) -> int:
    across, up = (lon - grid.west) / grid.cell_deg, (lat - grid.south) / grid.cell_deg
    if not (0 <= across < grid.columns and 0 <= up < grid.rows):
        return NO_SECTOR
    cell = int(up) * grid.columns + int(across)
    claims = grid.claims
    for claim in range(grid.first_claim[cell], grid.first_claim[cell + 1]):
        if claims[claim, 1] <= alt_ft < claims[claim, 2]:
            first, end = claims[claim, 3], claims[claim, 4]
            if first == end or encloses(grid.edges, first, end, lon, lat):
                return int(claims[claim, 0])
    return NO_SECTOR


@lean_kernel
def _locate(grid: SectorGrid, points: FloatRows, found: NDArray[np.int32]) -> None:
    for point in range(len(found)):
        found[point] = sector_at(grid, points[0, point], points[1, point], points[2, point])
