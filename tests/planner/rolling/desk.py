"""A planner with a clock and a subscriber, and made-up events timed in minutes from noon."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import msgspec

from planner.events import FlightPlan, GroundStop, Restriction, Storm, kind_of
from planner.policy import Policy
from planner.revisions import Revision
from planner.rolling.planner import Planner

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)


def at(minutes):
    return NOON + timedelta(minutes=minutes)


def minutes_of(time):
    return (time - NOON).total_seconds() / 60


def flight(id, departure, origin="KATL", destination="KORD", version=1, **more):
    more = {"callsign": id, "aircraft": "B738"} | more
    return FlightPlan(
        id=id, version=version, origin=origin, destination=destination, departure=at(departure), **more
    )


def flights(count, departure, apart=0, **more):
    return [flight(f"DAL{n}", departure + n * apart, **more) for n in range(count)]


def restriction(capacity, resource="KATL.departures", start=0, end=600, id="cut", version=1):
    return Restriction(
        id=id, version=version, resource=resource, valid_from=at(start), valid_to=at(end), capacity=capacity
    )


def ground_stop(end, start=0, id="gs", version=1):
    return GroundStop(id=id, version=version, airport="KORD", valid_from=at(start), valid_to=at(end))


def storm(lon=-86.2, lat=37.8, size=0.7, effect="avoid", start=0, end=600, id="cell", version=1):
    """A square. By default it lies half way from Atlanta to Chicago."""
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = tuple((lon + size * east, lat + size * north) for east, north in corners)
    return Storm(
        id=id, version=version, valid_from=at(start), valid_to=at(end), effect=effect, polygons=((ring,),)
    )


class Desk:
    """`holds` are what a subscriber has, from the revisions alone. `events` are what a store would keep."""

    def __init__(self, world, **policy):
        self.planner = Planner(world, Policy(**{"work": 20_000, "threads": 1} | policy))
        self.now = NOON
        self.holds, self.events, self.sent, self.refusals = {}, {}, [], []
        self.revision = None

    def send(self, *events):
        """Returns the causes of any refusals."""
        refusals = self.planner.apply(events, self.now)
        refused = {(each.id, each.version) for each in refusals}
        for event in events:
            key = kind_of(event), event.id
            is_latest = key not in self.events or self.events[key].version < event.version
            if is_latest and (event.id, event.version) not in refused:
                self.events.pop(key, None)
                self.events[key] = event
        self.refusals = refusals
        self._settle()
        return [refusal.cause for refusal in self.refusals]

    def first_answer(self, *events):
        """Gives the search no turn."""
        assert not self.planner.apply(events, self.now)
        self.events |= {(kind_of(event), event.id): event for event in events}
        return self._hear(self.planner.revise(self.now))

    def tick(self, minutes):
        self.now = at(minutes)
        self._settle()

    def restart(self, policy=None, world=None, earlier=()):
        """As after a crash. Returns the first revision of the new planner."""
        world, policy = world or self.planner.world, policy or self.planner.policy
        self.planner.close()
        self.planner = Planner(world, policy)
        last, known = self.revision.summary, (self.events.values(), self.holds.values())
        assert not self.planner.restore(
            *known, last.revision, self.now, last.timing_errors, earlier, last.withheld
        )
        return self._hear(self.planner.revise(self.now))

    def takeoff(self, id):
        return minutes_of(self.planner.flown(id).start)

    def takeoffs(self, plans):
        return sorted(self.takeoff(plan.id) for plan in plans)

    def busiest_quarter(self, plans):
        """The most departures in a quarter hour, as the subscriber knows them."""
        times = (self.holds[plan.id].edct if plan.id in self.holds else plan.departure for plan in plans)
        return max(Counter(minutes_of(time) // 15 for time in times).values())

    def _settle(self):
        self._hear(self.planner.revise(self.now))
        while self.revision.summary.withheld:
            self._hear(self.planner.improve(self.now))
        for _ in range(20):
            if self.planner.settled:
                break
            self._hear(self.planner.improve(self.now))

    def _hear(self, revision):
        assert msgspec.json.decode(msgspec.json.encode(revision), type=Revision) == revision
        self.revision = revision
        self.sent += revision.holds
        self.refusals += revision.refusals
        self.holds |= {hold.id: hold for hold in revision.holds}
        for id in revision.cleared:
            self.holds.pop(id, None)
        for key in revision.forgotten:
            del self.events[key]
        assert self.holds == {hold.id: hold for hold in self.planner.holds()}
        return revision
