"""One aircraft flies Atlanta to Chicago and back, and on. Its turn is 55 minutes."""

import random
from datetime import timedelta
from itertools import pairwise

import pytest
from msgspec.structs import replace

from planner.batch import plan_day
from planner.earth.wind import mean_westerly
from planner.events import GroundStop, Pin, Program, Swap, Withdrawal
from planner.policy import Policy
from tests.planner.rolling.desk import at, flight, minutes_of, restriction, storm

TURN = 55
both_methods = pytest.mark.parametrize("method", ["optimise", "first_come"])


@pytest.fixture(scope="module")
def rotation(roomy):
    def legs(departure, count=2, slack=0, tail="N1DL", first=1):
        plans, airports = [], ("KATL", "KORD")
        for number in range(first, first + count):
            plans.append(flight(f"DAL{number}", departure, *airports, tail=tail))
            (trajectory,) = roomy.predictor.nominal(plans[-1:])
            departure, airports = departure + int(trajectory.legs[:, 2].sum()) + TURN + slack, airports[::-1]
        return plans

    return legs


def holds(desk, plans):
    return [desk.holds[plan.id].hold_minutes if plan.id in desk.holds else 0 for plan in plans]


def left(plan, late, version=2):
    return replace(plan, version=version, status="departed", departure=at(minutes_of(plan.departure) + late))


def closed(until):
    return restriction(0, end=until)


@both_methods
def test_hold_is_passed_on_less_the_slack_and_ends_with_its_cause(open_desk, rotation, method):
    desk, legs = open_desk(method=method, horizon_minutes=600), rotation(30, 3, slack=10)
    desk.send(*legs, closed(60))
    assert holds(desk, legs) == [30, 20, 10]
    assert [desk.holds[leg.id].cause for leg in legs] == ["KATL.departures", "DAL1", "DAL2"]
    assert "its aircraft comes in on DAL1" in desk.holds["DAL2"].reason
    desk.send(Withdrawal(kind="capacity", id="cut", version=2))
    assert holds(desk, legs) == [0, 0, 0]


def test_tails_are_ignored_if_asked(open_desk, rotation):
    desk, legs = open_desk(rotations=False), rotation(30)
    desk.send(*legs, closed(60))
    assert holds(desk, legs) == [30, 0]


def test_schedule_with_short_turns_is_left_alone(desk, rotation):
    desk.send(*rotation(30, 3, slack=-40))
    assert not desk.sent


def test_schedule_stays_flyable_in_a_new_wind(open_desk, roomy, rotation):
    desk, legs = open_desk(roomy.copy()), rotation(30)
    desk.send(*legs)
    before = sum(desk.planner.flown("DAL1").leg_periods)
    desk.planner.set_wind(mean_westerly(120))
    desk.tick(1)
    assert sum(desk.planner.flown("DAL1").leg_periods) > before and not desk.sent


