"""The solver's speed and quality: to a gap, on 1 and 2 threads, under time limits, and as the problem grows.

python -m benchmarks.solver [PROBLEM[:GAP[:SECONDS[:PRICE]]] ...] [--against CHECKOUT] [--part NAME]

With a PRICE of expected overload, the problem is planned for take-offs within 5 minutes and flight times that
are 3% out. Without files it makes problems from the bundled day, under the demo's made-up squall line. Each
case runs in a fresh process, so that peak memory is its own.
"""

import argparse
import multiprocessing
import random
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from adapters.formats.problems.problem import read_problem, write_problem
from planner.model.timing import even_hedge
from solver.batch import solve
from solver.problem import Turn
from solver.relaxation.processor import CpuProcessor
from solver.result import Stop

PARTS = ("gaps", "limits", "growth", "start")
JITTER_MINUTES = 10
COPIES = (1, 10)
TAKEOFF_ERROR_MINUTES, FLIGHT_TIME_ERROR = 5, 0.03
OTHER_VERSION = """
import sys
from groundhold import Stop, read_problem, solve
problem, gap, seconds = read_problem(sys.argv[1]), *map(float, sys.argv[2:4])
for seed in range(int(sys.argv[4])):
    result = solve(problem, Stop(gap=gap, seconds=seconds), threads=2, seed=seed).result
    print(result.gap, result.seconds)
"""


class Case(NamedTuple):
    path: str
    stop: Stop
    price: float | None = None

    @property
    def title(self):
        return name(self.path) + (f", errors at {self.price:g}" if self.price else "")


class Measured(NamedTuple):
    """Medians over the seeds, but for memory."""

    flights: int
    first_come: float
    cost: float
    bound: float
    gap: float
    seconds: float
    offloadable: float
    """The share of the seconds that a GPU could take over."""
    peak_mb: float


def apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def peak_mb():
    """From /proc, since getrusage also counts what the parent held."""
    return int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def table(*heads):
    print("\n| " + " | ".join(heads) + " |\n" + "| --- " * len(heads) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def name(path):
    return Path(path).name.split(".")[0]


def scaled(problem, copies):
    """Copies of the traffic, with each aircraft's departures moved alike, and capacities raised to match."""
    rng, jitter = random.Random(0), round(JITTER_MINUTES / problem.period_minutes)
    resources = [
        given._replace(
            capacity=given.capacity * copies, changes=[(a, b, n * copies) for a, b, n in given.changes]
        )
        for given in problem.resources
    ]
    inbound, traffic, turns = {turn.onward: turn.inbound for turn in problem.turns}, [], []
    for copy in range(copies):
        shifts = {flight.id: rng.randint(-jitter, jitter) for flight in problem.flights}
        for flight in problem.flights:
            first = flight.id
            while first in inbound:
                first = inbound[first]
            traffic.append(
                flight._replace(id=f"{flight.id}/{copy}", departure=flight.departure + shifts[first])
            )
        turns += [Turn(f"{a}/{copy}", f"{b}/{copy}", periods) for a, b, periods in problem.turns]
    return replace(problem, resources=resources, flights=traffic, turns=turns)


def time_processor(spent):
    """From now on, the seconds of each call that a GPU could answer are added to the list."""

    def timed(method):
        def call(*arguments):
            began = time.perf_counter()
            method(*arguments)
            spent.append(time.perf_counter() - began)

        return call

    CpuProcessor.price, CpuProcessor.descend = timed(CpuProcessor.price), timed(CpuProcessor.descend)


def solved(case, threads, seeds, copies=None):
    problem, spent, runs = read_problem(Path(case.path)).problem, [], []
    problem = scaled(problem, copies) if copies else problem
    if case.price:
        hedge = even_hedge(TAKEOFF_ERROR_MINUTES, FLIGHT_TIME_ERROR, case.price, problem.period_minutes)
        problem = replace(problem, hedge=hedge)
    time_processor(spent)
    for seed in range(seeds):
        spent.clear()
        run = replace(solve(problem, case.stop, threads=threads, backend="cpu", seed=seed), choices=[])
        found = run.result
        runs.append(
            (
                run.first_come.cost,
                found.cost,
                found.bound,
                found.gap,
                found.seconds,
                sum(spent) / found.seconds,
            )
        )
    return Measured(len(problem.flights), *map(median, zip(*runs, strict=True)), peak_mb())


def solved_by(checkout, case, seeds):
    """The median gap and seconds of another version, through its public interface."""
    arguments = Path(case.path).resolve(), case.stop.gap, case.stop.seconds, seeds
    command = [sys.executable, "-c", OTHER_VERSION, *map(str, arguments)]
    lines = subprocess.check_output(command, cwd=checkout, text=True).splitlines()
    return map(median, zip(*(map(float, line.split()) for line in lines), strict=True))


def gaps(cases, seeds, checkout):
    """A case with a gap of 0 runs to its time limit, and so is not timed on one thread."""
    costs, times = ("First come", "Cost", "Bound", "Gap"), ("2 threads, s", "1 thread, s", "For a GPU", "MB")
    table("Problem", "Flights", "Asked", *costs, *times, *(["Other version"] if checkout else []))
    for case in cases:
        run, stop = apart(solved, case, 2, seeds), case.stop
        alone = f"{apart(solved, case, 1, seeds).seconds:.2f}" if stop.gap else ""
        other = []
        if checkout and not case.price and not read_problem(Path(case.path)).problem.turns:
            other = ["{:.2%} in {:.2f} s".format(*solved_by(checkout, case, seeds))]
        asked = f"{stop.gap:.1%}" if stop.gap else f"{stop.seconds:g} s"
        figures = *(f"{cost:,.1f}" for cost in run[1:4]), f"{run.gap:.2%}", f"{run.seconds:.2f}", alone
        row(
            case.title,
            f"{run.flights:,}",
            asked,
            *figures,
            f"{run.offloadable:.0%}",
            f"{run.peak_mb:.0f}",
            *other,
        )


def limits(cases):
    allowed = (0.5, 1, 2, 5)
    table("Seconds taken at gap 0", *(f"Limit {limit}" for limit in allowed))
    for case in cases:
        runs = (apart(solved, case._replace(stop=Stop(gap=0, seconds=limit)), 2, 1) for limit in allowed)
        row(case.title, *(f"{run.seconds:.2f}" for run in runs))


def growth(case, seeds):
    table(f"Flights, from {case.title}", "Cost", "Gap", "Seconds", "MB")
    for copies in COPIES:
        run = apart(solved, case, 2, seeds, copies)
        row(
            f"{run.flights:,}",
            f"{run.cost:,.0f}",
            f"{run.gap:.2%}",
            f"{run.seconds:.2f}",
            f"{run.peak_mb:.0f}",
        )


def start(path, folder):
    table("Whole process", "Seconds")
    for arguments in (["--help"], ["solve", path, "--out", folder / "solution.json"]):
        seconds = []
        for _ in range(5):
            began = time.perf_counter()
            subprocess.run([sys.executable, "-m", "groundhold", *arguments], check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
        row(
            f"`groundhold {arguments[0]}`" + (f" on {name(path)}" if arguments[1:] else ""),
            f"{median(seconds):.2f}",
        )


def bundled_problems(folder):
    """One busy hour, the demo's evening, and the whole day."""
    from adapters.bundle import bundled
    from adapters.world.loading import load_world
    from planner.batch import DayProblem
    from planner.policy import Policy
    from replay.day import read_day
    from replay.demo import END, START, squall_line

    plans = [plan for plan, *_ in read_day(bundled("bts-2001-06-26.csv.gz")).flights]
    evening = [plan for plan in plans if START <= plan.departure < END]
    hour = [plan for plan in evening if plan.departure.hour == START.hour + 1]
    # The hour is for the peers, so it has the literature's coarse periods and short holds. It has
    # a fifth less capacity too, or first come would already be optimal.
    coarse, fine = Policy(period_minutes=3, max_hold_minutes=24, capacity_margin=0.2), Policy()
    for label, flights, policy in (("hour", hour, coarse), ("evening", evening, fine), ("day", plans, fine)):
        world = load_world(period_minutes=policy.period_minutes)
        problem = DayProblem(world, policy, flights, squall_line()).problem
        write_problem(folder / f"{label}.json", problem)
        yield str(folder / f"{label}.json")


def case_of(text):
    path, gap, seconds, price = (*text.split(":"), "", "", "")[:4]
    return Case(
        path, Stop(gap=float(gap or 0.02), seconds=float(seconds or 60)), float(price) if price else None
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", help="smallest first; the last is the one to grow")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="another version, to solve them too")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--part", choices=PARTS, action="append")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cases = [case_of(text) for text in options.problems or bundled_problems(Path(folder))]
        parts = {
            "gaps": lambda: gaps(cases, options.seeds, options.against),
            "limits": lambda: limits(cases),
            "growth": lambda: growth(cases[-1], options.seeds),
            "start": lambda: start(cases[0].path, Path(folder)),
        }
        for part in options.part or PARTS:
            parts[part]()


if __name__ == "__main__":
    main()
