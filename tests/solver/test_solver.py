import copy
import random
from contextlib import suppress
from dataclasses import replace

import pytest

from solver.problem import NO_SECTOR, NOMINAL, Choice, Costs, Flight, Problem, ProblemError, Resource, Turn
from solver.result import Overload, Result, Stop
from solver.solver import Solver
from tests.solver import oracle
from tests.solver.oracle import route

HOP = route((NO_SECTOR, 30, 30, 30))


@pytest.fixture
def airport():
    """Three flights at noon from an airport that takes one a quarter hour."""
    with Solver([Resource("departures", 15, 1)], Costs(ground_exponent=1.0), 1) as solver:
        solver.put([Flight(name, 720, [HOP], max_hold=90, takeoff=[0]) for name in "abc"])
        solver.repair()
        yield solver


def holds(solver, names="abc"):
    return [solver.choice(name).hold for name in names]


def test_holds_end_when_their_cause_does(airport):
    assert (holds(airport), airport.cause("c"), airport.cause("a")) == ([0, 15, 30], (0, 48), None)
    airport.take_changed()
    airport.set_capacity(0, 3)
    assert airport.repair().cost == 0
    assert airport.take_changed() == ["b", "c"]


def test_a_small_gain_does_not_break_a_promise(airport):
    airport.fix("a", airport.choice("a"))
    airport.promise("c", airport.choice("c"), 20)
    airport.remove(["b"])
    assert (airport.solve().cost, holds(airport, "ac")) == (30, [0, 30])
    airport.promise("c", airport.choice("c"), 10)
    result = airport.solve()
    assert (result.cost, result.penalties, holds(airport, "ac")) == (25, 10, [0, 15])


def test_no_flight_is_moved_to_sooner_than_it_can_be_warned(airport):
    airport.promise("c", airport.choice("c"), 0)
    airport.remove(["a", "b"])
    airport.advance(718, notice=10)
    airport.solve()
    assert holds(airport, "c") == [8]


def test_a_flight_put_again_keeps_its_place_only_while_it_needs_it(airport):
    choice = airport.choice("c")
    for takeoff, hold in (([0], 30), ([], 0)):
        airport.put([Flight("c", 720, [HOP], max_hold=90, takeoff=takeoff)])
        airport.promise("c", choice, 5)
        airport.repair()
        assert holds(airport) == [0, 15, hold]


def test_a_fixed_flight_pushes_others_aside(airport):
    airport.fix("c", Choice(0, 0, (30,)))
    assert airport.repair().overload == 0
    assert sorted(holds(airport, "ab")) == [15, 30]


def test_overload_by_fixed_flights_is_reported_and_does_not_hide_the_gap(airport):
    airport.put([Flight(name, 600, [HOP], takeoff=[0]) for name in "xyz"])
    airport.put([Flight("heavy", 720, [HOP], max_hold=90, weight=2.0, takeoff=[0])])
    assert airport.solve(Stop(gap=0.05)).cost == 2 * 5000 + 15 + 30 + 45
    assert airport.overloads() == [Overload(resource=0, slot=40, load=3, capacity=1)]
    assert airport.load(0, 39, 42).tolist() == [0, 3, 0]


def test_the_delay_of_a_fixed_flight_does_not_end_the_search_early():
    """At each airport first come costs 15 + 2 * 30, and the optimum 15 + 30."""
    airports = range(40)
    with Solver([Resource(f"{n}", 15, 1) for n in airports], Costs(ground_exponent=1.0), 1) as solver:
        solver.put([Flight("gone", 600, [HOP], max_hold=90, weight=1000.0)])
        solver.fix("gone", Choice(0, 90, (30,)))
        for name, weight in (("a", 1.0), ("b", 1.0), ("heavy", 2.0)):
            solver.put(
                [Flight(f"{name}{n}", 720, [HOP], max_hold=90, weight=weight, takeoff=[n]) for n in airports]
            )
            first_come = solver.repair().cost
        assert first_come == 90_000 + 40 * 75
        assert solver.solve(Stop(gap=0.05)).cost <= 90_000 + 1.05 * 40 * 45


def test_the_gap_of_a_poor_plan_is_not_flattered_by_overload(airport):
    airport.put([Flight(name, 600, [HOP], takeoff=[0]) for name in "xyz"])
    result = airport.repair()
    assert (result.overload_price, result.delay_cost, result.gap) == (10_000, 45, float("inf"))
    assert Result(cost=10_200, bound=10_100, overload=2, overload_price=10_000).gap == 1


