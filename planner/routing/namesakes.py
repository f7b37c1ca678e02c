"""Settles which place each name of a route means, or that it means none on the chart.

Names repeat round the world, and the chart has only some of it. Wrong places can lie close together and so
vouch for each other, so the route is judged whole: as the cheapest way from end to end, where leaving out
a run of names costs what a real detour could be expected to add.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from planner.airspace.navdata import Fix
from planner.airspace.path import Path
from planner.airspace.sphere import distance_nm
from planner.routing.lines import Line
from planner.routing.tokens import Gap, Point

Element = Point | Line | Gap
Step = Fix | Line | Gap

_STRAY_NM, _STRAY_SHARE = 200.0, 0.5
"""A detour of this length, and this share of the direct way, has gone to some other place."""

_MOST_SHARE_ABROAD_NM = 300.0
"""Caps the share for a flight with a foreign end, whose legs are long and whose names are often uncharted."""
_ON_ITS_AIRWAY_NM, _CHARTED_NM = 500.0, 100.0
"""How much more detour each name vouches for, if it is on the airway beside it or is at least a fix."""
_LONGEST_RUN = 40
_UNIQUE_LETTERS = 5
"""Waypoints' names of this length are meant to be unique in the world. Navaids' shorter ones are not."""


class _Stop(NamedTuple):
    """One meaning of one name, with the cheapest way to it."""

    place: int
    fix: Fix
    cost_nm: float
    previous: "_Stop | None"


def strays(before: Fix, fix: Fix, after: Fix, abroad: bool) -> bool:
    direct_nm = distance_nm(before, after)
    return distance_nm(before, fix) + distance_nm(fix, after) > direct_nm + _allowance_nm(direct_nm, abroad)


def is_far_round(path: Path) -> bool:
    """Coordinates and airways are flown wherever they lead, so a path may still be worth a warning."""
    start, end = (Fix("", path.lat.item(at), path.lon.item(at)) for at in (0, -1))
    direct_nm = distance_nm(start, end)
    return path.distance_nm > direct_nm + _allowance_nm(direct_nm, abroad=False)


def placed(elements: Sequence[Element], origin: Fix, destination: Fix, abroad: bool) -> list[Step]:
    """Each name becomes one of its places, or a Gap. `abroad` says that the flight has a foreign end."""
    ending = Point(destination.name, (destination,), "exact")
    stops: list[list[_Stop]] = [[_Stop(-1, origin, 0.0, None)]]
    vouched_nm = [inf]
    for place, point in enumerate([*elements, ending]):
        if not isinstance(point, Point):
            continue
        lines = [line for line in elements[max(place - 1, 0) : place + 2] if isinstance(line, Line)]
        on_lines = [fix for fix in point.candidates if any(line.has(fix) for line in lines)]
        stops.append([_reach(place, fix, stops, vouched_nm, abroad) for fix in on_lines or point.candidates])
        # A round trip goes wherever it likes.
        vouched_nm.append(inf if origin == destination else _vouches_nm(point, bool(on_lines), abroad))
    chosen: dict[int, Fix] = {}
    stop: _Stop | None = stops[-1][0]
    while stop is not None:
        chosen[stop.place], stop = stop.fix, stop.previous
    return [
        (chosen.get(place) or Gap(element.word)) if isinstance(element, Point) else element
        for place, element in enumerate(elements)
    ]


def _reach(place: int, fix: Fix, stops: list[list[_Stop]], vouched_nm: list[float], abroad: bool) -> _Stop:
    """From the name before, or from an earlier one by leaving out those between."""
    least_nm, best, left_out_nm = inf, None, 0.0
    # No way that leaves a name out can cost less than this, besides what the names vouch for.
    floor_nm = distance_nm(stops[0][0].fix, fix) + _STRAY_NM
    for back in range(1, min(len(stops), _LONGEST_RUN) + 1):
        for stop in stops[-back]:
            leg_nm = distance_nm(stop.fix, fix)
            cost_nm = stop.cost_nm + leg_nm + (left_out_nm + _allowance_nm(leg_nm, abroad) if back > 1 else 0)
            if best is None or cost_nm < least_nm:
                least_nm, best = cost_nm, stop
        left_out_nm += vouched_nm[-back]
        if least_nm < floor_nm + left_out_nm:
            break
    return _Stop(place, fix, least_nm, best)


def _allowance_nm(direct_nm: float, abroad: bool) -> float:
    return _STRAY_NM + min(_STRAY_SHARE * direct_nm, _MOST_SHARE_ABROAD_NM if abroad else inf)


def _vouches_nm(point: Point, is_on_line: bool, abroad: bool) -> float:
    if point.kind == "exact":
        return inf
    if is_on_line:
        return _ON_ITS_AIRWAY_NM
    return _CHARTED_NM if point.kind == "fix" and (not abroad or len(point.word) >= _UNIQUE_LETTERS) else 0.0