def test_tail_that_hundreds_of_flights_share_holds_none(open_desk):
    desk, airports = open_desk(), ("KATL", "KORD")
    desk.send(
        *(flight(f"DAL{n}", 30 + n // 2, *airports[:: 1 - n % 2 * 2], tail="FLEET") for n in range(450))
    )
    assert desk.revision.summary.flights == 450 and not desk.sent


def test_copy_follows_its_own_aircraft(desk, rotation):
    inbound, leg = rotation(0)
    desk.send(inbound, leg)
    with desk.planner.copy() as twin:
        twin.apply([left(inbound, 30)], at(30))
        assert [(hold.id, hold.hold_minutes) for hold in twin.revise(at(30)).holds][-1] == (leg.id, 30)
    desk.tick(1)
    assert not desk.sent


@pytest.mark.parametrize("horizon", [60, 240])
@pytest.mark.parametrize("order", [1, -1])
def test_hold_goes_to_the_aircraft_with_slack_even_beyond_the_horizon(open_desk, rotation, horizon, order):
    desk = open_desk(horizon_minutes=horizon, expected_minutes=0)
    tight, slack = rotation(30, 3), rotation(30, 3, slack=30, tail="N2DL", first=11)
    desk.send(*[*tight, *slack][::order], restriction(1, end=60))
    assert {hold.id for hold in desk.sent} == {"DAL11"}


@both_methods
def test_frozen_leg_waits_for_an_inbound_that_is_late_in_the_air(open_desk, rotation, method):
    desk, (inbound, leg) = open_desk(method=method, freeze_minutes=200), rotation(0)
    desk.send(inbound, leg)
    desk.tick(40)
    desk.send(left(inbound, 40))
    assert (holds(desk, [leg]), desk.holds[leg.id].cause) == ([40], inbound.id)


@both_methods
def test_leg_is_not_retimed_for_each_minute(open_desk, rotation, method):
    desk, (inbound, leg) = open_desk(method=method), rotation(0)
    desk.send(inbound, leg)
    desk.tick(40)
    for version, late in enumerate([20, 21, 22, 23, 24, 25, 24, 22, 25], 2):
        desk.send(left(inbound, late, version))
    assert [hold.hold_minutes for hold in desk.sent if hold.id == leg.id] == [20, 25]


def test_leg_waits_beyond_the_longest_hold_for_an_inbound_that_files_a_later_time(desk, rotation):
    inbound, leg = rotation(30)
    desk.send(inbound, leg)
    desk.send(replace(inbound, version=2, departure=at(230)))
    assert (desk.holds[leg.id].status, holds(desk, [leg])) == ("held", [200])


def test_leg_still_waits_after_its_inbound_has_landed_and_after_a_restart(desk, rotation):
    inbound, leg = rotation(0)
    desk.send(inbound, leg)
    desk.tick(100)
    desk.send(left(inbound, 100))
    for minutes in (110, minutes_of(leg.departure) + 100 - 30):
        desk.tick(minutes)
        assert not desk.restart().holds
        desk.tick(minutes + 1)
        assert holds(desk, [leg]) == [100]
    assert desk.planner.flown(inbound.id) is None


def test_early_landing_lets_the_leg_go_sooner(desk, rotation):
    inbound, leg = rotation(0)
    desk.send(inbound, leg)
    desk.tick(40)
    desk.send(left(inbound, 40))
    desk.tick(minutes_of(leg.departure) - TURN + 25)
    desk.send(Withdrawal(kind="flight", id=inbound.id, version=3, status="landed"))
    assert holds(desk, [leg]) == [25]


@pytest.mark.parametrize("freeze", [20, 240])
def test_late_swap_of_tails_moves_the_wait(open_desk, rotation, freeze):
    desk, one, other = open_desk(freeze_minutes=freeze), rotation(0), rotation(0, tail="N2DL", first=11)
    desk.send(*one, *other)
    desk.tick(30)
    desk.send(left(one[0], 30))
    assert holds(desk, [one[1], other[1]]) == [30, 0]
    desk.send(replace(one[1], version=2, tail="N2DL"), replace(other[1], version=2, tail="N1DL"))
    assert holds(desk, [one[1], other[1]]) == [0, 30]
    desk.send(replace(other[1], version=3, tail=None))
    assert holds(desk, [one[1], other[1]]) == [0, 0]


@both_methods
def test_cancelled_flight_strands_its_next_leg_until_that_gets_another_aircraft(open_desk, rotation, method):
    desk, (inbound, leg) = open_desk(method=method), rotation(30)
    desk.send(inbound, leg, closed(600))
    assert (desk.holds[leg.id].status, desk.holds[leg.id].cause) == ("cancelled", inbound.id)
    desk.tick(30)
    desk.send(Withdrawal(kind="flight", id=inbound.id, version=2))
    desk.restart()
    desk.tick(31)
    assert desk.holds[leg.id].status == "cancelled"
    desk.send(replace(leg, version=2, tail="N2DL"))
    assert desk.holds[leg.id].status == "released"


def test_advice_to_cancel_is_heard_by_a_flight_held_past_its_scheduled_landing(desk):
    desk.send(flight("DAL1", 0), closed(170))
    desk.tick(140)
    desk.send(restriction(0, end=600, version=2))
    assert desk.holds["DAL1"].status == "cancelled"


def test_airline_that_cancels_unasked_frees_the_next_leg(desk, rotation):
    inbound, leg = rotation(30)
    desk.send(inbound, leg, closed(60))
    desk.send(Withdrawal(kind="flight", id=inbound.id, version=2))
    assert desk.holds[leg.id].status == "released"


def test_exempt_and_pinned_legs_wait_for_their_aircraft_too(desk, rotation):
    (first, exempt), (second, pinned) = rotation(30), rotation(30, tail="N2DL", first=11)
    pin = Pin(id="pin", version=1, flight=pinned.id, edct=at(minutes_of(pinned.departure) + 10))
    stop = GroundStop(id="stop", version=1, airport="KORD", valid_from=at(0), valid_to=at(60))
    desk.send(first, replace(exempt, exempt=True), second, pinned, pin, stop)
    assert holds(desk, [exempt, pinned]) == [30, 31]  # The inbound legs leave in turn.
    desk.send(Withdrawal(kind="control", id="stop", version=2))
    assert holds(desk, [exempt, pinned]) == [0, 10]


def test_swap_that_would_leave_before_the_aircraft_is_refused(desk, rotation):
    inbound, leg = rotation(30)
    other = flight("DAL9", minutes_of(leg.departure) + 5, "KORD", "KATL")
    desk.send(inbound, leg, other, closed(60))
    (cause,) = desk.send(Swap(id="swap", version=1, flights=(leg.id, other.id)))
    assert "before its aircraft" in cause


@both_methods
def test_whole_day_is_flyable(roomy, rotation, method):
    legs = rotation(30, 4, slack=5)
    legs[2] = replace(legs[2], exempt=True)
    day = plan_day(roomy, Policy(method=method, threads=1), legs, restrictions=[closed(60)])
    assert [(hold.hold_minutes, hold.cause) for hold in day.holds[1:]] == [
        (25, "DAL1"),
        (20, "DAL2"),
        (15, "DAL3"),
    ]


@both_methods
@pytest.mark.parametrize("seed", range(4))
def test_every_revision_is_flyable_whatever_happens(open_desk, rotation, method, seed):
    rng, errors = random.Random(seed), {"takeoff_error_minutes": 5} if seed % 2 else {}
    desk = open_desk(method=method, work=2000, **errors)
    fleet = [rotation(rng.randrange(90), 4, rng.choice([0, 5, 20]), f"N{n}DL", 10 * n) for n in range(1, 9)]
    plans = {leg.id: replace(leg, exempt=rng.random() < 0.1) for legs in fleet for leg in legs}
    desk.send(*plans.values(), restriction(1, "KORD.arrivals", end=900))
    landings = {}
    for minutes in range(0, 600, 10):
        desk.tick(minutes)
        for id, plan in plans.items():
            flown = desk.planner.flown(id)
            if (
                flown
                and not flown.cancelled
                and plan.status == "filed"
                and 0 <= minutes - minutes_of(flown.start) < 10
            ):
                plans[id] = replace(plan, version=2, status="departed", departure=at(minutes))
                desk.send(plans[id])
        if (chance := rng.random()) < 0.1:
            desk.restart()
        elif chance < 0.15:
            desk.send(storm(id=f"cell{minutes}", start=minutes, end=minutes + 60))
        assert desk.revision.statistics.failure is None
        for id in plans:
            if flown := desk.planner.flown(id):
                landings[id] = 1e9 if flown.cancelled else minutes_of(flown.start) + sum(flown.leg_periods)
        for inbound, leg in (pair for legs in fleet for pair in pairwise(legs)):
            hold, flown = desk.holds.get(leg.id), desk.planner.flown(leg.id)
            is_announced = minutes_of(leg.departure) <= minutes + 240
            if flown and not flown.cancelled and is_announced and plans[leg.id].status == "filed":
                assert minutes_of(hold.edct if hold else leg.departure) >= landings[inbound.id] + TURN


@both_methods
def test_under_timing_error_a_wait_for_the_aircraft_is_an_estimate(open_desk, rotation, method):
    desk, (inbound, leg) = open_desk(method=method, takeoff_error_minutes=5), rotation(10)
    desk.send(inbound, leg)
    desk.tick(13)
    desk.send(left(inbound, 3))
    assert desk.holds["DAL2"].when_ready
    desk.tick(40)
    desk.send(left(inbound, 30, version=3))
    assert (desk.holds["DAL2"].hold_minutes, desk.holds["DAL2"].when_ready) == (30, True)
    desk.send(
        GroundStop(
            id="stop",
            version=1,
            airport="KATL",
            valid_from=at(0),
            valid_to=leg.departure + timedelta(minutes=32),
        )
    )
    assert (desk.holds["DAL2"].hold_minutes, desk.holds["DAL2"].when_ready) == (32, False)


def test_with_exact_timing_a_wait_for_the_aircraft_is_firm(desk, rotation):
    desk.send(*(legs := rotation(30)), closed(60))
    assert holds(desk, legs) == [30, 30] and not desk.holds["DAL2"].when_ready


@pytest.mark.parametrize("measure", ["stop", "restriction", "program"])
def test_a_new_measure_makes_a_frozen_estimate_firm(open_desk, rotation, measure):
    desk, (inbound, leg) = open_desk(takeoff_error_minutes=5), rotation(10)
    desk.send(inbound, leg)
    desk.tick(70)
    desk.send(left(inbound, 60))
    edct = minutes_of(desk.holds["DAL2"].edct)
    desk.tick(edct - 15)
    assert desk.holds["DAL2"].when_ready
    span = {"id": measure, "version": 1, "valid_from": desk.now}
    measures = {
        "stop": GroundStop(airport="KATL", valid_to=at(edct - 2), **span),
        "restriction": restriction(5, "KATL.arrivals"),
        "program": Program(resource="KATL.arrivals", valid_to=at(600), rates=(30,), **span),
    }
    assert not desk.send(measures[measure])
    assert not desk.holds["DAL2"].when_ready and minutes_of(desk.holds["DAL2"].edct) >= edct


@both_methods
@pytest.mark.parametrize("is_known", [True, False])
def test_leg_that_would_leave_into_a_closed_sector_has_a_firm_time(
    open_desk, roomy, rotation, method, is_known
):
    desk, (inbound, leg) = open_desk(method=method, takeoff_error_minutes=5, ways_round=False), rotation(10)
    (trajectory,) = roomy.predictor.nominal([leg])
    (_, _, climb, _), (sector, *_) = trajectory.legs[:2].tolist()
    ready = minutes_of(leg.departure) + 30
    closure = [restriction(0, roomy.sectors.ids[sector], start=ready, end=ready + climb + 2)]
    desk.send(inbound, leg, *closure * is_known)
    desk.tick(40)
    desk.send(left(inbound, 30))
    desk.send(*closure * (not is_known))
    assert not desk.holds["DAL2"].when_ready and desk.takeoff("DAL2") >= ready + 2


@pytest.mark.parametrize("slack, late", [(0, 40), (400, 500)])
def test_restart_keeps_the_turn_after_an_inbound_that_filed_a_later_time(desk, rotation, slack, late):
    inbound, leg = rotation(200, slack=slack)
    desk.send(inbound, leg)
    desk.send(replace(inbound, version=2, departure=at(200 + late)))
    desk.restart(earlier=[inbound])
    desk.tick(150 + late)
    assert desk.takeoff("DAL2") == minutes_of(leg.departure) + late - slack
