"""Great circles. A place is a unit vector from the earth's centre, so 180 degrees needs no special care."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.airspace.navdata import Fix

Floats = NDArray[np.float64]
Vectors = Annotated[Floats, 2]
"""Shape (..., 3)."""

EARTH_RADIUS_NM = 3440.065

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def to_vectors(lat: ArrayLike, lon: ArrayLike) -> Vectors:
    north, east = np.radians(lat), np.radians(lon)
    places, across = np.empty((*north.shape, 3)), np.cos(north)
    places[..., 0], places[..., 1] = across * np.cos(east), across * np.sin(east)
    places[..., 2] = np.sin(north)
    return places


def vectors_of(fixes: Sequence[Fix]) -> Vectors:
    return to_vectors([fix.lat for fix in fixes], [fix.lon for fix in fixes])


def to_degrees(places: Vectors) -> tuple[Floats, Floats]:
    """Latitudes and longitudes. The vectors may have any length."""
    x, y, z = places[..., 0], places[..., 1], places[..., 2]
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def arcs_nm(start: Vectors, end: Vectors) -> Floats:
    apart = end - start
    half_chord = np.sqrt(np.vecdot(apart, apart)) / 2
    return np.asarray(2 * EARTH_RADIUS_NM * np.arcsin(np.minimum(half_chord, 1.0)))


def distance_nm(a: Fix, b: Fix) -> float:
    north_a, north_b = math.radians(a.lat), math.radians(b.lat)
    across = math.cos(north_a) * math.cos(north_b) * math.sin(math.radians(b.lon - a.lon) / 2) ** 2
    haversine = math.sin((north_b - north_a) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_NM * math.asin(min(math.sqrt(haversine), 1.0))


def offset(lat: float, lon: float, bearing_deg: float, length_nm: float) -> tuple[float, float]:
    """Where one gets to along the great circle that starts on this true bearing."""
    north, bearing, angle = math.radians(lat), math.radians(bearing_deg), length_nm / EARTH_RADIUS_NM
    rise = math.sin(north) * math.cos(angle) + math.cos(north) * math.sin(angle) * math.cos(bearing)
    turn = math.atan2(
        math.sin(bearing) * math.sin(angle) * math.cos(north), math.cos(angle) - math.sin(north) * rise
    )
    return math.degrees(math.asin(max(-1.0, min(rise, 1.0)))), (lon + math.degrees(turn) + 180) % 360 - 180


def distances_to_legs_nm(place: Vectors, points: Vectors) -> Floats:
    """How far the place is from the nearest part of each leg between consecutive points."""
    start, end = points[:-1], points[1:]
    pole = _cross(start, end)
    pole /= np.maximum(np.linalg.norm(pole, axis=1, keepdims=True), 1e-15)
    abeam = (_cross(pole, start) @ place > 0) & (_cross(end, pole) @ place > 0)
    across = EARTH_RADIUS_NM * np.arcsin(np.minimum(np.abs(pole @ place), 1.0))
    return np.where(abeam, across, np.minimum(arcs_nm(start, place), arcs_nm(end, place)))


def _cross(a: Vectors, b: Vectors) -> Vectors:
    """As `np.cross`, which takes several times as long on the few legs of a route."""
    return a.take(_NEXT, axis=1) * b.take(_LAST, axis=1) - a.take(_LAST, axis=1) * b.take(_NEXT, axis=1)
