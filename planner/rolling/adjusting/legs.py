"""The flights that have a tail, in the order in which each aircraft flies them."""

from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from planner.events import FlightPlan
from planner.model.flight_state import STRANDED
from planner.model.rotations import LONGEST_TURN_MINUTES, tail_of
from planner.periods import Periods
from planner.revisions import Hold
from planner.rolling.agenda import Queue, ShallowDict

MOST_LEGS = 400
"""Of one tail, remembered at once. No aircraft has so many, and further ones are taken to have no tail."""


class Leg(NamedTuple):
    tail: str
    plan: FlightPlan
    """As it was scheduled. A later version that is only late, or has left, does not replace it."""
    departure: datetime
    """That of its latest version."""
    place: int
    """The period that puts it in order among its aircraft's legs."""
    is_over: bool = False
    landed: int | None = None
    """Once it is over: the period if that is known, or STRANDED if the plan cancelled it."""
    is_resumed: bool = False
    """It is of an earlier run, which knew more of its history."""

    @property
    def id(self) -> str:
        return self.plan.id

    @property
    def has_left(self) -> bool:
        """Before it was first heard of, so that its schedule is not known."""
        return self.plan.status != "filed"


class Legs:
    """Owns each leg, and which aircraft have had news since they were last followed."""

    def __init__(self, periods: Periods) -> None:
        self._periods = periods
        self._legs: dict[str, Leg] = ShallowDict()
        self._by_tail: dict[str, tuple[str, ...]] = ShallowDict()
        self._touched = Queue()

    def get(self, id: str) -> Leg | None:
        return self._legs.get(id)

    def is_stranded(self, id: str) -> bool:
        return id in self._legs and self._legs[id].landed == STRANDED

    def file(self, plan: FlightPlan, *, is_ahead: bool) -> None:
        """A report that leaves out the tail does not take it away. A filed plan does."""
        old, tail = self._legs.get(plan.id), tail_of(plan)
        if old is not None and tail is None and plan.status != "filed":
            tail = old.tail
        self.remove(plan.id)
        if tail is None or len(self._by_tail.get(tail, ())) >= MOST_LEGS:
            return
        leg = Leg(tail, _on_ground(plan), plan.departure, self._periods.of(plan.departure), not is_ahead)
        if old is not None and _is_later_version(old.plan, plan):
            kept = replace(old.plan, tail=tail, aircraft=plan.aircraft, weight=plan.weight)
            leg = leg._replace(plan=kept, place=old.place, is_resumed=old.is_resumed and tail == old.tail)
            leg = leg if is_ahead else leg._replace(landed=old.landed)
        self._add(leg)

    def resume(self, plan: FlightPlan, hold: Hold | None, first: datetime | None, *, is_ahead: bool) -> None:
        """`first` is the departure that it first filed, if it has since filed another."""
        if first is not None:
            self.file(replace(plan, departure=first, status="filed", position=None), is_ahead=is_ahead)
        self.file(plan, is_ahead=is_ahead)
        if (leg := self._legs.get(plan.id)) is None:
            return
        self.remove(plan.id)
        if hold is not None:
            place = max(leg.place, self._periods.of(hold.edct)) if plan.status == "filed" else leg.place
            scheduled = hold.scheduled if first is None else min(leg.plan.departure, hold.scheduled)
            leg = leg._replace(plan=replace(leg.plan, departure=scheduled), place=place)
        self._add(leg._replace(is_resumed=True))

    def end(self, id: str, landed: int | None) -> None:
        if leg := self._legs.get(id):
            self._legs[id] = leg._replace(is_over=True, landed=landed)
            self._touched.add(leg.tail)

    def remove(self, id: str) -> None:
        if leg := self._legs.pop(id, None):
            if others := tuple(each for each in self._by_tail.pop(leg.tail) if each != id):
                self._by_tail[leg.tail] = others
            self._touched.add(leg.tail)

    def touch(self, id: str) -> None:
        if leg := self._legs.get(id):
            self._touched.add(leg.tail)

    def take_touched(self) -> list[list[Leg]]:
        return [[self._legs[id] for id in self._by_tail.get(tail, ())] for tail in self._touched.take()]

    def _add(self, leg: Leg) -> None:
        self._legs[leg.id] = leg
        ids = (*self._by_tail.get(leg.tail, ()), leg.id)
        self._by_tail[leg.tail] = tuple(sorted(ids, key=lambda id: (self._legs[id].place, id)))
        self._touched.add(leg.tail)


def _on_ground(plan: FlightPlan) -> FlightPlan:
    return plan if plan.position is None else replace(plan, position=None, status="departed")


def _is_later_version(scheduled: FlightPlan, plan: FlightPlan) -> bool:
    """Of the same schedule. A flight that files an earlier time, or one half a day later, has a new one."""
    if (scheduled.origin, scheduled.destination) != (plan.origin, plan.destination):
        return False
    late = plan.departure - scheduled.departure
    return plan.status != "filed" or timedelta() <= late <= timedelta(minutes=LONGEST_TURN_MINUTES)
