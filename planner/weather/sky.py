"""The storms in force, and what they do to sectors and airports."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import compress, pairwise

import numpy as np
import shapely
from msgspec.structs import replace
from shapely.geometry.base import BaseGeometry

from planner.airspace.navdata import Navdata
from planner.airspace.sectors import Sectors
from planner.earth.areas import Floats
from planner.events import Storm
from planner.trajectory.trajectory import Trajectory
from planner.weather.cover import (
    Shadow,
    Slices,
    cover_by_period,
    sample_points,
    shadow_of,
    share_below,
    slices_of,
)
from planner.weather.series import Issues, replaces, reported_until
from planner.weather.storm_cells import CLEARANCE_NM, Cell, Cells

BLOCKED_SHARE = 0.4
"""The share of capacity lost under a `reduce` storm. A convective SIGMET outlines an area of which
thunderstorms affect 40% or more, and traffic goes on through the rest."""


@dataclass(frozen=True)
class SkyChange:
    """What an edit to the sky touched. It is false if that is nothing."""

    cells: tuple[Cell, ...] = ()
    """Those that came, and those that went. A storm that was cut short is here as it was and as it is."""
    sectors: frozenset[int] = frozenset()
    """Those whose `sector_share` may differ."""
    airports: frozenset[str] = frozenset()
    """Those whose `instrument_spans` have been asked for, under the code given then, and may differ."""
    from_period: int = 0
    to_period: int = 0

    def __bool__(self) -> bool:
        return bool(self.cells)

    @property
    def areas(self) -> dict[Cell, BaseGeometry]:
        """Where the cells are at some time, with room for the clearance that flights keep.

        A storm that was cut short lies within what it was, and is left out.
        """
        within = {new for old, new in pairwise(self.cells) if new.storm is old.storm and new.end <= old.end}
        cells = (cell for cell in self.cells if cell not in within)
        return {cell: cell.obstacle(hull=False, margin_nm=CLEARANCE_NM + 1).area for cell in cells}

    def concerns(self, trajectory: Trajectory, first: float, last: float) -> bool:
        """Whether a flight that starts between these Unix seconds could meet one of the cells."""
        return bool(self._packed.contacts(trajectory, first, last))

    @cached_property
    def _packed(self) -> Cells:
        return Cells(self.cells)


class Sky:
    """Owns the storms: the last that it was given under each id, since versions are not its business.

    Periods are counted from the Unix epoch, and a span is `from <= period < to`.
    """

    def __init__(self, sectors: Sectors, navdata: Navdata, period_minutes: float = 1) -> None:
        self._sectors, self._navdata = sectors, navdata
        self._period_seconds = 60.0 * period_minutes
        self._storms: dict[str, Storm] = {}
        self._series: dict[str, dict[str, Storm]] = {}
        self._forecasts: dict[str, Storm] = {}
        self._cells: dict[str, Cell] = {}
        self._packed: Cells | None = None
        self._shadows: dict[int, dict[Cell, Shadow | Slices | None]] = {}
        """By sector, the `reduce` cells that reach it. Slices become a shadow when that is first needed."""
        self._reached: dict[Cell, set[int]] = {}
        self._samples: dict[int, Floats] = {}
        self._airports: dict[str, tuple[float, float]] = {}

    @property
    def storms(self) -> tuple[Storm, ...]:
        """As they were put, including those that a later issue has replaced."""
        return tuple(self._storms.values())

    @property
    def cells(self) -> Cells:
        """The storms that are in force at some time, each ending where its series moves on."""
        if self._packed is None:
            self._packed = Cells(sorted(self._cells.values(), key=lambda cell: (cell.start, cell.storm.id)))
        return self._packed

    def in_force(self, after: datetime) -> tuple[Storm, ...]:
        """Those in force or to come, less any that a later issue has replaced by then."""
        return tuple(cell.storm for cell in self.cells.cells if cell.end > after.timestamp())

    def put(self, storm: Storm) -> SkyChange:
        """Add a storm, or replace the one with its id. One with no polygons only ends its series."""
        touched = self._drop(storm.id)
        self._storms[storm.id] = storm
        if storm.coverage is not None:
            self._forecasts[storm.id] = storm
        if storm.series is not None:
            self._series.setdefault(storm.series, {})[storm.id] = storm
            touched += self._series[storm.series]
        return self._refresh([storm.id, *touched])

    def remove(self, storm_id: str) -> SkyChange:
        """Whatever the storm had replaced is in force again."""
        return self._refresh(self._drop(storm_id))

    def expire(self, now: datetime) -> SkyChange:
        """Forget the storms that are over, and those that they had replaced."""
        over = [storm for storm in self._storms.values() if storm.valid_to <= now]
        # An issue that is over must not give its predecessors back their time.
        for storm in tuple(over):
            earlier = self._series[storm.series].values() if storm.series is not None else ()
            over += [each for each in earlier if replaces(storm, each) and each.valid_to > now]
        return self._refresh([touched for storm in over for touched in self._drop(storm.id)])

    def sector_share(self, sector: int) -> list[tuple[int, int, float, str]]:
        """Spans, in order and apart, with the share of capacity left and the storm most to blame."""
        shadows = self._shadows.get(sector, {})
        for cell, shadow in shadows.items():
            if isinstance(shadow, Slices):
                if sector not in self._samples:
                    self._samples[sector] = sample_points(self._sectors.shapes[sector])
                shadows[cell] = shadow_of(shadow, self._samples[sector], self._depth(cell, sector))
        known = [shadow for shadow in shadows.values() if isinstance(shadow, Shadow)]
        spans = cover_by_period(sorted(known, key=lambda shadow: shadow.storm), self._period_seconds)
        return [
            (start, end, max(0.0, 1 - BLOCKED_SHARE * cover), storm) for start, end, cover, storm in spans
        ]

    def instrument_spans(self, airport: str) -> list[tuple[int, int, str]]:
        """Spans, in order and apart, in which the airport is under a `reduce` storm that is no forecast."""
        if airport not in self._airports:
            place = self._navdata.airport(airport)
            self._airports[airport] = place.lon, place.lat
        cells = [cell for cell in self.cells.cells if not cell.avoid and cell.storm.coverage is None]
        is_over = shapely.intersects_xy([cell.swept for cell in cells], *self._airports[airport])
        point = np.array([self._airports[airport]])
        found = (shadow_of(slices_of(cell), point, 1.0) for cell in compress(cells, is_over))
        shadows = [shadow for shadow in found if shadow]
        return [
            (start, end, storm) for start, end, _, storm in cover_by_period(shadows, self._period_seconds)
        ]

    def _drop(self, storm_id: str) -> list[str]:
        """Returns the ids whose time in force may have changed."""
        storm = self._storms.pop(storm_id, None)
        self._forecasts.pop(storm_id, None)
        if storm is None or storm.series is None:
            return [storm_id]
        series = self._series[storm.series]
        del series[storm_id]
        if not series:
            del self._series[storm.series]
        return [storm_id, *series]

    def _refresh(self, storm_ids: Iterable[str]) -> SkyChange:
        changed: list[Cell] = []
        sectors: set[int] = set()
        issues: dict[str | None, Issues] = {None: Issues(())}
        reported = reported_until(self._storms.values()) if self._forecasts else None
        for storm_id in dict.fromkeys([*storm_ids, *self._forecasts]):
            storm, old, new = self._storms.get(storm_id), self._cells.get(storm_id), None
            if storm is not None:
                if storm.series is not None and storm.series not in issues:
                    issues[storm.series] = Issues(self._series[storm.series].values())
                end = issues[storm.series].end_of(storm).timestamp()
                if reported and storm.coverage is not None:
                    storm = replace(storm, valid_from=max(storm.valid_from, reported))
                if old and old.end == end and old.storm == storm:
                    continue
                new = Cell(storm, end)
            if old:
                sectors |= self._withdraw(old)
                changed.append(old)
            if new and new.start < new.end and not new.shape.is_empty:
                sectors |= self._enter(new)
                changed.append(new)
        return self._change(changed, sectors) if changed else SkyChange()

    def _enter(self, cell: Cell) -> set[int]:
        self._cells[cell.storm.id], self._packed = cell, None
        under = [] if cell.avoid else self._sectors.touching(cell.swept).tolist()
        reached = self._reached[cell] = {sector for sector in under if self._depth(cell, sector) > 0}
        slices = slices_of(cell) if reached else None
        for sector in reached:
            self._shadows.setdefault(sector, {})[cell] = slices
        return reached

    def _withdraw(self, cell: Cell) -> set[int]:
        del self._cells[cell.storm.id]
        self._packed = None
        reached = self._reached.pop(cell)
        for sector in reached:
            del self._shadows[sector][cell]
        return reached

    def _depth(self, cell: Cell, sector: int) -> float:
        """A forecast weighs by its coverage, against that of a SIGMET."""
        each = self._sectors[sector]
        strength = 1.0 if cell.storm.coverage is None else cell.storm.coverage / BLOCKED_SHARE
        return strength * share_below(cell.top_ft, each.floor_ft, each.ceiling_ft)

    def _change(self, cells: list[Cell], sectors: set[int]) -> SkyChange:
        lon, lat = np.reshape(list(self._airports.values()), (-1, 2)).T
        under = np.zeros(len(lon), dtype=bool)
        for cell in cells:
            if not cell.avoid:
                under |= shapely.intersects_xy(cell.swept, lon, lat)
        return SkyChange(
            tuple(cells),
            frozenset(sectors),
            frozenset(code for code, is_under in zip(self._airports, under, strict=True) if is_under),
            math.floor(min(cell.start for cell in cells) / self._period_seconds),
            math.ceil(max(cell.end for cell in cells) / self._period_seconds),
        )
