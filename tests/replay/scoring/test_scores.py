from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace

from planner.events import Position
from planner.policy import Policy
from planner.revisions import Pace
from planner.rolling.planner import Planner
from replay.disturbances import Disturbances
from replay.feeders.in_process import follow
from replay.flying import UnflyableError
from replay.results import Setup
from replay.scoring.loads import TrueCapacity, count_loads
from replay.scoring.scores import airline_of, outcome
from replay.scoring.stability import Logbook
from replay.scoring.tracks import fly
from replay.traffic import Traffic
from solver.problem import LEAST, NOMINAL, SECTOR
from tests.days import NOON, at, day_of, flight, hold, rush

POLICY = Policy(ground_exponent=2)
NOON_MINUTE = int(NOON.timestamp()) // 60


def flown(world, plans, holds=(), **disturbances):
    traffic = Traffic(
        day_of(*plans), Setup(lead_minutes=30, disturbances=Disturbances(**disturbances)), world
    )
    follow(traffic, holds)
    return fly(traffic.journeys.values(), world, POLICY)


def test_cost_is_the_weighted_sum_of_hold_pace_and_cancellation(world):
    held, paced, cancelled, free = flight("A", weight=2), flight("B"), flight("C"), flight("D")
    (trajectory,) = world.predictor.nominal([paced])
    quicker = int(np.argmax(trajectory.legs[:, NOMINAL] - trajectory.legs[:, LEAST]))
    pace = (Pace(quicker, None, NOON, -1), Pace(len(trajectory.legs) - 1, None, NOON, 2))
    holds = [hold(held, 10), hold(paced, 0, pace=pace), hold(cancelled, 0, status="cancelled")]
    tracks = flown(world, [held, paced, cancelled, free], holds)
    assert [track.cost for track in tracks] == [2 * 10**2, 3 * 2 + 3 * 1, 1000, 0]
    assert tracks[0].borders[-1] - 10 == tracks[1].borders[-1] - 1 == tracks[3].borders[-1]

    score = outcome(tracks, {}, world, POLICY).score
    assert (score.flown, score.held, score.cancelled) == (3, 1, 1)
    assert (score.ground_delay_minutes, score.air_delay_minutes) == (10, 2)
    assert score.delay_histogram == (1, 1, 0, 0, 0, 0)


def test_a_reroute_is_flown_and_charged_from_its_route_text_whatever_the_message_claims(world):
    plan, route = flight("A"), "KATL..MEM..STL..KORD"
    (track,) = flown(world, [plan], [hold(plan, 0, route=route, rerouted=True, reroute_minutes=1)])
    direct, detour = world.predictor.nominal([plan, replace(plan, route=route)])
    assert track.air_minutes == pytest.approx(detour.air_minutes - direct.air_minutes)
    assert track.air_minutes > 20
    assert track.sectors.tolist() == detour.legs[:, SECTOR].tolist()


def test_no_message_can_hide_a_hold_leave_early_or_outfly_the_aircraft(world):
    hidden, early, rushed = plans = [flight(name) for name in "ABC"]
    (trajectory,) = world.predictor.nominal([rushed])
    pace = tuple(Pace(leg, None, NOON, -60) for leg in range(len(trajectory.legs)))
    holds = [replace(hold(hidden, 10), hold_minutes=0), hold(early, -10), hold(rushed, 0, pace=pace)]
    tracks = flown(world, plans, holds)
    assert [(track.takeoff, track.ground_minutes) for track in tracks] == [(at(10), 10), (NOON, 0), (NOON, 0)]
    assert np.diff(tracks[2].borders).tolist() == trajectory.legs[:, LEAST].tolist()


def test_the_published_gap_is_logged_but_minutes_with_no_delay_do_not_flatter_it(world):
    with Planner(world) as planner:
        idle = planner.revise(NOON).summary
    log = Logbook(Traffic(day_of(flight("A")), Setup(), world), lambda share: None)
    overloaded = replace(idle, delay_cost=150, overload=2, cost=10_150, bound=10_100, gap=0.5)
    for summary in (idle, overloaded):
        log.record(summary, events=0, revised=0, latency_seconds=0)
    assert [minute.gap for minute in log.timeline] == [None, 0.5]


