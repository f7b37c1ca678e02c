"""What a route may be made of: published airways, and direct legs where those fall short."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from planner.airspace.navdata import Fix, Navdata, Stretch
from planner.airspace.sphere import EARTH_RADIUS_NM, Floats, Vectors, arcs_nm, to_vectors
from planner.routing.a_star import Indices

LOW_AIRWAY_WEIGHT = 1.12
DIRECT_WEIGHT = 1.18
"""What a mile off the airways counts for, against 1 on a high or oceanic airway.

Flying straight there is always allowed, so no route in still, clear air is longer than this times that.
"""

_LOW_AIRWAYS = ("V", "T")
_NAVAID_LETTERS = 3
_JOIN_REACH_NM = 90.0
"""How much further from an airport than the nearest hub another may be."""
_STRAIGHT_NM = 0.1


class Leg(NamedTuple):
    weight: float
    airways: tuple[str, ...] = ()
    """Those that share it; none for a direct leg."""
    passes: tuple[Fix, ...] = ()
    """The fixes that lie straight along it, between its ends."""


_DIRECT = Leg(DIRECT_WEIGHT)


@dataclass(frozen=True, eq=False)
class Network:
    """Directed edges, sorted by their tail. Flights join and leave at the `hubs`."""

    fixes: Sequence[Fix]
    places: Vectors
    hubs: Indices
    tail: Indices
    head: Indices
    legs: Sequence[Leg]

    @cached_property
    def weight(self) -> Floats:
        return np.array([leg.weight for leg in self.legs], np.float64)

    @cached_property
    def hub_axes(self) -> Floats:
        """Shape (3, hubs): their places, a coordinate at a time."""
        return self.places[self.hubs].T.copy()


def airway_network(navdata: Navdata) -> Network:
    """Every airway, with direct legs between neighbouring hubs: navaids and the fixes of high airways.

    The high airways alone fall into many pieces, and would send some flights far out of their way.
    """
    stretches = [(name, stretch) for name, airway in navdata.airways.items() for stretch in airway]
    hubs = {
        point
        for name, stretch in stretches
        for point in stretch
        if not name.startswith(_LOW_AIRWAYS) or len(navdata.names[point]) <= _NAVAID_LETTERS
    }
    # Most fixes of low airways only mark the way along a straight line. Leaving them out halves the search.
    nodes = hubs | _ends_and_bends(navdata, [stretch for _, stretch in stretches])
    legs = {pair: _DIRECT for a, b in _neighbours(navdata, sorted(hubs)) for pair in ((a, b), (b, a))}
    for name, stretch in stretches:
        weight = LOW_AIRWAY_WEIGHT if name.startswith(_LOW_AIRWAYS) else 1.0
        for start, end in pairwise(place for place, point in enumerate(stretch) if point in nodes):
            a, b, passes = stretch[start], stretch[end], tuple(map(navdata.fix, stretch[start + 1 : end]))
            known = legs.get((a, b), _DIRECT)
            if known.passes == passes:
                leg = Leg(min(weight, known.weight), (*known.airways, name), passes)
            else:
                leg = Leg(weight, (name,), passes) if weight < known.weight else known
            legs[a, b], legs[b, a] = leg, Leg(leg.weight, leg.airways, leg.passes[::-1])

    pairs, points = sorted(legs), sorted(nodes)
    tail, head = np.searchsorted(points, np.array(pairs, np.int64).reshape(-1, 2).T.copy())
    return Network(
        fixes=[navdata.fix(point) for point in points],
        places=to_vectors(navdata.lat[points], navdata.lon[points]),
        hubs=np.searchsorted(points, sorted(hubs)),
        tail=tail,
        head=head,
        legs=[legs[pair] for pair in pairs],
    )


def hubs_near(network: Network, place: Vectors) -> Indices:
    """From far off, as over an ocean, the choice widens with the distance to the nearest hub."""
    # Cosines are quick, and rule out all but a few.
    cosines = (network.hub_axes * place[:, None]).sum(axis=0)
    nearest_nm = EARTH_RADIUS_NM * math.acos(min(cosines.max(initial=-1.0), 1.0))
    hubs = network.hubs[cosines > math.cos(min(_reach_nm(nearest_nm + 1) / EARTH_RADIUS_NM, math.pi)) - 1e-9]
    distance = arcs_nm(network.places[hubs], place)
    return np.asarray(hubs[distance <= _reach_nm(distance.min(initial=np.inf))])


def _reach_nm(nearest_nm: float) -> float:
    return 1.25 * nearest_nm + _JOIN_REACH_NM


def _ends_and_bends(navdata: Navdata, stretches: list[Stretch]) -> set[int]:
    points = np.array([point for stretch in stretches for point in stretch], np.int64)
    places = to_vectors(navdata.lat[points], navdata.lon[points])
    poles = np.cross(places[:-2], places[2:])
    off_nm = EARTH_RADIUS_NM * np.abs(np.vecdot(poles, places[1:-1]))
    bends = points[1:-1][off_nm >= _STRAIGHT_NM * np.linalg.norm(poles, axis=1)]
    return {*bends.tolist(), *(stretch[end] for stretch in stretches for end in (0, -1))}


def _neighbours(navdata: Navdata, points: list[int]) -> list[list[int]]:
    """The edges of the Delaunay triangulation on the sphere, which a stereographic projection preserves."""
    x, y, z = to_vectors(navdata.lat[points], navdata.lon[points]).T
    # The third coordinate carries each point's number through the triangulation.
    flat = shapely.multipoints(np.column_stack([x / (1 + z), y / (1 + z), points]))
    edges = shapely.get_coordinates(shapely.delaunay_triangles(flat, only_edges=True), include_z=True)
    pairs: list[list[int]] = edges[:, 2].astype(np.int64).reshape(-1, 2).tolist()
    return pairs
