"""What the weather does to one flight's route, and which ways round are worth offering."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from planner.events import FlightPlan
from planner.storm_cells import CLEARANCE_NM, Cell, Cells, Contact
from planner.trajectory import Option, Trajectory

NEAR_NM, WIDE_NM = CLEARANCE_NM + 2, 40.0
"""The margins of the two ways round. The wide one keeps traffic from piling up on the storm's edge."""
LIKELY_HOLD_SECONDS = 1800.0
"""Ways round are chosen for the storms met with a hold of up to this."""

_GRAZE_NM = 20.0
"""Less than this in `reduce` storms is not worth a reroute, and a reroute must save at least as much."""
_WORTHWHILE_MINUTES, _WORTHWHILE_SHARE = 15.0, 0.1
"""A way round `reduce` storms alone may add so many minutes, and that share of the air time."""
_LEAST_EXTRA_MINUTES = 0.1
"""So that the filed route wins when nothing is in its way."""
_MOST_ATTEMPTS = 4

Detour = Callable[[Sequence[BaseGeometry]], Trajectory | None]
"""Flies the flight round some obstacles."""


class Window(NamedTuple):
    """When a flight may start, in Unix seconds: whole periods, with one to spare at the end."""

    first: float
    likely: float
    last: float
    period_seconds: float

    @classmethod
    def of(cls, plan: FlightPlan, max_hold_minutes: float, period_seconds: float) -> "Window":
        start = (plan.position.time if plan.position else plan.departure).timestamp()
        first = start // period_seconds * period_seconds
        last = first + 2 * period_seconds + (0 if plan.position else 60 * max_hold_minutes)
        return cls(first, min(last, first + LIKELY_HOLD_SECONDS), last, period_seconds)

    def contacts(self, trajectory: Trajectory, cells: Cells) -> list[Contact]:
        return cells.contacts(trajectory, self.first, self.last, self.likely)

    def closed(self, contacts: Iterable[Contact]) -> tuple[tuple[int, int], ...]:
        """A period is closed if starting at any moment of it could lead into an `avoid` storm."""
        spans: list[tuple[int, int]] = []
        for first, last in sorted((each.first, each.last) for each in contacts if each.cell.avoid):
            start, end = math.floor(first / self.period_seconds), math.ceil(last / self.period_seconds)
            if spans and start <= spans[-1][1]:
                start, end = spans[-1][0], max(spans.pop()[1], end)
            spans.append((start, end))
        return tuple(spans)

    def open_periods(self, closed: Iterable[tuple[int, int]]) -> int:
        """A bit for each period of the window, from the lowest up, set if that period is open."""
        first, count = (
            round(self.first / self.period_seconds),
            round((self.last - self.first) / self.period_seconds),
        )
        bits = (1 << count) - 1
        for start, end in closed:
            bits &= ~((1 << min(max(end - first, 0), count)) - (1 << min(max(start - first, 0), count)))
        return bits


def assessed(
    trajectory: Trajectory, contacts: list[Contact], window: Window, extra_minutes: float = 0
) -> Option:
    """A route with the times that it is closed, and the storms that it meets."""
    if not contacts:
        return Option(trajectory, extra_minutes)
    in_order = sorted(contacts, key=lambda each: (not each.cell.avoid, each.first if each.cell.avoid else 0))
    return Option(trajectory, extra_minutes, window.closed(contacts), _ids(each.cell for each in in_order))


def route_options(filed: Trajectory, cells: Cells, window: Window, detour: Detour) -> tuple[Option, ...]:
    """The route as filed, then up to two ways round, each open when it is closed or less in the weather."""
    contacts = window.contacts(filed, cells)
    options = [assessed(filed, contacts, window)]
    prompts = _in_the_way(contacts, window) or [each.cell for each in contacts if each.cell.avoid][:1]
    if not prompts:
        return tuple(options)
    search = _Search(
        filed, cells, window, detour, window.open_periods(options[0].closed), _exposure_nm(contacts)
    )
    near = search.way_round(prompts, NEAR_NM)
    must_avoid = [cell for cell in prompts if cell.avoid]
    # Storms that must be avoided may leave a way round, even where those that need not be leave none.
    if must_avoid and not (near and search.opens(near)):
        search, prompts = search._replace(only_avoid=True), must_avoid
        near = search.way_round(prompts, NEAR_NM) or search.way_round(prompts, NEAR_NM, hull=False) or near
    if near:
        wide = search.way_round(prompts, WIDE_NM)
        is_new = wide and wide.trajectory.path.text != near.trajectory.path.text
        options += [near, wide] if wide and is_new else [near]
    return tuple(options)


