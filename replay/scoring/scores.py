"""Turns tracks and overloads into one policy's figures."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import fsum

import numpy as np

from planner.events import FlightPlan
from planner.policy import Policy
from planner.world import World
from replay.journey import Journey
from replay.results import DELAY_BINS, FlightOutcome, Outcome, Score, Share, Spread
from replay.scoring.tracks import Track

_AIRLINE = re.compile(r"[A-Z]{3}(?=\d)|[A-Z]{2}(?=\d)|\d[A-Z](?=\d)|[A-MO-Z]\d(?=\d)")
"""An ICAO or IATA designator before a flight number. N and a digit begin a US registration."""


def spread(figures: Iterable[float]) -> Spread:
    values = np.fromiter(figures, dtype=np.float64)
    if not len(values):
        return Spread()
    least, median, p90, p99, most = np.percentile(values, [0, 50, 90, 99, 100]).tolist()
    return Spread(
        count=len(values),
        mean=float(values.mean()),
        deviation=float(values.std()),
        least=least,
        median=median,
        p90=p90,
        p99=p99,
        most=most,
    )


def outcome(tracks: Sequence[Track], overloads: dict[str, int], world: World, policy: Policy) -> Outcome:
    return Outcome(
        score=_score(tracks, overloads, world, policy),
        airlines=_shares(tracks, airline_of),
        airports=_shares(tracks, lambda plan: world.navdata.airport(plan.origin).icao),
        flights=tuple(_flight(track) for track in tracks if track.journey.heard or track.cost),
    )


def airline_of(plan: FlightPlan) -> str:
    found = _AIRLINE.match(plan.callsign.upper())
    return found[0] if found else "other"


def _delay(track: Track) -> float:
    return track.ground_minutes + track.air_minutes


def _was_told_in_air(journey: Journey) -> bool:
    return any(segment.hold and segment.hold.position for segment in journey.segments)


def _score(tracks: Sequence[Track], overloads: dict[str, int], world: World, policy: Policy) -> Score:
    delays = [delay for delay in map(_delay, tracks) if delay > 0]
    bars = np.searchsorted(DELAY_BINS, np.ceil(delays), side="right") - 1
    cost, overload = fsum(track.cost for track in tracks), sum(overloads.values())
    in_sectors = sum(overloads.get(sector, 0) for sector in world.sectors.ids)
    return Score(
        flown=sum(bool(track.journey.segments) for track in tracks),
        held=sum(track.ground_minutes > track.knock_on_minutes for track in tracks),
        rerouted=sum(track.rerouted for track in tracks),
        told_in_air=sum(_was_told_in_air(track.journey) for track in tracks),
        cancelled=sum(track.cancelled for track in tracks),
        stranded=sum(track.journey.stranded for track in tracks),
        withdrawn=sum(track.journey.withdrawn for track in tracks),
        ground_delay_minutes=fsum(track.ground_minutes for track in tracks),
        knock_on_minutes=fsum(track.knock_on_minutes for track in tracks),
        air_delay_minutes=fsum(track.air_minutes for track in tracks),
        cost=cost,
        overload=overload,
        sector_overload=in_sectors,
        airport_overload=overload - in_sectors,
        overloaded_resources=len(overloads),
        total_cost=cost + overload * policy.overload_cost,
        delay_minutes=spread(delays),
        delay_histogram=tuple(np.bincount(bars, minlength=len(DELAY_BINS)).tolist()),
    )


def _shares(tracks: Sequence[Track], group_of: Callable[[FlightPlan], str]) -> tuple[Share, ...]:
    groups: defaultdict[str, list[Track]] = defaultdict(list)
    for track in tracks:
        if not track.journey.withdrawn:
            groups[group_of(track.journey.plan)].append(track)
    shares = [
        Share(
            name=name,
            flights=len(members),
            delayed=sum(_delay(track) > 0 for track in members),
            cancelled=sum(track.cancelled for track in members),
            delay_minutes=(minutes := fsum(map(_delay, members))),
            mean_delay_minutes=minutes / len(members),
        )
        for name, members in groups.items()
    ]
    return tuple(sorted(shares, key=lambda share: (-share.delay_minutes, -share.flights, share.name)))


def _flight(track: Track) -> FlightOutcome:
    plan, heard, inbound = track.journey.plan, track.journey.heard, track.journey.inbound
    return FlightOutcome(
        id=plan.id,
        callsign=plan.callsign,
        origin=plan.origin,
        destination=plan.destination,
        scheduled=plan.departure,
        takeoff=track.takeoff,
        status=_status(track.journey),
        ground_delay_minutes=track.ground_minutes,
        air_delay_minutes=track.air_minutes,
        rerouted=track.rerouted,
        cost=track.cost,
        revisions=len(heard),
        reason=heard[-1].hold.reason
        if heard
        else f"its aircraft was to come from {inbound and inbound.plan.id}",
        knock_on_minutes=track.knock_on_minutes,
    )


def _status(journey: Journey) -> str:
    if journey.withdrawn or journey.stranded:
        return "withdrawn" if journey.withdrawn else "stranded"
    return journey.hold.status if journey.hold else "late_aircraft"
