"""Solves a whole problem at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

from solver.backends import Backend, choose_processor
from solver.gaps import without_gaps
from solver.problem import Problem, ProblemError
from solver.result import Solution, Stop
from solver.runtime.compiling import load_kernels
from solver.runtime.threads import ThreadPool
from solver.solver import Solver


def solve(
    problem: Problem,
    stop: Stop = Stop(),
    *,
    threads: int | None = None,
    backend: Backend = "auto",
    seed: int = 0,
) -> Solution:
    """The first-come plan is always finished, however short the time limit. Compiling does not count."""
    with solved(problem, stop, threads=threads, backend=backend, seed=seed, compact=True) as (
        solution,
        solver,
    ):
        require_flyable(solver)
        return solution


def require_flyable(solver: Solver) -> None:
    for inbound, onward, _ in solver.lapsed():
        raise ProblemError(f"flight {onward!r} can neither wait for {inbound!r} nor be cancelled")


@contextmanager
def solved(
    problem: Problem,
    stop: Stop,
    *,
    threads: int | None,
    backend: Backend,
    seed: int,
    optimise: bool = True,
    compact: bool = False,
) -> Iterator[tuple[Solution, Solver]]:
    """The solution, with its solver still open for questions. Without `optimise` it is first come's.

    With `compact`, the solver's periods may not be the problem's.
    """
    warm_up(backend)
    started = perf_counter()
    problem = without_gaps(problem) if compact else problem
    with Solver(
        problem.resources, problem.costs, problem.period_minutes, threads=threads, backend=backend, seed=seed
    ) as solver:
        solver.put(problem.flights, problem.timings)
        solver.link(problem.turns)
        first_come = solver.repair()
        if optimise:
            solver.set_hedge(problem.hedge)
        if stop.seconds is not None:
            stop = replace(stop, seconds=max(0.0, stop.seconds - (perf_counter() - started)))
        result = replace(solver.solve(stop) if optimise else first_come, seconds=perf_counter() - started)
        choices = [solver.choice(flight.id) for flight in problem.flights]
        yield Solution(result=result, choices=choices, first_come=first_come), solver


def warm_up(backend: Backend = "cpu") -> None:
    """Compile the kernels or load them from the cache, and check any GPU, so that no solve pays for that."""
    load_kernels("solver")
    choose_processor(backend, ThreadPool(1))
