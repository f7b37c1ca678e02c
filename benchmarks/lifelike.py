"""Whether plans hold up when flown: `python -m benchmarks.lifelike --day FLIGHTS WEATHER --cache DIR`.

Each finished run is kept in the cache under its files' contents and its settings, so the same command
resumes. The code is no part of that key: after changing the planner, give a new folder.
"""

import argparse
import hashlib
import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from adapters.world.loading import WorldSettings, load_world_for
from groundhold.commands.console import show_table, tell
from planner.policy import Policy
from replay.day import read_day
from replay.disturbances import LIFELIKE, Disturbances
from replay.evaluation import Trial
from replay.results import Outcome, Setup
from solver.runtime.compiling import load_kernels

PARTS = ("lifelike", "margins", "as-flown", "exact", "hedged-first-come")
ERRORS = {"lifelike": LIFELIKE, "as-flown": Disturbances(as_flown=True), "exact": Disturbances()}


class Run(NamedTuple):
    """One policy on one day."""

    flights: Path
    weather: Path
    sectors: Path | None
    errors: str
    title: str
    setup: Setup

    @property
    def file(self):
        contents = [digest(path) for path in (self.flights, self.weather, self.sectors) if path]
        key = hashlib.sha256(msgspec.json.encode([contents, self.setup])).hexdigest()[:12]
        day, seed = self.flights.name.partition(".")[0], self.setup.disturbances.seed
        return f"{day} {self.errors} {self.title} {seed} {key}.json".replace(" ", "_")


class Figures(NamedTuple):
    cost: float
    overload: float
    held: float
    told_in_air: float
    knock_on: float
    sector_holds: float
    short_holds: float
    messages: float
    cpu_seconds: float


@cache
def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def lay_out(given):
    """The runs, a seed at a time, so that an early look at the cache finds whole comparisons."""
    common, ours = (
        msgspec.convert(dict(each.split("=", 1) for each in settings) | {"threads": 1}, Policy, strict=False)
        for settings in (given.set, given.set + given.ours)
    )
    pair = {"groundhold": ours, "first come": replace(common, method="first_come")}
    wanted = [(part, *each) for part in ERRORS if part in given.parts for each in pair.items()]
    if "hedged-first-come" in given.parts:
        hedged = replace(pair["first come"], timing_error="always")
        wanted.append(("lifelike", "first come, hedged", hedged))
    if "margins" in given.parts:
        wanted.append(("lifelike", "groundhold", ours))
        for margin in given.margins:
            unhedged = replace(common, timing_error="off", capacity_margin=margin)
            wanted.append(("lifelike", f"margin {margin:g}", unhedged))
    runs = []
    for seed, day, (errors, title, policy) in product(given.seeds, given.day, dict.fromkeys(wanted)):
        # With no errors first come draws no random number, so one run serves for every seed.
        drawn = given.seeds[0] if (errors, title) == ("exact", "first come") else seed
        disturbances = replace(ERRORS[errors], seed=drawn)
        setup = Setup(policy=replace(policy, seed=drawn), disturbances=disturbances, path=given.path)
        runs.append(Run(*day, given.sectors, errors, title, setup))
    return list(dict.fromkeys(runs))


def carry_out(run, folder):
    load_kernels()
    policy = run.setup.policy
    day = read_day(run.flights, run.weather, shift_weather=True, as_flown=run.setup.disturbances.as_flown)
    world = load_world_for(policy, WorldSettings(sectors=run.sectors and str(run.sectors)))
    trial = Trial(day, world, run.setup)
    trial.fly_rolling("groundhold", trial.in_process(policy.method))
    (unfinished := folder / f"{run.file}.part").write_bytes(msgspec.json.encode(trial.outcomes["groundhold"]))
    unfinished.replace(folder / run.file)


def carry_out_all(runs, folder, workers):
    folder.mkdir(parents=True, exist_ok=True)
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))
    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        futures = {pool.submit(carry_out, run, folder): run for run in runs}
        for count, future in enumerate(as_completed(futures), 1):
            future.result()
            figures = figures_of(folder / (file := futures[future].file))
            tell(f"{count} of {len(runs)}: {file}: cost {figures.cost:,.0f}, overload {figures.overload:,}")
    finally:
        pool.shutdown(cancel_futures=True)


