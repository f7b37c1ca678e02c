import pytest

from solver.batch import solve, solved
from solver.problem import NO_SECTOR, Costs, Flight, Problem, ProblemError, Resource
from solver.result import Stop
from solver.solver import Solver
from tests.solver.oracle import judge, optimum, random_problem, route

LINEAR = Costs(ground_exponent=1.0)
SHORT_HOP = route((NO_SECTOR, 30, 30, 30))


def departures(count, per_quarter, **terms):
    flights = [
        Flight(f"f{n}", 720, [SHORT_HOP], takeoff=[0], **{"max_hold": 60, **terms}) for n in range(count)
    ]
    return Problem(1, LINEAR, [Resource("departures", 15, per_quarter)], flights)


def test_third_departure_waits_for_the_next_quarter_hour():
    solution = solve(departures(3, per_quarter=2))
    assert sorted(choice.hold for choice in solution.choices) == [0, 0, 15]
    assert solution.result.gap == 0


def test_the_heavier_flight_goes_first_though_it_came_last():
    problem = departures(2, per_quarter=1)
    problem.flights[1] = problem.flights[1]._replace(weight=3.0)
    solution = solve(problem)
    assert (solution.first_come.cost, solution.result.cost) == (45, 15)


def test_first_come_alone_leaves_its_solver_open_for_questions():
    problem = departures(2, per_quarter=1)
    problem.flights[1] = problem.flights[1]._replace(weight=3.0)
    with solved(problem, Stop(), threads=1, backend="cpu", seed=0, optimise=False) as (solution, solver):
        assert (solution.result.cost, solver.cause("f1")) == (45, (0, 48))


def test_a_flight_with_no_slot_is_cancelled_or_else_overloads():
    assert solve(departures(2, 1, max_hold=5, cancel=100.0)).result.cost == 100
    result = solve(departures(2, 1, max_hold=5)).result
    assert (result.cost, result.overload, result.gap) == (5000, 1, 0)


def test_a_problem_without_flights_costs_nothing():
    assert solve(departures(0, 1)).result.cost == 0


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_lies_between_bound_and_cost_wherever_the_search_stops(seed):
    problem = random_problem(seed)
    best = optimum(problem)
    for work in (0, 100, 1000, 20_000):
        solution = solve(problem, Stop(work=work), threads=1 + seed % 2)
        result = solution.result
        assert judge(problem, solution.choices) == (pytest.approx(result.cost), result.overload)
        assert result.bound - 1e-6 <= best <= result.cost + 1e-6
        assert result.cost <= solution.first_come.cost + 1e-6


def test_gap_zero_proves_the_optimum_even_where_the_relaxation_is_fractional():
    fractional = 0
    for seed in range(100, 130):
        problem = random_problem(seed, flights=14)
        best, result = optimum(problem), solve(problem, Stop(gap=0)).result
        fractional += optimum(problem, relaxed=True) < best - 1e-3
        assert (result.cost, result.bound) == pytest.approx((best, best), rel=2e-6), seed
    assert fractional >= 5


def test_the_same_seed_and_work_give_the_same_plan():
    problem = random_problem(5, flights=150)
    first, second = (solve(problem, Stop(gap=0, work=30_000), threads=2) for _ in range(2))
    assert first.choices == second.choices
    assert first.result.cost < first.first_come.cost


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"routes": []}, "no route"),
        ({"max_hold": 10**30}, "hold must lie"),
        ({"weight": float("nan")}, "weight"),
        ({"cancel": -1.0}, "cancelling"),
        ({"takeoff": [7]}, "does not exist"),
        ({"routes": [route((0, 1, 1, 1))]}, "window of 1"),
        ({"routes": [route((9, 1, 1, 1))]}, "sector does not exist"),
        ({"routes": [route((NO_SECTOR, 3, 2, 4))]}, "least <= nominal"),
        ({"routes": [route((NO_SECTOR, 1, 1, 1), closed=[(750, 800), (700, 750)])]}, "closed"),
        ({"id": "f0"}, "listed twice"),
    ],
)
def test_a_broken_rule_is_refused_with_its_cause(change, cause):
    problem = departures(2, 1)
    problem.flights[1] = problem.flights[1]._replace(**change)
    with pytest.raises(ProblemError, match=cause):
        solve(problem)


def test_a_long_queue_keeps_to_its_work_budget():
    legs = [(sector, 5, 5, 7) for sector in range(1, 13)]
    resources = [Resource("departures", 15, 8), *(Resource(f"s{n}", 1, 6) for n in range(12))]
    flights = [Flight(f"f{n}", n // 3, [route(*legs)], max_hold=180, takeoff=[0]) for n in range(90)]
    with Solver(resources, Costs(), 1) as solver:
        solver.put(flights)
        for _ in range(20):
            solver.solve(Stop(gap=0, work=5000))
            assert solver._meter.work < 50_000


def test_many_legs_of_equal_cost_do_not_stall_the_search():
    resources = [Resource("roomy", 1, 1000), Resource("arrivals", 15, 1)]
    way = route(*[(0, 1, 3, 5)] * 60)
    flights = [Flight(f"f{n}", 0, [way], max_hold=400, landing=[1], weight=1 + n / 7) for n in range(30)]
    problem = Problem(1, Costs(air=0, speed_up=0), resources, flights)
    assert solve(problem, Stop(gap=0, work=100_000)).result.overload == 0