def _ids(cells: Iterable[Cell]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(cell.storm.id for cell in cells))


def _exposure_nm(contacts: Iterable[Contact]) -> float:
    return sum(each.distance_nm for each in contacts if not each.cell.avoid)


def _in_the_way(contacts: list[Contact], window: Window) -> list[Cell]:
    is_exposed = _exposure_nm(contacts) >= _GRAZE_NM
    met = (each.cell for each in contacts if (each.first < window.likely if each.cell.avoid else is_exposed))
    return list(dict.fromkeys(met))


class _Search(NamedTuple):
    filed: Trajectory
    cells: Cells
    window: Window
    detour: Detour
    filed_open: int
    filed_exposure_nm: float
    only_avoid: bool = False

    def opens(self, option: Option) -> bool:
        """Whether it may be started at some time when the filed route may not."""
        return bool(self.window.open_periods(option.closed) & ~self.filed_open)

    def way_round(self, prompts: list[Cell], margin_nm: float, hull: bool = True) -> Option | None:
        """Going round one storm may lead into another, which then joins the obstacles."""
        obstacles = {cell: self._obstacle(cell, margin_nm, hull) for cell in prompts}
        best, best_rank, tried = None, (math.inf, math.inf), 0
        for _ in range(_MOST_ATTEMPTS):
            rounded = {cell: area for cell, area in obstacles.items() if area is not None}
            if len(rounded) == tried:
                break
            tried = len(rounded)
            in_order = sorted(rounded, key=lambda cell: cell.storm.id)
            trajectory = self.detour([rounded[cell] for cell in in_order])
            if trajectory is None:
                break
            extra = max(trajectory.air_minutes - self.filed.air_minutes, _LEAST_EXTRA_MINUTES)
            is_worthwhile = extra <= _WORTHWHILE_MINUTES + _WORTHWHILE_SHARE * self.filed.air_minutes
            if not is_worthwhile and not any(cell.avoid for cell in rounded):
                break
            contacts = self.window.contacts(trajectory, self.cells)
            storms = _ids([*(each.cell for each in contacts if each.cell.avoid), *rounded])
            option = Option(trajectory, extra, self.window.closed(contacts), storms)
            open_periods, exposure_nm = self.window.open_periods(option.closed), _exposure_nm(contacts)
            is_calmer = is_worthwhile and exposure_nm <= self.filed_exposure_nm - _GRAZE_NM
            # Sooner open is better; the lowest set bit tells when.
            rank = open_periods & -open_periods, exposure_nm
            if open_periods and (self.opens(option) or is_calmer) and rank < best_rank:
                best, best_rank = option, rank
            for cell in _in_the_way(contacts, self.window):
                if cell not in obstacles and (cell.avoid or not (self.only_avoid or (best and is_calmer))):
                    obstacles[cell] = self._obstacle(cell, margin_nm, hull)
        return best

    def _obstacle(self, cell: Cell, margin_nm: float, hull: bool) -> BaseGeometry | None:
        """The fullest outline of the cell that holds neither end of the flight. None if it is over one."""
        outlines = [(hull, margin_nm), (hull, NEAR_NM)]
        if cell.avoid:
            outlines += [(False, NEAR_NM), (False, 0.5)]
        path = self.filed.path
        for outline in dict.fromkeys(outlines):
            area = cell.obstacle(*outline)
            if not any(shapely.intersects_xy(area, path.lon[end], path.lat[end]) for end in (0, -1)):
                return area
        return None
