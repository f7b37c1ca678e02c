"""A* over a network on the sphere, never crossing a wall."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.sphere import EARTH_RADIUS_NM, Floats, Vectors
from solver.jit import kernel, lean_step

Indices = NDArray[np.int64]

_NONE = -1


class Graph(NamedTuple):
    """The edges that leave node `n` are `first[n]` up to `first[n + 1]`."""

    places: Vectors
    first: Indices
    tail: Indices
    head: Indices
    cost: Floats


class Joins(NamedTuple):
    """The legs between a place off the network and the nodes near it."""

    place: Vectors
    nodes: Indices
    cost: Floats


class Walls(NamedTuple):
    """Closed rings. Ring `r` is `corners[first[r]:first[r + 1]]`, within `reach[r]` of `centres[r]`."""

    corners: Vectors
    first: Indices
    centres: Vectors
    reach: Floats
    """As a chord of the unit sphere."""


NO_WALLS = Walls(np.empty((0, 3)), np.zeros(1, np.int64), np.empty((0, 3)), np.empty(0))


@kernel
def cheapest_way(
    graph: Graph, start: Joins, end: Joins, direct_cost: float, least_rate: float, limit: float, walls: Walls
) -> tuple[float, int, Indices]:
    """The cost, the node at which the network is joined (-1 to fly direct), and the edges followed.

    No leg may cost less than `least_rate` per mile. The cost is infinite if no way is cheaper than `limit`.
    """
    places, count = graph.places, len(graph.places)
    origin, goal = _point(start.place), _point(end.place)
    best, last = np.inf, _NONE
    if direct_cost < limit and not _blocked(origin, goal, walls):
        best = limit = direct_cost

    reached, leaving = np.full(count, np.inf), np.full(count, np.inf)
    for join in range(len(end.nodes)):
        leaving[end.nodes[join]] = end.cost[join]
    came_by, done = np.empty(count, np.int64), np.zeros(count, np.bool_)
    keys = np.empty(len(graph.head) + len(start.nodes))
    queue, queued = np.empty(len(keys), np.int64), 0

    for join in range(len(start.nodes)):
        node, cost = start.nodes[join], start.cost[join]
        there = _row(places, node)
        estimate = cost + least_rate * _at_least_nm(there, goal)
        if estimate < limit and not _blocked(origin, there, walls):
            reached[node], came_by[node] = cost, _NONE
            queued = _push(keys, queue, queued, estimate, node)

    while queued and keys[0] < limit:
        node = queue[0]
        queued = _drop_least(keys, queue, queued)
        if done[node]:
            continue
        done[node] = True
        here = _row(places, node)
        if reached[node] + leaving[node] < limit and not _blocked(here, goal, walls):
            best = limit = reached[node] + leaving[node]
            last = node
        for edge in range(graph.first[node], graph.first[node + 1]):
            head, cost = graph.head[edge], reached[node] + graph.cost[edge]
            if cost < reached[head] and not done[head]:
                there = _row(places, head)
                estimate = cost + least_rate * _at_least_nm(there, goal)
                if estimate < limit and not _blocked(here, there, walls):
                    reached[head], came_by[head] = cost, edge
                    queued = _push(keys, queue, queued, estimate, head)

    # The queue is finished with, and is long enough to hold the way back.
    length = 0
    while last != _NONE and came_by[last] != _NONE:
        queue[length] = came_by[last]
        last = graph.tail[came_by[last]]
        length += 1
    edges = np.empty(length, np.int64)
    for place in range(length):
        edges[place] = queue[length - 1 - place]
    return best, last, edges


@kernel
def shortest_way_round(places: Vectors, limit_nm: float, walls: Walls) -> Indices:
    """A* from the first place to the last, by direct legs between any two. The places passed, in order.

    Both ends are included, and nothing is returned if no way is shorter than the limit.
    """
    count = len(places)
    last = count - 1
    reached, left = np.full(count, np.inf), np.full(count, np.inf)
    came_from, done = np.empty(count, np.int64), np.zeros(count, np.bool_)
    for place in range(count):
        left[place] = _arc_nm(_row(places, place), _row(places, last))
    node, reached[0] = 0, 0.0
    while node != last:
        done[node] = True
        here, nearest, least = _row(places, node), _NONE, limit_nm
        for place in range(count):
            if done[place]:
                continue
            length = reached[node] + _arc_nm(here, _row(places, place))
            promising = length < reached[place] and length + left[place] < limit_nm
            if promising and not _blocked(here, _row(places, place), walls):
                reached[place], came_from[place] = length, node
            if reached[place] + left[place] < least:
                nearest, least = place, reached[place] + left[place]
        if nearest == _NONE:
            return came_from[:0]
        node = nearest

    way, first = np.empty(count, np.int64), last
    way[first] = last
    while way[first] != 0:
        way[first - 1] = came_from[way[first]]
        first -= 1
    return way[first:]


# Within a kernel a place is a tuple, which lives in registers where a row of an array would not.
_Point = tuple[float, float, float]


@lean_step
def _point(place: Vectors) -> _Point:
    return place[0], place[1], place[2]


@lean_step
def _row(places: Vectors, index: int) -> _Point:
    return places[index, 0], places[index, 1], places[index, 2]


@lean_step
def _dot(a: _Point, b: _Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@lean_step
def _cross(a: _Point, b: _Point) -> _Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@lean_step
def _minus(a: _Point, b: _Point) -> _Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@lean_step
def _chord(a: _Point, b: _Point) -> float:
    apart = _minus(a, b)
    return math.sqrt(_dot(apart, apart))


@lean_step
def _arc_nm(a: _Point, b: _Point) -> float:
    return 2 * EARTH_RADIUS_NM * math.asin(min(_chord(a, b) / 2, 1.0))


@lean_step
def _at_least_nm(a: _Point, b: _Point) -> float:
    """The arc by the first terms of its series: never too long, and quicker to work out."""
    chord = _chord(a, b)
    return EARTH_RADIUS_NM * chord * (1 + chord * chord * (1 / 24 + chord * chord * (3 / 640)))


@lean_step
def _blocked(a: _Point, b: _Point, walls: Walls) -> bool:
    if not len(walls.reach):
        return False
    length, pole = _chord(a, b), _cross(a, b)
    for ring in range(len(walls.reach)):
        apart = _minus(a, _row(walls.centres, ring))
        if _dot(apart, apart) > (length + walls.reach[ring]) ** 2:
            continue
        side = _dot(pole, _row(walls.corners, walls.first[ring])) > 0
        for corner in range(walls.first[ring] + 1, walls.first[ring + 1]):
            if side != (_dot(pole, _row(walls.corners, corner)) > 0):
                # Great circles meet twice. These signs hold only where both arcs contain the same meeting.
                wall = _cross(_row(walls.corners, corner - 1), _row(walls.corners, corner))
                if side == (_dot(wall, b) > 0) and side != (_dot(wall, a) > 0):
                    return True
                side = not side
    return False


@lean_step
def _push(keys: Floats, queue: Indices, queued: int, key: float, node: int) -> int:
    """Adds to a binary heap, and returns its new size."""
    place = queued
    while place and keys[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        keys[place], queue[place] = keys[parent], queue[parent]
        place = parent
    keys[place], queue[place] = key, node
    return queued + 1


@lean_step
def _drop_least(keys: Floats, queue: Indices, queued: int) -> int:
    last, place = queued - 1, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[last]:
            break
        keys[place], queue[place] = keys[child], queue[child]
        place = child
    keys[place], queue[place] = keys[last], queue[last]
    return last
