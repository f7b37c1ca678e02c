import numpy as np
import shapely

from adapters.pages.shapes import MOST_POINTS, rings, storm_shapes
from planner.events import Storm
from tests.days import at

SQUARE = (((-90.0, 40.0), (-89.0, 40.0), (-89.0, 41.0), (-90.0, 41.0), (-90.0, 40.0)),)


def issue(id, minute, series=None, polygons=(SQUARE,)):
    span = {"valid_from": at(minute), "valid_to": at(minute + 120)}
    return Storm(id=id, version=1, effect="reduce", polygons=polygons, series=series, **span)


def test_a_ragged_shape_is_thinned_and_keeps_its_area():
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    radii = 5 + 0.05 * np.sin(500 * angles)
    ragged = shapely.Polygon(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]))
    [ring] = rings(ragged)
    assert len(ring) <= MOST_POINTS
    assert 0.95 < shapely.Polygon(ring).area / ragged.area < 1.05


def test_a_storm_is_drawn_until_the_next_issue_of_its_series_even_an_empty_one():
    storms = [issue("a", 0, "east"), issue("b", 60, "east"), issue("none", 90, "east", ()), issue("lone", 30)]
    assert {shape.id: shape.end for shape in storm_shapes(storms, 10)} == {
        "a": at(60),
        "b": at(90),
        "lone": at(150),
    }
