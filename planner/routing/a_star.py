"""A* over a network on the sphere, never crossing a wall."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.airspace.sphere import EARTH_RADIUS_NM, Floats, Vectors
from solver.by_reference import by_reference
from solver.runtime.jit import lean_kernel, lean_step

Indices = NDArray[np.int64]

_NONE, _JOINED = -1, -2


@by_reference
class Graph(NamedTuple):
    """The edges that leave node `n` are `first[n]` up to `first[n + 1]`."""

    places: Vectors
    first: Indices
    tail: Indices
    head: Indices
    cost: Floats


@by_reference
class Joins(NamedTuple):
    """For each query, one end and the legs that join it to the network, from `first[query]` on."""

    places: Vectors
    first: Indices
    nodes: Indices
    cost: Floats
    spots: Vectors
    """Where each leg is off the network: at the query's place, or further along a route that is kept."""


@by_reference
class Walls(NamedTuple):
    """Closed rings. Ring `r` is `corners[first[r]:first[r + 1]]`, within `reach[r]` of `centres[r]`."""

    corners: Vectors
    first: Indices
    centres: Vectors
    reach: Floats
    """As a chord of the unit sphere."""
    first_ring: Indices
    """Each query has its own rings, from this one up to the next query's."""


@by_reference
class Queries(NamedTuple):
    """Many at once, so that a thread works for a good while without the GIL."""

    starts: Joins
    ends: Joins
    walls: Walls
    direct_cost: Floats
    least_rate: Floats
    """No leg may cost less than this for a mile."""
    limit: Floats


@by_reference
class _Scratch(NamedTuple):
    reached: Floats
    left: Floats
    """What it costs to leave the network at a node, or the miles from a corner to the end."""
    left_by: Indices
    came_by: Indices
    """An edge, or `_JOINED` less the number of a join."""
    done: NDArray[np.bool_]
    keys: Floats
    queue: Indices

    @classmethod
    def of(cls, nodes: int, queued: int) -> "_Scratch":
        by_node = (
            np.empty(nodes),
            np.full(nodes, np.inf),
            np.empty(nodes, np.int64),
            np.empty(nodes, np.int64),
            np.empty(nodes, np.bool_),
        )
        return cls(*by_node, np.empty(queued), np.empty(queued, np.int64))


def cheapest_ways(graph: Graph, queries: Queries) -> list[tuple[float, list[int]]]:
    """For each query, the cost, then the join that starts the way, its edges, and the join that ends it.

    The list is empty to fly direct. The cost is infinite if no way is cheaper than the limit.
    """
    count, nodes = len(queries.limit), len(graph.places)
    cost, first, steps = (
        np.empty(count),
        np.zeros(count + 1, np.int64),
        np.empty(count * (nodes + 1), np.int64),
    )
    scratch = _Scratch.of(nodes, len(graph.head) + len(queries.starts.nodes))
    _answer_all(graph, queries, scratch, cost, first, steps)
    return list(zip(cost.tolist(), _split(steps, first), strict=True))


def shortest_ways_round(
    places: Vectors, first_place: Indices, limit_nm: Floats, walls: Walls
) -> list[list[int]]:
    """For each query, the way from its first place to its last by direct legs between any two of them.

    Both ends are included, and the list is empty if no way is shorter than the limit.
    """
    first, steps = np.zeros(len(first_place), np.int64), np.empty(len(places), np.int64)
    _round_all(places, first_place, limit_nm, walls, _Scratch.of(len(places), 0), first, steps)
    return _split(steps, first)


def blocked_legs(places: Vectors, first_place: Indices, walls: Walls) -> NDArray[np.bool_]:
    """Whether the leg from each place to the next crosses a wall. Each query has a run of the places."""
    blocked = np.zeros(len(places), np.bool_)
    _test_legs(places, first_place, walls, blocked)
    return blocked


def starts_of(lengths: Iterable[int]) -> Indices:
    """Where runs of these lengths begin when laid end to end, and where the last one ends."""
    return np.array([0, *accumulate(lengths)], np.int64)


def _split(backwards: Indices, first: Indices) -> list[list[int]]:
    steps = backwards[: first[-1]].tolist()
    return [steps[start:end][::-1] for start, end in pairwise(first.tolist())]


@lean_kernel
def _answer_all(
    graph: Graph, queries: Queries, scratch: _Scratch, cost: Floats, first: Indices, steps: Indices
) -> None:
    ends, length = queries.ends, 0
    for query in range(len(cost)):
        for join in range(ends.first[query], ends.first[query + 1]):
            node = ends.nodes[join]
            if ends.cost[join] < scratch.left[node] and not _blocked(
                _row(graph.places, node), _row(ends.spots, join), queries.walls, query
            ):
                scratch.left[node], scratch.left_by[node] = ends.cost[join], join
        cost[query], node = _cheapest_way(graph, queries, query, scratch)
        for join in range(ends.first[query], ends.first[query + 1]):
            scratch.left[ends.nodes[join]] = np.inf
        if node != _NONE:
            steps[length] = scratch.left_by[node]
            length += 1
        while node != _NONE:
            edge = scratch.came_by[node]
            steps[length], node = (_JOINED - edge, _NONE) if edge < 0 else (edge, graph.tail[edge])
            length += 1
        first[query + 1] = length


