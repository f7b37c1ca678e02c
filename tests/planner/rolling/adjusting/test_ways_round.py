from dataclasses import replace as with_fields

import numpy as np
import pytest
from msgspec.structs import replace

from planner.airspace.capacity import Capacities
from planner.batch import plan_day
from planner.policy import Policy
from replay.scoring.tracks import fly
from replay.traffic import Journey, Segment
from solver.problem import NOMINAL, SECTOR
from tests.planner.rolling.desk import at, flight, flights, restriction

TRIP = {"origin": "KDEN", "destination": "KORD", "cruise_level": 350}


def sector_at(world, plan, share=0.5):
    (trajectory,) = world.predictor.nominal([plan])
    by_minute = np.repeat(trajectory.legs[:, SECTOR], trajectory.legs[:, NOMINAL])
    return int(by_minute[int(share * len(by_minute))])


@pytest.fixture
def midway(roomy):
    return sector_at(roomy, flight("A", 0, **TRIP))


@pytest.fixture
def closure(roomy, midway):
    return restriction(0, roomy.sectors.ids[midway])


def enters(desk, id, sector):
    return sector in desk.planner.flown(id).trajectory.legs[:, SECTOR]


@pytest.mark.parametrize("method", ["optimise", "first_come"])
@pytest.mark.parametrize("closed_first", [True, False])
def test_the_first_word_of_a_closed_sector_is_a_way_past_it(open_desk, closure, midway, method, closed_first):
    desk, plans = open_desk(method=method), flights(3, 60, apart=10, **TRIP)
    for events in [[closure], plans][:: 1 if closed_first else -1]:
        desk.send(*events)
    assert [(hold.status, hold.cause) for hold in desk.sent] == [("rerouted", closure.resource)] * 3
    assert not any(enters(desk, plan.id, midway) for plan in plans)


def test_with_the_setting_off_the_flight_is_cancelled(open_desk, closure):
    desk = open_desk(ways_round=False)
    desk.send(closure, flight("A", 60, **TRIP))
    assert desk.holds["A"].status == "cancelled"


def test_a_short_wait_is_not_traded_for_a_dearer_way(open_desk, roomy, midway):
    desk = open_desk(air_cost=1000, fuel_cost=1000, speed_up_cost=1000)
    desk.send(restriction(0, roomy.sectors.ids[midway], end=130), flight("A", 60, **TRIP))
    assert (desk.holds["A"].status, desk.holds["A"].rerouted) == ("held", False)


def test_the_price_of_fuel_decides_between_round_and_under(open_desk, closure):
    cheap, dear = open_desk(fuel_cost=0), open_desk(fuel_cost=1000)
    for desk in (cheap, dear):
        desk.send(closure, flight("A", 60, **TRIP))
    assert cheap.holds["A"].level in (230, 330)
    assert (dear.holds["A"].rerouted, dear.holds["A"].level) == (True, None)


@pytest.mark.parametrize("fuel_cost", [0.01, 1000])
def test_a_way_outlives_a_restart_and_a_new_prediction(open_desk, closure, midway, fuel_cost):
    desk = open_desk(fuel_cost=fuel_cost)
    desk.send(closure, flight("A", 60, **TRIP))
    cost = desk.revision.summary.delay_cost
    assert desk.restart().holds == ()
    desk.tick(5)
    assert len(desk.sent) == 1 and not enters(desk, "A", midway)
    assert desk.revision.summary.delay_cost == pytest.approx(cost, abs=1e-5)


def test_a_lifted_closure_releases_the_cap(open_desk, closure):
    desk = open_desk(fuel_cost=0)
    desk.send(closure, flight("A", 60, **TRIP))
    desk.send(replace(closure, version=2, capacity=50))
    assert (desk.holds["A"].status, desk.holds["A"].level) == ("released", None)


@pytest.mark.parametrize("minute", [-10, 20], ids=["frozen", "airborne"])
def test_a_flight_that_cannot_wait_is_turned_from_a_closed_sector(desk, closure, midway, minute):
    plan = flight("A", 30, **TRIP)
    desk.send(plan)
    desk.tick(30 + minute)
    desk.send(closure)
    (hold,) = desk.sent
    assert (hold.status, hold.edct, hold.position is not None) == ("rerouted", plan.departure, minute > 0)
    assert not enters(desk, "A", midway) and desk.revision.summary.overload == 0
    assert desk.restart().holds == () and not enters(desk, "A", midway)


def test_only_as_many_are_turned_in_the_air_as_the_sector_has_too_many(desk, closure):
    desk.send(*flights(4, 30, **TRIP))
    desk.tick(50)
    desk.send(replace(closure, capacity=3))
    assert [hold.status for hold in desk.sent] == ["rerouted"]
    assert desk.revision.summary.overload == 0


def test_a_sector_that_is_only_busy_sheds_flights_too(open_desk, roomy, midway):
    capacities = roomy.capacities.sector.copy()
    capacities[midway] = 1
    busy = with_fields(roomy, capacities=Capacities(capacities, {}))
    desk, without = open_desk(busy), open_desk(busy, ways_round=False)
    for each in (desk, without):
        each.send(*flights(6, 60, **TRIP))
    assert desk.revision.summary.rerouted > desk.revision.summary.overload == 0
    assert desk.revision.summary.cost < without.revision.summary.cost


@pytest.mark.parametrize("method", ["optimise", "first_come"])
@pytest.mark.parametrize("fuel_cost", [0.1, 1000])
@pytest.mark.parametrize("route", [None, "KDEN HCT SLN OVR KORD"])
def test_a_day_plan_costs_its_ways_as_the_replay_does(roomy, method, fuel_cost, route):
    plan, policy = flight("A", 60, route=route, **TRIP), Policy(method=method, fuel_cost=fuel_cost)
    sector = sector_at(roomy, plan)
    day = plan_day(roomy, policy, [plan], (), [restriction(0, roomy.sectors.ids[sector])])
    (hold,) = day.holds
    (track,) = fly([Journey(plan, segments=[Segment(hold.edct, plan, hold)])], roomy, policy)
    assert hold.status == "rerouted" and sector not in track.sectors
    assert track.cost == pytest.approx(day.solution.result.cost) == day.solution.first_come.cost
    assert len(day.problem.flights[0].routes) > 1


def test_first_answers_alone_find_the_ways_round(open_desk, roomy, midway):
    desk = open_desk(horizon_minutes=60, takeoff_error_minutes=5)
    for minute, events in enumerate(
        [[restriction(1, roomy.sectors.ids[midway])], flights(6, 70, **TRIP)] + [[]] * 12
    ):
        desk.now = at(minute)
        desk.first_answer(*events)
    assert any(hold.rerouted for hold in desk.sent)


@pytest.mark.parametrize("flown", [8, 12, 14, 25])
def test_flight_that_filed_no_level_is_turned_from_a_high_sector_in_its_climb(desk, roomy, flown):
    plan = flight("A", 30, "KDEN", "KJFK")
    desk.send(plan)
    desk.tick(30)
    desk.send(replace(plan, version=2, status="departed"))
    desk.tick(30 + flown)
    desk.send(restriction(0, roomy.sectors.ids[sector_at(roomy, plan, 0.45)]))
    assert [hold.status for hold in desk.sent] == ["rerouted"]
    assert desk.revision.summary.overload == 0
