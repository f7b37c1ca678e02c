"""`groundhold plan`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from adapters.errors import InputError
from groundhold.commands import options


@options.with_files
def plan(
    flights: Annotated[Path, Argument(help="TRX, BTS CSV, or flight messages as CSV or JSON Lines.")],
    out: options.Out,
    weather: Annotated[Path | None, Option(metavar="FILE", help="Storms as GeoJSON, or SIGMETs.")] = None,
    shift_weather: options.ShiftWeather = False,
    export: Annotated[bool, Option("--export", help="Also write problem.json.gz and solution.json.")] = False,
    gap: Annotated[float | None, Option(help="Stop once the gap is this small. [default: 0.01]")] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="Stop solving after this long.")] = 30,
    events: options.Events = None,
    **files: Path | None,
) -> None:
    """Plan a whole day at once."""
    from msgspec.structs import astuple

    from adapters.world.loading import load_world_for
    from groundhold.commands import console
    from groundhold.commands.first_run import compile_kernels
    from replay.day_plan import FILES, plan_archive, summarise, write_plan
    from replay.evaluation import budget
    from replay.output.files import check_spared, check_writable

    if not 0 <= time_limit <= 1e6:
        raise InputError("--time-limit", f"give seconds from 0 to 1,000,000, not {time_limit}")
    settings = options.settings_from(files, planning={"gap": gap})
    policy = settings.planning
    check_spared(
        [flights, weather, events, files["config"], *astuple(settings.world)], (out / name for name in FILES)
    )
    day = console.read_day_shown(flights, weather, shift_weather, events=events)
    check_writable(out)
    world = load_world_for(policy, settings.world)
    compile_kernels()
    with console.progress_bars() as watch:
        watch(f"planning {console.counted(len(day.flights), 'flight')}")
        day, planned = plan_archive(day, world, policy, budget(policy, time_limit))
        summary = summarise(day, planned, world)
        write_plan(out, day, planned, summary, export=export)

    console.show_account(day.name, day.account(world))
    console.show_table(
        ("", "overload", "cost"),
        [
            ("first come", summary["first_come_overload"], summary["first_come_cost"]),
            ("groundhold", summary["overload"], summary["cost"]),
        ],
    )
    proof = "no bound yet" if summary["gap"] is None else f"within {summary['gap']:.1%} of the bound"
    counts = ", ".join(f"{summary[name]:,} {name}" for name in ("held", "rerouted", "cancelled"))
    print(f"{counts}; {proof}.")
    console.show_programs(summary["programs"])
    console.tell(f"The results are in {out}")