@lean_step
def _cheapest_way(graph: Graph, queries: Queries, query: int, scratch: _Scratch) -> tuple[float, int]:
    """The cost, and the node at which the network is left."""
    reached, leaving, came_by, done = scratch.reached, scratch.left, scratch.came_by, scratch.done
    keys, queue = scratch.keys, scratch.queue
    places, starts, walls = graph.places, queries.starts, queries.walls
    origin, goal = _row(starts.places, query), _row(queries.ends.places, query)
    least_rate, limit = queries.least_rate[query], queries.limit[query]
    best, last, queued = np.inf, _NONE, 0
    if queries.direct_cost[query] < limit and not _blocked(origin, goal, walls, query):
        best = limit = queries.direct_cost[query]
    for node in range(len(places)):
        reached[node], done[node] = np.inf, False

    for join in range(starts.first[query], starts.first[query + 1]):
        node, cost = starts.nodes[join], starts.cost[join]
        there = _row(places, node)
        estimate = cost + least_rate * _at_least_nm(there, goal)
        is_promising = estimate < limit and cost < reached[node]
        if is_promising and not _blocked(_row(starts.spots, join), there, walls, query):
            reached[node], came_by[node] = cost, _JOINED - join
            queued = _push(keys, queue, queued, estimate, node)

    while queued and keys[0] < limit:
        node = queue[0]
        queued = _drop_least(keys, queue, queued)
        if done[node]:
            continue
        done[node] = True
        here = _row(places, node)
        if reached[node] + leaving[node] < limit:
            best = limit = reached[node] + leaving[node]
            last = node
        for edge in range(graph.first[node], graph.first[node + 1]):
            head, cost = graph.head[edge], reached[node] + graph.cost[edge]
            if cost < reached[head] and not done[head]:
                there = _row(places, head)
                estimate = cost + least_rate * _at_least_nm(there, goal)
                if estimate < limit and not _blocked(here, there, walls, query):
                    reached[head], came_by[head] = cost, edge
                    queued = _push(keys, queue, queued, estimate, head)
    return best, last


@lean_kernel
def _round_all(
    places: Vectors,
    first_place: Indices,
    limit_nm: Floats,
    walls: Walls,
    scratch: _Scratch,
    first: Indices,
    steps: Indices,
) -> None:
    reached, left, came_from, done = scratch.reached, scratch.left, scratch.came_by, scratch.done
    length = 0
    for query in range(len(limit_nm)):
        start, last = first_place[query], first_place[query + 1] - 1
        for place in range(start, last + 1):
            reached[place], done[place] = np.inf, False
            left[place] = _arc_nm(_row(places, place), _row(places, last))
        node, reached[start], came_from[start] = start, 0.0, _NONE
        while node != last and node != _NONE:
            done[node] = True
            here, nearest, least = _row(places, node), _NONE, limit_nm[query]
            for place in range(start, last + 1):
                if done[place]:
                    continue
                there = _row(places, place)
                if reached[node] + _at_least_nm(here, there) < reached[place]:
                    miles = reached[node] + _arc_nm(here, there)
                    promising = miles < reached[place] and miles + left[place] < limit_nm[query]
                    if promising and not _blocked(here, there, walls, query):
                        reached[place], came_from[place] = miles, node
                if reached[place] + left[place] < least:
                    nearest, least = place, reached[place] + left[place]
            node = nearest
        while node != _NONE:
            steps[length], node = node, came_from[node]
            length += 1
        first[query + 1] = length


@lean_kernel
def _test_legs(places: Vectors, first_place: Indices, walls: Walls, blocked: NDArray[np.bool_]) -> None:
    for query in range(len(first_place) - 1):
        for place in range(first_place[query], first_place[query + 1] - 1):
            blocked[place] = _blocked(_row(places, place), _row(places, place + 1), walls, query)


# Within a kernel a place is a tuple, which lives in registers where a row of an array would not.
_Point = tuple[float, float, float]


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
def _blocked(a: _Point, b: _Point, walls: Walls, query: int) -> bool:
    if walls.first_ring[query] == walls.first_ring[query + 1]:
        return False
    length, pole = _chord(a, b), _cross(a, b)
    for ring in range(walls.first_ring[query], walls.first_ring[query + 1]):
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
