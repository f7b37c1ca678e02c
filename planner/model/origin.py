"""Counts a day's periods from its own first midnight, as the day's problem does."""

from solver.problem import Firm, Flight, Resource, Route

SharedRoutes = dict[tuple[object, ...], Route]


def flight_from(origin: int, flight: Flight, shared: SharedRoutes) -> Flight:
    """Flights that fly alike share one Route, which keeps the problem and its file small."""
    routes = []
    for route in flight.routes:
        closed = tuple(_shifted(span, origin) for span in route.closed if span[1] > origin)
        key = route.legs.tobytes(), route.cost, closed
        routes.append(shared.get(key) or shared.setdefault(key, Route(route.legs, route.cost, closed)))
    return flight._replace(departure=flight.departure - origin, routes=routes)


def resource_from(origin: int, resource: Resource) -> Resource:
    first = origin // resource.window
    kept = [cut for cut in resource.changes if cut[1] > first]
    moved = [(*_shifted(cut[:2], first), cut[2]) for cut in kept]
    return resource._replace(
        changes=[Firm(*new) if isinstance(old, Firm) else new for old, new in zip(kept, moved, strict=True)]
    )


def _shifted(span: tuple[int, int], origin: int) -> tuple[int, int]:
    return max(0, span[0] - origin), span[1] - origin
