"""The work of `groundhold replay`. It is apart from the options, so that help loads nothing heavy."""

import asyncio
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import msgspec
from msgspec.structs import replace

from adapters.errors import InputError
from adapters.settings import Settings
from adapters.world.loading import load_world, load_world_for
from groundhold.commands import console
from groundhold.commands.first_run import compile_kernels
from planner.policy import Policy
from replay.day import Day, join
from replay.evaluation import evaluate
from replay.feeders.broker import feed_daemon
from replay.feeders.in_process import feed_planner
from replay.flying import UnflyableError
from replay.output.files import check_writable
from replay.output.folder import write_evaluation
from replay.results import Setup
from replay.scoring.stability import Logbook
from replay.sweep.cluster import on_cluster
from replay.sweep.sweep import Runner, lay_out, serially, sweep
from replay.traffic import Traffic

MOST_RUNS = 10_000


def run_once(
    days: list[Day], settings: Settings, setup: Setup, broker: str | None, speed: float | None, out: Path
) -> None:
    day, policy = join(days), replace(setup.policy, method="optimise")
    check_writable(out)
    world = load_world_for(policy, settings.world)

    def feed(traffic: Traffic, log: Logbook) -> None:
        if broker:
            asyncio.run(feed_daemon(traffic, log, broker, settings.mqtt, speed))
        else:
            feed_planner(traffic, log, world, replace(setup, policy=policy), speed)

    compile_kernels()
    try:
        with console.progress_bars() as watch:
            evaluation = evaluate(day, world, setup, feeder=feed, watch=watch)
    except UnflyableError as error:
        if not broker:
            raise
        raise InputError("--broker", f"{error}; give the replay the daemon's settings and airspace") from None
    write_evaluation(out, evaluation)
    console.show_account(evaluation.name, evaluation.account)
    console.show_scores(evaluation.scores)
    console.tell(f"The results are in {out}")


def run_sweep(
    days: Iterable[Day],
    settings: Settings,
    setup: Setup,
    seeds: list[int],
    variants: dict[str, Policy],
    runner: Runner,
    out: Path,
) -> None:
    load_world(settings.world)  # A fault in these files is reported here, under their own names.
    runs = lay_out(days, settings.world, setup, seeds, variants)
    check_writable(out)
    compile_kernels()
    with console.progress_bars("Interrupted. The same command resumes after the finished runs.") as watch:
        whole = sweep(runs, out, runner, watch("runs"))
    for name, account in {run.day: run.account for run in whole.runs}.items():
        console.show_account(name, account)
    console.show_sweep(whole)
    console.tell(f"The results are in {out}")


def read_days(
    flights: list[Path], weather: list[Path], shift: bool, as_flown: bool, events: Path | None = None
) -> Iterator[Day]:
    """Read one at a time, as they are asked for."""
    if len(weather) not in (0, 1, len(flights)):
        raise InputError("--weather", f"give it once, or once for each of the {len(flights)} flight files")
    storms = [*weather] * (len(flights) // len(weather)) if weather else [None] * len(flights)
    return (
        console.read_day_shown(day, sky, shift, as_flown, events)
        for day, sky in zip(flights, storms, strict=True)
    )


def parse_speed(speed: str) -> float | None:
    if speed.lower() == "max":
        return None
    try:
        if 0.01 <= (times := float(speed)) <= 1e9:
            return times
    except ValueError:
        pass
    raise InputError("--speed", f"give max, or times real time such as 60, not {speed!a}")


def parse_variants(policy: Policy, vary: list[str]) -> dict[str, Policy]:
    """Every combination of the values, by a name that spells it out."""
    names = [name for name in policy.__struct_fields__ if name not in ("method", "seed")]
    variants = {"": policy}
    for name, _, text in (option.partition("=") for option in vary):
        if name not in names:
            hint = " or ".join(get_close_matches(name, names, n=2, cutoff=0.4) or names)
            raise InputError("--vary", f"{name!a} is not a planning setting that can vary; try {hint}")
        names.remove(name)
        values = [value.strip() for value in text.split(",")]
        if len(variants) * len(values) > MOST_RUNS:
            raise InputError("--vary", f"that is more than the limit of {MOST_RUNS:,} runs")
        try:
            variants = {
                f"{title} {name}={value}".strip(): msgspec.convert(
                    msgspec.structs.asdict(base) | {name: value}, type(policy), strict=False
                )
                for title, base in variants.items()
                for value in values
            }
        except msgspec.ValidationError as error:
            raise InputError("--vary", f"{name}={text!a}: {error}") from None
    return variants


def choose_runner(scheduler: str | None, workers: int | None) -> Runner:
    if scheduler and workers:
        raise InputError("--workers", "a scheduler has workers of its own: give one option or the other")
    if workers == 1:
        return serially
    if not (scheduler or workers or find_spec("distributed")):
        console.tell('The runs go one after another. For a process a core: pip install "groundhold[cluster]"')
        return serially
    return partial(on_cluster, scheduler=scheduler, workers=workers)
