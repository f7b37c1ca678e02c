"""What a route may be made of: published airways, and direct legs where those fall short."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from planner.navdata import Fix, Navdata
from planner.routing.search import Indices
from planner.sphere import Floats, Vectors, arcs_nm, to_vectors

LOW_AIRWAY_WEIGHT = 1.12
DIRECT_WEIGHT = 1.18
"""What a mile off the airways counts for, against 1 on a high or oceanic airway.

Flying straight there is always allowed, so no route in still, clear air is longer than this times that.
"""

_LOW_AIRWAYS = ("V", "T")
_NAVAID_LETTERS = 3
_JOIN_REACH_NM = 90.0
"""How much further from an airport than the nearest hub another may be."""

_Link = tuple[float, tuple[str, ...]]
"""A weight, and the names of the airways that share the leg."""
_DIRECT: _Link = (DIRECT_WEIGHT, ())


@dataclass(frozen=True, eq=False)
class Network:
    """Directed edges, sorted by their tail. Flights join and leave at the `hubs`."""

    fixes: Sequence[Fix]
    places: Vectors
    tail: Indices
    head: Indices
    weight: Floats
    airways: Sequence[tuple[str, ...]]
    hubs: Indices


def airway_network(navdata: Navdata) -> Network:
    """Every airway, with direct legs between neighbouring hubs: navaids and the fixes of high airways.

    The high airways alone fall into many pieces, and would send some flights far out of their way.
    """
    links: dict[tuple[int, int], _Link] = {}
    hubs: set[int] = set()
    for name, stretches in navdata.airways.items():
        low = name.startswith(_LOW_AIRWAYS)
        weight = LOW_AIRWAY_WEIGHT if low else 1.0
        for stretch in stretches:
            hubs.update(p for p in stretch if not low or len(navdata.names[p]) <= _NAVAID_LETTERS)
            for a, b in pairwise(stretch):
                least, names = links.get((a, b), _DIRECT)
                links[a, b] = links[b, a] = min(least, weight), (*names, name)
    for a, b in _neighbours(navdata, sorted(hubs)):
        links[a, b] = links[b, a] = links.get((a, b), _DIRECT)

    legs = sorted(links)
    points, ends = np.unique(np.array(legs, np.int64), return_inverse=True)
    tail, head = ends.reshape(-1, 2).T.copy()
    return Network(
        fixes=[navdata.fix(point) for point in points.tolist()],
        places=to_vectors(navdata.lat[points], navdata.lon[points]),
        tail=tail,
        head=head,
        weight=np.array([links[leg][0] for leg in legs]),
        airways=[links[leg][1] for leg in legs],
        hubs=np.flatnonzero(np.isin(points, list(hubs))),
    )


def hubs_near(network: Network, place: Vectors) -> Indices:
    """From far off, as over an ocean, the choice widens with the distance to the nearest hub."""
    distance = arcs_nm(network.places[network.hubs], place)
    return np.asarray(network.hubs[distance <= 1.25 * distance.min(initial=np.inf) + _JOIN_REACH_NM])


def _neighbours(navdata: Navdata, points: list[int]) -> list[list[int]]:
    """The edges of the Delaunay triangulation on the sphere, which a stereographic projection preserves."""
    x, y, z = to_vectors(navdata.lat[points], navdata.lon[points]).T
    # The third coordinate carries each point's number through the triangulation.
    flat = shapely.multipoints(np.column_stack([x / (1 + z), y / (1 + z), points]))
    edges = shapely.get_coordinates(shapely.delaunay_triangles(flat, only_edges=True), include_z=True)
    pairs: list[list[int]] = edges[:, 2].astype(np.int64).reshape(-1, 2).tolist()
    return pairs