def figures_of(path):
    outcome = msgspec.json.decode(path.read_bytes(), type=Outcome)
    score, stability = outcome.score, outcome.stability
    if stability.failures or stability.refused:
        tell(f"{path.name}: {stability.failures} failures of the optimiser, {stability.refused} refusals")
    return Figures(
        score.cost,
        score.overload,
        score.held,
        score.told_in_air,
        score.knock_on_minutes,
        stability.sector_holds,
        stability.sector_holds * (stability.short_sector_hold_share or 0),
        stability.revisions_per_held_flight,
        outcome.cpu_seconds,
    )


def overload_at(cost, curve):
    """What the margins leave at this cost, or NaN if none costs so much. Below them all, the cheapest counts.

    The curve is convex, so straight lines would flatter its rival. The logarithm of overload is interpolated.
    """
    costs, overloads = np.array(sorted((each.cost, each.overload) for each in curve)).T
    return float(np.expm1(np.interp(cost, costs, np.log1p(overloads), right=np.nan)))


def checks(means):
    """Each as its name, the figure, and the most that it may be. `means` are by errors and title."""

    def share(part, whole):
        return part / whole if whole else float("inf") if part else 0.0

    under_1 = np.nextafter(1, 0)
    for errors, figure, most in (
        ("lifelike", "overload", 0.5),
        ("lifelike", "cost", 1),
        ("as-flown", "overload", under_1),
        ("as-flown", "cost", under_1),
        ("exact", "cost", 0.6),
    ):
        pair = [means.get((errors, title)) for title in ("groundhold", "first come")]
        if all(pair):
            yield f"{errors}: {figure} over first come's", share(*(getattr(p, figure) for p in pair)), most
    if ours := means.get(("lifelike", "groundhold")):
        if curve := [figures for (_, title), figures in means.items() if title.startswith("margin")]:
            theirs = overload_at(ours.cost, curve)
            yield "lifelike: overload over a margin's at equal cost", share(ours.overload, theirs), 0.8
        yield "lifelike: holds for sectors under 5 minutes", share(ours.short_holds, ours.sector_holds), 0.1
        yield "lifelike: messages per held flight", ours.messages, 2


def report(runs, folder):
    """Judges each day by its means over the seeds whose runs are all finished. Returns whether all passed."""
    passed = True
    for day in dict.fromkeys(run[:2] for run in runs):
        own = [run for run in runs if run[:2] == day]
        unfinished = {run.setup.disturbances.seed for run in own if not (folder / run.file).exists()}
        groups = {}
        for run in own:
            if run.setup.disturbances.seed not in unfinished:
                groups.setdefault((run.errors, run.title), []).append(figures_of(folder / run.file))
        left_out = f"; unfinished seeds left out: {sorted(unfinished)}" if unfinished else ""
        print(f"\n{day[0].name} under {day[1].name}, by the path {own[0].setup.path}{left_out}")
        means = {key: Figures(*map(fmean, zip(*group, strict=True))) for key, group in groups.items()}
        rows = []
        for key, mean in means.items():
            seeds = ", ".join(f"{each.overload:,} for {each.cost:,.0f}" for each in groups[key])
            rows.append((": ".join(key), *mean._replace(messages=f"{mean.messages:.2f}"), seeds))
        show_table(("mean", *Figures._fields, "each seed"), rows)
        verdicts = [
            (name, f"{figure:.3f}", f"{most:.2f}", "pass" if figure <= most else "FAIL")
            for name, figure, most in checks(means)
        ]
        show_table(("check", "figure", "limit", ""), verdicts)
        if any(figure == "nan" for _, figure, *_ in verdicts):
            print("No margin costs as much as groundhold: add a larger one.")
        passed &= not unfinished and all(verdict == "pass" for *_, verdict in verdicts)
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--day", nargs=2, type=Path, action="append", required=True, metavar=("FLIGHTS", "WEATHER"))
    add("--cache", type=Path, required=True, metavar="DIR")
    add("--sectors", type=Path, help="default: the synthetic sectors")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3])
    add("--margins", nargs="+", type=float, default=[0.0, 0.05, 0.1])
    add("--parts", nargs="+", choices=PARTS, default=PARTS)
    add("--path", choices=("replan", "daemon"), default="replan")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a planning setting")
    add("--ours", action="append", default=[], metavar="NAME=VALUE", help="one that the baselines do not get")
    add("--workers", type=int, default=2, help="0 only reports what the cache holds")
    given = parser.parse_args()
    try:
        runs = lay_out(given)
        remaining = [run for run in runs if not (given.cache / run.file).exists()]
    except (ValueError, OSError) as error:
        parser.error(str(error))
    if remaining and given.workers:
        carry_out_all(remaining, given.cache, given.workers)
    sys.exit(not report(runs, given.cache))


if __name__ == "__main__":
    main()