def test_a_choice_is_costed_with_its_weight_and_without_penalty(airport):
    airport.put([Flight("heavy", 720, [HOP], max_hold=90, weight=2.0, cancel=70.0)])
    airport.promise("heavy", Choice(0, 5, (30,)), 100)
    assert airport.cost("heavy", Choice(0, 10, (31,))) == 2 * (10 + 3)
    assert airport.cost("heavy", Choice(-1, 0, ())) == 140
    with pytest.raises(ProblemError, match="does not fit"):
        airport.cost("heavy", Choice(1, 0, (30,)))


def test_moves_are_judged_together(airport):
    def held(**holds):
        return airport.overloaded_by({name: Choice(0, hold, (30,)) for name, hold in holds.items()})

    assert (held(b=0), held(a=15, b=0), held(a=45), held(a=45, b=45)) == (0, None, None, 0)
    assert (held(a=9000), held(a=9000, b=9000)) == (None, 0)
    assert holds(airport) == [0, 15, 30]


@pytest.mark.parametrize("seed", range(6))
def test_a_solver_and_its_copy_never_affect_each_other(seed):
    def edit_and_solve(mirror):
        for _ in range(8):
            mirror.edit()
            result = mirror.solver.solve(Stop(gap=0, work=300))
        return result.cost, result.bound, [mirror.solver.choice(name) for name in mirror.flights]

    first, alone = Mirror(seed), Mirror(seed)
    for mirror in (first, alone):
        mirror.solver.solve(Stop(gap=0, work=60))
    early, late = copy.deepcopy(first), copy.deepcopy(first)
    expected = edit_and_solve(alone)
    for mirror in (early, first, late):
        with mirror.solver:
            assert edit_and_solve(mirror) == expected


def test_a_copy_of_an_unfinished_search_reaches_the_optimum():
    mirror = Mirror(3)
    with mirror.solver as solver:
        solver.solve(Stop(gap=0, work=1))
        twin = solver.copy()
    with twin:
        assert twin.solve(Stop(gap=0)).cost == pytest.approx(oracle.optimum(*mirror.problem(), mirror.now))


def test_memory_stays_flat_as_the_window_moves():
    with Solver([Resource("departures", 15, 40)], Costs(), 1) as solver:
        sizes = []
        for hour in range(60):
            solver.put(
                [
                    Flight(f"{hour}-{n}", 60 * hour, [route((-1, 9, 9, 9))], 60, takeoff=[0])
                    for n in range(100)
                ]
            )
            solver.remove(f"{hour - 2}-{n}" for n in range(100) if hour >= 2)
            solver.advance(60 * hour)
            assert solver.repair().cost == pytest.approx(min(hour + 1, 2) * (40 * 15**1.1 + 20 * 30**1.1))
            sizes.append(len(solver._state.grid.room) + len(solver._state.table.legs))
        assert max(sizes[30:]) <= 1.1 * max(sizes[:30])


