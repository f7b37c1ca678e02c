"""The planner learns timing error from the feed, and plans for it."""

import random
from dataclasses import replace as with_fields

import numpy as np
import pytest
from msgspec.structs import replace

from planner.airspace.capacity import Capacities
from planner.batch import plan_day
from planner.events import Position
from planner.policy import Policy
from tests.planner.rolling.desk import at, flight, flights, restriction

SET = {"takeoff_error_minutes": 5, "flight_time_error": 0.05}


@pytest.fixture(scope="module")
def tight(world):
    return with_fields(world, capacities=Capacities(np.full(len(world.sectors), 4, np.int32), {}))


def leave(desk, errors):
    """Flights that are due at minute 30, and miss that by so many minutes each."""
    plans = flights(len(errors), 30)
    desk.send(*plans)
    desk.tick(40)
    left = [
        replace(plan, version=2, status="departed", departure=at(30 + e))
        for plan, e in zip(plans, errors, strict=True)
    ]
    desk.send(*left)
    return left


def test_feed_that_keeps_time_gets_the_exact_model(desk):
    leave(desk, [0] * 58 + [7, -3])
    assert desk.revision.summary.timing_errors is None and desk.planner.snapshot().problem.hedge is None


def test_take_off_errors_are_learned_and_outlast_a_restart(desk):
    leave(desk, [-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5] * 10)
    errors = desk.revision.summary.timing_errors
    assert (errors.source, errors.takeoffs, errors.flight_time) == ("learned", 110, 0)
    assert errors.takeoff_minutes == pytest.approx(range(-5, 6), abs=0.5)
    assert desk.restart().summary.timing_errors == errors


def test_flight_time_error_is_learned_from_positions(desk):
    left, rng, reports = leave(desk, [0] * 120), random.Random(0), []
    for plan in left:
        lat, lon, alt_ft = desk.planner.flown(plan.id).trajectory.at(2400 / rng.gauss(1, 0.06))
        there = Position(lat=float(lat), lon=float(lon), level=float(alt_ft) / 100, time=at(70))
        reports.append(replace(plan, version=3, position=there))
    desk.tick(70)
    desk.send(*reports)
    assert desk.revision.summary.timing_errors.flight_time == pytest.approx(0.06, abs=0.012)


@pytest.mark.parametrize("policy", [{"timing_error": "off"}, {"method": "first_come"}])
def test_errors_are_ignored_when_asked_and_by_first_come(open_desk, policy):
    leave(desk := open_desk(**policy, **SET), [-5, 5] * 30)
    assert desk.revision.summary.timing_errors is None


def test_setting_wins_over_what_is_learned(open_desk):
    leave(desk := open_desk(takeoff_error_minutes=2), [-9, 9] * 30)
    errors = desk.revision.summary.timing_errors
    assert (errors.source, errors.takeoff_minutes[0], errors.takeoff_minutes[-1]) == ("set", -2, 2)


def test_no_hold_is_shorter_than_the_error_and_no_pace_is_given(open_desk, tight):
    desk = open_desk(tight, **SET)
    desk.send(*flights(14, 60, apart=2))
    held = [hold for hold in desk.holds.values() if hold.status == "held"]
    assert held and min(hold.hold_minutes for hold in held) >= 5
    assert not any(hold.pace for hold in desk.sent) and all("risks overload" in hold.reason for hold in held)
    assert desk.revision.summary.expected_overload > 0


def test_restriction_stays_hard_however_cheap_expected_overload_is(open_desk):
    desk = open_desk(expected_overload_cost=0.001, **SET)
    desk.send(restriction(1), *(plans := flights(3, 73)))
    assert desk.takeoffs(plans) == [73, 75, 90] and desk.revision.summary.overload == 0


def test_whole_day_is_exact_unless_errors_are_set(tight):
    plans = [flight(f"DAL{n}", 60 + 2 * n) for n in range(14)]
    exact, hedged = (plan_day(tight, Policy(threads=1, **given), plans) for given in ({}, SET))
    assert exact.problem.hedge is None and exact.solution.result.expected_overload == 0
    assert hedged.solution.result.expected_overload > 0
    assert min(hold.hold_minutes for hold in hedged.holds if hold.status == "held") >= 5


def test_flight_that_leaves_late_unasked_is_told_nothing(desk):
    leave(desk, [4, -3, 0])
    assert desk.sent == [] and desk.revision.summary.delay_cost == 0


def test_short_holds_from_before_the_errors_were_known_do_not_stand(open_desk, tight):
    desk = open_desk(tight, ways_round=False)
    desk.send(*(later := [flight(f"UAL{n}", 200 + 2 * n, "KDEN", "KSFO") for n in range(12)]))

    def holds():
        return [desk.holds[plan.id].hold_minutes for plan in later if plan.id in desk.holds]

    assert any(0 < minutes < 5 for minutes in holds())
    # Mostly late, so that half of the range is less than the largest miss.
    plans = flights(60, -30, apart=0)
    desk.send(*plans)
    desk.send(
        *(
            replace(p, version=2, status="departed", departure=at(-30 + n % 7 - 1))
            for n, p in enumerate(plans)
        )
    )
    assert any(holds()) and not any(0 < minutes < 5 for minutes in holds())


def test_restart_keeps_the_errors_that_no_setting_replaces(open_desk):
    leave(desk := open_desk(flight_time_error=0.05), list(range(-9, 10)) * 6)
    before, after = desk.revision.summary.timing_errors, desk.restart().summary.timing_errors
    assert before.takeoff_minutes[0] == -9
    assert after.takeoff_minutes == pytest.approx(before.takeoff_minutes, abs=0.5)


def test_errors_that_were_set_are_not_taken_for_learned_ones(open_desk):
    leave(desk := open_desk(**SET), [0] * 60)
    assert desk.restart(Policy(threads=1)).summary.timing_errors is None


def test_corrected_take_off_replaces_the_one_that_was_guessed(desk):
    guessed = leave(desk, [0] * 60)
    desk.send(*(replace(plan, version=3, departure=at(36)) for plan in guessed))
    errors = desk.revision.summary.timing_errors
    assert (errors.takeoffs, set(errors.takeoff_minutes)) == (60, {6})


def test_restriction_on_another_day_leaves_the_shortest_hold_alone(open_desk, tight):
    desk = open_desk(tight, **SET)
    desk.send(restriction(50, "KORD.arrivals", start=2000, end=2060), *flights(14, 60, apart=2))
    assert min(hold.hold_minutes for hold in desk.holds.values() if hold.status == "held") >= 5


def test_first_come_can_be_told_to_allow_for_errors(open_desk, tight):
    desk = open_desk(tight, method="first_come", timing_error="always", **SET)
    desk.send(*flights(14, 60, apart=2))
    assert min(hold.hold_minutes for hold in desk.holds.values() if hold.status == "held") >= 5
    assert desk.revision.summary.timing_errors.flight_time == 0.05