def test_a_turn_in_the_air_keeps_the_past_and_replaces_the_future(world):
    plan = flight("A")
    (filed,) = world.predictor.nominal([plan])
    lat, lon, alt_ft = map(float, filed.at(25 * 60))
    here = Position(lat=lat, lon=lon, level=alt_ft / 100, time=at(25))
    traffic = Traffic(day_of(plan, flight("B", 40)), Setup(lead_minutes=50), world)
    for now, _ in traffic:
        if now == here.time:
            traffic.hear([hold(plan, 0, route="KATL./.STL..KORD", rerouted=True, position=here)])
    turned, straight = fly(traffic.journeys.values(), world, POLICY)

    def minute_by_minute(track):
        return np.repeat(track.sectors, np.diff(track.borders)).tolist()

    assert minute_by_minute(turned)[:25] == minute_by_minute(straight)[:25]
    assert minute_by_minute(turned)[25:60] != minute_by_minute(straight)[25:60]
    longer = len(minute_by_minute(turned)) - len(minute_by_minute(straight))
    assert longer > 5
    assert turned.air_minutes == pytest.approx(longer, abs=1)
    (on_ground,) = flown(world, [plan], [hold(plan, 0, route="KATL..STL..KORD", rerouted=True)])
    score = outcome([turned, straight, on_ground], {}, world, POLICY).score
    assert (score.rerouted, score.told_in_air) == (2, 1)


def test_an_instruction_for_another_airspace_is_refused(world):
    plan = flight("A")
    with pytest.raises(UnflyableError, match="flight A"):
        flown(world, [plan], [hold(plan, 0, pace=(Pace(500, None, NOON, 1),))])


def test_trouble_moves_the_load_and_costs_nothing(world):
    calm, troubled = flown(world, rush(20)), flown(world, rush(20), miss_edct=5, flight_time_error=0.1)
    ratios = [
        np.ptp(late.borders) / np.ptp(timely.borders) for timely, late in zip(calm, troubled, strict=True)
    ]
    assert min(ratios) < 0.95 < 1.05 < max(ratios)
    assert not any(track.cost for track in troubled)


def test_loads_equal_a_count_made_one_aircraft_and_one_minute_at_a_time(world):
    plans, expected = rush(40), Counter()
    for plan, trajectory in zip(plans, world.predictor.nominal(plans), strict=True):
        minute = int(plan.departure.timestamp()) // 60
        expected.update([("KLGA.departures", minute // 15), ("KLGA.runways", minute // 15)])
        for sector, _, stay, _ in trajectory.legs.tolist():
            if sector >= 0:
                expected.update((world.sectors.ids[sector], minute + step) for step in range(stay))
            minute += stay
        expected.update((f"{plan.destination}.{rate}", minute // 15) for rate in ("arrivals", "runways"))
    loads = count_loads(flown(world, plans), world, 1)
    assert {
        (name, slot): n for name, load in loads.items() for slot, n in zip(*load, strict=True)
    } == expected


def test_overload_is_the_aircraft_beyond_the_rate_of_the_quarter_hour(world):
    capacity = TrueCapacity(world, [], 1)
    (rate,) = capacity.during("KLGA.departures", np.array([NOON_MINUTE // 15]))
    plans = [flight(str(number), number % 15, "KLGA") for number in range(rate + 3)]
    assert capacity.overloads(count_loads(flown(world, plans), world, 1))["KLGA.departures"] == 3


def test_conduct_counts_every_message_and_catches_a_change_inside_the_freeze(world):
    steady, jolted = flight("A"), flight("B")
    answers = {at(-60): [hold(steady, 30), hold(jolted, 10)], at(-5): [hold(jolted, 40, revision=2)]}
    traffic = Traffic(day_of(steady, jolted), Setup(lead_minutes=60), world)
    for now, _ in traffic:
        traffic.hear(answers.get(now, ()))
    log = Logbook(traffic, lambda share: None)
    stability = log.stability(freeze_minutes=20)
    assert (stability.revisions_per_held_flight, stability.changes_in_freeze) == (1.5, 1)
    assert (stability.notice_minutes.least, stability.notice_minutes.most) == (15, 60)
    assert log.stability(freeze_minutes=15).changes_in_freeze == 0


@pytest.mark.parametrize(
    ("callsign", "airline"),
    [("DAL1598", "DAL"), ("dl15", "DL"), ("B6172", "B6"), ("9E41", "9E"), ("N513US", "other"), ("", "other")],
)
def test_the_airline_is_read_from_the_call_sign(callsign, airline):
    assert airline_of(flight("A", callsign=callsign)) == airline


def test_short_holds_are_counted_among_those_for_sectors_with_which_flights_left(world):
    given = {"A": (4, "S1"), "B": (5, "S1"), "C": (9, "S1"), "D": (2, "KATL.departures"), "E": (0, "S1")}
    traffic = Traffic(day_of(*map(flight, given)), Setup(lead_minutes=30), world)
    follow(traffic, [hold(flight(id), minutes, cause=cause) for id, (minutes, cause) in given.items()])
    stability = Logbook(traffic, lambda share: None).stability(20, {"S1"})
    assert (stability.sector_holds, stability.short_sector_hold_share) == (3, 1 / 3)