class Mirror:
    """Makes random edits to a solver, and keeps its own account of the problem that they leave."""

    def __init__(self, seed, turns=False):
        self.rng, self.now = random.Random(seed), 1000
        self.base = oracle.random_problem(seed, start=self.now)
        self.resources = list(self.base.resources)
        self.solver = Solver(self.resources, self.base.costs, self.base.period_minutes, threads=1 + seed % 2)
        self.flights, self.fixed, self.promised, self.earliest = {}, {}, {}, {}
        self.solver.advance(self.now)
        self.has_turns, self.turns = turns, {}
        self.base = oracle.with_turns(self.base, seed) if turns else self.base
        self.put(self.base.flights)
        self.link(self.base.turns)

    def link(self, turns):
        self.solver.link(turns)
        self.turns |= {turn.onward: turn for turn in turns}

    def relink(self, name):
        """It follows the first flight that has no next leg."""
        self.solver.unlink([name])
        self.turns.pop(name, None)
        taken = {turn.inbound for turn in self.turns.values()}
        free = [each for each in self.flights if each not in taken]
        with suppress(ProblemError):  # It may close a circle.
            self.link([Turn(each, name, self.rng.randrange(3)) for each in free[:1]])

    def put(self, flights):
        self.solver.put(flights)
        for flight in flights:
            self.forget(flight.id)
            self.flights[flight.id] = flight

    def forget(self, name):
        for book in (self.flights, self.fixed, self.promised):
            book.pop(name, None)

    def edit(self):
        rng, solver = self.rng, self.solver
        name = rng.choice([*self.flights, "new"])
        kind = rng.choice(["put", "put", "remove", "fix", "promise", "capacity", "advance", "resource"])
        if self.has_turns and name != "new" and rng.random() < 0.15:
            self.relink(name)
        elif kind == "put" or name == "new":
            name = rng.choice([name, f"n{rng.randrange(9)}"])
            self.put([oracle.random_flight(rng, name, self.now + rng.choice([0, 0, 0, 0, -5, 60]))])
        elif kind == "remove":
            solver.remove([name])
            self.turns = {onward: turn for onward, turn in self.turns.items() if name not in turn[:2]}
            self.forget(name)
        elif kind == "fix":
            self.fixed[name] = rng.choice(oracle.choices_of(self.flights[name]))
            solver.fix(name, self.fixed[name])
        elif kind == "promise":
            choices = [choice for choice in oracle.choices_of(self.flights[name]) if not choice.cancelled]
            if choices:
                self.promised[name] = rng.choice(choices), rng.choice([0.0, 1.5, 8.0])
                solver.promise(name, *self.promised[name])
        elif kind == "capacity":
            index = rng.randrange(len(self.resources))
            changes = oracle.random_changes(rng, self.now, self.resources[index].window)
            self.resources[index] = self.resources[index]._replace(capacity=rng.randrange(4), changes=changes)
            solver.set_capacity(index, self.resources[index].capacity, changes)
        elif kind == "resource":
            self.resources.append(Resource("added", 4, 1))
            index = solver.add_resource(self.resources[-1])
            self.put([oracle.random_flight(rng, name, self.now)._replace(takeoff=[index])])
        else:
            self.now += rng.choice([1, 2, 7])
            solver.advance(self.now, notice=1)
            for name, (choice, _) in self.promised.items():
                flight = self.flights[name]
                soonest = min(choice.hold, self.now + 1 - flight.departure)
                self.flights[name] = flight._replace(min_hold=max(flight.min_hold, soonest))

    def problem(self):
        problem = Problem(
            self.base.period_minutes, self.base.costs, self.resources, list(self.flights.values())
        )
        menus = oracle.menus_of(problem)
        for index, flight in enumerate(problem.flights):
            if flight.id in self.fixed:
                menus[index] = {self.fixed[flight.id]: oracle.cost_of(problem, flight, self.fixed[flight.id])}
            promise, penalty = self.promised.get(flight.id, (None, 0))
            spared = (promise, Choice(0, 0, tuple(flight.routes[0].legs[:, NOMINAL].tolist())))
            menus[index] = {
                choice: cost + penalty * (choice not in spared) for choice, cost in menus[index].items()
            }
        lapsed = self.solver.lapsed()
        for turn in lapsed:
            # With the turns that are kept, no plan could keep this one too.
            kept = [each for each in self.turns.values() if each == turn or each not in lapsed]
            assert oracle.optimum(replace(problem, turns=kept), menus, self.now) is None
        return replace(problem, turns=[turn for turn in self.turns.values() if turn not in lapsed]), menus


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("turns", [False, True])
def test_plan_and_bound_are_valid_after_any_edits(seed, turns):
    mirror = Mirror(seed, turns)
    with mirror.solver as solver:
        for _ in range(12):
            for _ in range(mirror.rng.randint(1, 4)):
                mirror.edit()
            stop = mirror.rng.choice([Stop(work=60), Stop(work=3000), Stop(gap=0)])
            call = mirror.rng.choice([solver.solve, solver.solve, solver.revise, lambda _: solver.repair()])
            result = call(stop)
            problem, menus = mirror.problem()
            choices = [solver.choice(flight.id) for flight in problem.flights]
            assert oracle.judge(problem, choices, menus, mirror.now) == (
                pytest.approx(result.cost),
                result.overload,
            )
            best = oracle.optimum(problem, menus, mirror.now)
            assert result.bound - 1e-5 <= best <= result.cost + 1e-5
            if call == solver.solve and stop == Stop(gap=0):
                assert result.gap == 0
