"""`groundhold demo`"""

from pathlib import Path
from typing import Annotated

from typer import Option


def demo(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the evening's files and the results here.")
    ] = None,
    pause: Annotated[
        bool, Option("--pause", help="Stop in mid-storm until Enter is pressed, to look at the dashboard.")
    ] = False,
) -> None:
    """Replay a stormy evening through a broker and the daemon."""
    import asyncio
    from tempfile import TemporaryDirectory

    from adapters.logs import configure_logs
    from adapters.settings import LogSettings
    from adapters.world.loading import load_world
    from groundhold.commands import console
    from groundhold.commands.demo_daemon import serve_evening
    from groundhold.commands.first_run import compile_kernels
    from replay.demo import FIRST_DEPARTURE, LAST_DEPARTURE, LEAD_MINUTES, evening
    from replay.disturbances import LIFELIKE
    from replay.evaluation import evaluate
    from replay.output.folder import write_evaluation
    from replay.results import Setup

    configure_logs(LogSettings(level="warning", format="text"))
    hours = f"{FIRST_DEPARTURE:%d %B %Y}, {FIRST_DEPARTURE:%H:%M} to {LAST_DEPARTURE:%H:%M} UTC"
    console.tell(f"US departures of {hours}, with lifelike errors, in a made-up storm.")
    compile_kernels()
    with TemporaryDirectory(prefix="groundhold-demo-") as scratch, console.progress_bars() as watch:
        watch("loading")
        day, world = evening(out or Path(scratch)), load_world()
        evaluation = evaluate(
            day,
            world,
            Setup(disturbances=LIFELIKE, lead_minutes=LEAD_MINUTES, hindsight_seconds=0),
            feeder=lambda traffic, log: asyncio.run(
                serve_evening(traffic, log, world.copy(), Path(scratch, "state"), pause)
            ),
            watch=watch,
        )
    console.show_account(evaluation.name, evaluation.account)
    console.show_scores(evaluation.scores)
    if out:
        write_evaluation(out, evaluation)
        console.tell(f"The results are in {out}; open {out / 'report.html'} in a browser.")
    if not pause:
        console.tell("To look round the dashboard at leisure: groundhold demo --pause")
