"""The cheapest way between any two places over one network."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planner.navdata import Fix
from planner.routing.network import DIRECT_WEIGHT, Leg, Network, hubs_near
from planner.routing.obstacles import Obstacle, corners_of, walls_of
from planner.routing.search import NO_WALLS, Graph, Joins, Walls, cheapest_way, shortest_way_round
from planner.sphere import Floats, Vectors, arcs_nm, distance_nm, to_vectors

Miles = Callable[[Vectors, Vectors], Floats]
"""Measures legs from their starts to their ends: over the ground, or through the air."""

_PLACES_KEPT = 1024


class Way(NamedTuple):
    """What lies between two places, themselves left out."""

    cost: float
    """Miles, weighted by the kind of leg."""
    fixes: list[Fix]
    words: list[str]
    """The same in flight plan form: an airway stands for the fixes along it."""


class Finder:
    def __init__(self, network: Network, miles: Miles = arcs_nm) -> None:
        self.network, self.miles = network, miles
        tails, heads = network.places[network.tail], network.places[network.head]
        cost = network.weight * miles(tails, heads)
        first = np.searchsorted(network.tail, np.arange(len(network.places) + 1))
        self.graph = Graph(network.places, first, network.tail, network.head, cost)
        self._least_rate = _least_rate(cost, arcs_nm(tails, heads))
        self._joins = lru_cache(_PLACES_KEPT)(self._find_joins)

    def way(self, start: Fix, end: Fix, walls: Walls = NO_WALLS, limit: float = math.inf) -> Way | None:
        """None if the walls leave no way that costs less than `limit`."""
        (out, out_rate), (back, back_rate) = self._joins(start, True), self._joins(end, False)
        direct_cost = DIRECT_WEIGHT * self.miles(out.place, back.place).item()
        rate = min(self._least_rate, out_rate, back_rate)
        cost, joined, edges = cheapest_way(self.graph, out, back, direct_cost, rate, float(limit), walls)
        if cost == math.inf:
            return None
        if joined < 0:
            return Way(cost, [], [])
        heads = [self.network.fixes[node] for node in self.network.head[edges].tolist()]
        return _way(cost, self.network.fixes[joined], [self.network.legs[e] for e in edges.tolist()], heads)

    def way_round(self, start: Fix, end: Fix, obstacles: Sequence[Obstacle], longest_nm: float) -> Way | None:
        """Over the network or else from corner to corner of the obstacles, whichever costs less."""
        if any(obstacle.covers(start) or obstacle.covers(end) for obstacle in obstacles):
            return None
        walls = walls_of(obstacles)
        by_corners = self._by_corners(start, end, obstacles, walls, longest_nm)
        # In a wind, miles over the ground set no limit on the cost.
        limit = DIRECT_WEIGHT * longest_nm if self.miles is arcs_nm else math.inf
        way = self.way(start, end, walls, by_corners.cost if by_corners else limit)
        if way is None or (self.miles is arcs_nm and way.cost <= longest_nm):
            return way or by_corners
        return way if _length_nm(start, way, end) <= longest_nm else by_corners

    def _by_corners(
        self, start: Fix, end: Fix, obstacles: Sequence[Obstacle], walls: Walls, longest_nm: float
    ) -> Way | None:
        corners, corner_places = corners_of(obstacles)
        places = np.vstack(
            [self._joins(start, True)[0].place, corner_places, self._joins(end, False)[0].place]
        )
        passed = shortest_way_round(places, longest_nm, walls)
        if not len(passed):
            return None
        fixes, turns = [corners[place - 1] for place in passed[1:-1].tolist()], places[passed]
        cost = DIRECT_WEIGHT * float(self.miles(turns[:-1], turns[1:]).sum())
        return Way(cost, fixes, [fix.name for fix in fixes])

    def _find_joins(self, fix: Fix, outbound: bool) -> tuple[Joins, float]:
        place = to_vectors(fix.lat, fix.lon)
        nodes = hubs_near(self.network, place)
        hubs = self.network.places[nodes]
        cost = DIRECT_WEIGHT * (self.miles(place, hubs) if outbound else self.miles(hubs, place))
        return Joins(place, nodes, cost), _least_rate(cost, arcs_nm(hubs, place))


def _length_nm(start: Fix, way: Way, end: Fix) -> float:
    return sum(distance_nm(a, b) for a, b in pairwise([start, *way.fixes, end]))


def _least_rate(cost: Floats, length_nm: Floats) -> float:
    """The cheapest mile, by which A* may estimate what is left without ever guessing high."""
    return float(np.min(cost[length_nm > 0] / length_nm[length_nm > 0], initial=DIRECT_WEIGHT))


def _way(cost: float, joined: Fix, legs: list[Leg], heads: list[Fix]) -> Way:
    """Where airways run together, the words name the one that can be followed furthest."""
    fixes, words = [joined], [joined.name]
    followed: Sequence[str] = ()
    for leg, head in zip(legs, heads, strict=True):
        fixes += *leg.passes, head
        if followed := [name for name in followed if name in leg.airways]:
            words[-2:] = followed[0], head.name
        else:
            followed = leg.airways
            words += *followed[:1], head.name
    return Way(cost, fixes, words)
