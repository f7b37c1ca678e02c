"""One flight's day in a replay: what it heard, and what it did."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from planner.events import FlightPlan
from planner.revisions import Hold
from replay.disturbances import FlightDisturbance

ALWAYS = datetime(1900, 1, 1, tzinfo=UTC)
"""When something is ready that no flight has to wait for."""


def earliest_under(hold: Hold) -> datetime:
    """A hold that only estimates a wait for the aircraft keeps no flight on the ground."""
    return ALWAYS if hold.when_ready else hold.edct


class Heard(NamedTuple):
    time: datetime
    hold: Hold
    asked: bool
    """It answers a message of the flight's own."""


class Segment(NamedTuple):
    """A flight flies so from `start` until its next segment begins."""

    start: datetime
    plan: FlightPlan
    hold: Hold | None
    turn: bool = False
    """It leaves the segment before on an instruction, rather than at a report of the flight's own."""


@dataclass(slots=True)
class Journey:
    """One flight's day. It has no segments until it is airborne, so a cancelled flight has none."""

    plan: FlightPlan
    disturbance: FlightDisturbance = field(default_factory=FlightDisturbance)
    heard: list[Heard] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    withdrawn: bool = False
    """Its airline cancelled it."""
    waiting: bool = False
    """It has filed, and has yet to leave or be cancelled."""
    messages: int = 0
    spoke: datetime | None = None
    report: FlightPlan | None = None
    """The position report that the replay made for it, once it has been sent."""
    inbound: "Journey | None" = field(default=None, repr=False)
    """The leg that its aircraft flies before it."""
    turn: timedelta = timedelta(0)
    """The least time from that leg's landing to this one's take-off."""
    aircraft_ready: datetime = ALWAYS
    """Set as it leaves."""
    stranded: bool = False
    """The plan cancelled an earlier leg, which left its aircraft elsewhere."""
    alarm: datetime | None = None
    """When it next tries to leave."""
    landing: tuple[Segment, datetime] | None = field(default=None, repr=False)
    """When it lands if that segment is its last, once that has been worked out."""

    @property
    def hold(self) -> Hold | None:
        return self.heard[-1].hold if self.heard else None

    @property
    def ready(self) -> datetime:
        """When it would be ready to leave, if its aircraft were there."""
        return self.plan.departure + self.disturbance.late

    def due(self, aircraft_ready: datetime = ALWAYS) -> datetime:
        """When it will leave, as things stand. No instruction makes it ready any sooner."""
        edct = earliest_under(self.hold) if self.hold and self.hold.edct > self.plan.departure else ALWAYS
        return max(max(edct, self.ready, aircraft_ready) + self.disturbance.miss, aircraft_ready)
