"""`groundhold feed` and `groundhold live`"""

import os
import signal
import sys
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from zlib import crc32

from typer import Argument, Option

from adapters.errors import InputError
from groundhold.commands import options

if TYPE_CHECKING:
    from adapters.feeds.runner import Job
    from adapters.settings import Settings

Every = Annotated[
    float | None, Option(metavar="SECONDS", help="Between requests. [default: the least that is allowed]")
]
Record = Annotated[Path | None, Option(metavar="DIR", help="Keep what is received here.")]


def feed(
    kind: Annotated[Literal["tfms", "vatsim", "weather", "advisories"], Argument(help="The outside format.")],
    sources: Annotated[
        list[str] | None,
        Argument(metavar="[SOURCE]...", help="An address to poll, a file, a folder to follow, or -."),
    ] = None,
    broker: Annotated[
        str | None, Option(metavar="URL", help="mqtt://HOST:PORT or mqtts://HOST:PORT. [default: print]")
    ] = None,
    once: Annotated[bool, Option("--once", help="Read each source once, and stop.")] = False,
    state: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="For its memory. [default: groundhold-state, if it publishes without end]"
        ),
    ] = None,
    record: Record = None,
    every: Every = None,
    config: Annotated[Path | None, Option(metavar="FILE", help="Settings, in TOML, for the broker.")] = None,
) -> None:
    """Turn an outside feed into input messages."""
    import asyncio

    from adapters.feeds.kinds import KINDS
    from adapters.feeds.runner import Job, Runner

    settings = options.settings_from({"config": config}, mqtt={"broker": broker})
    job = Job(KINDS[kind], sources or KINDS[kind].addresses, settings.mqtt, once, every, record=record)
    if not job.sources:
        raise InputError(f"feed {kind}", "it has no public address: give a file, a folder, an address or -")
    if state:
        job = job._replace(state=state / f"feed-{kind}.sqlite3")
    elif settings.mqtt.broker and job.is_endless:
        job = _with_own_state(job, settings, f"{settings.mqtt.broker} {settings.mqtt.prefix}")
    runner = Runner(job, _tell)
    try:
        asyncio.run(_until_stopped(runner.run()))
    except BrokenPipeError:  # As with `| head`. Python would fail again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    _tell(runner.summary())


@options.with_files
def live(
    flights: Annotated[
        str | None, Option(metavar="SOURCE", help="VATSIM's snapshots. [default: its public address]")
    ] = None,
    weather: Annotated[
        list[str] | None,
        Option(
            metavar="SOURCE", help="SIGMETs or the forecast; may be repeated. [default: aviationweather.gov]"
        ),
    ] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the plan here over a restart. [default: keep nothing]")
    ] = None,
    http: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For the dashboard. [default: 127.0.0.1:8080]")
    ] = None,
    record: Record = None,
    every: Every = None,
    **files: Path | None,
) -> None:
    """Plan the traffic of the VATSIM network in today's weather, with a broker and the daemon."""
    import asyncio
    from tempfile import TemporaryDirectory

    from adapters.feeds.kinds import KINDS, with_forecast
    from adapters.feeds.runner import Job
    from adapters.logs import configure_logs
    from adapters.settings import LogSettings

    configure_logs(LogSettings(level="error", format="text"))
    given = {"vatsim": [flights] if flights is not None else [], "weather": with_forecast(weather or [])}
    jobs = [
        Job(KINDS[name], sources or KINDS[name].addresses, record=record and record / name, repeat=True)
        for name, sources in given.items()
    ]
    jobs = [job._replace(every=every) for job in jobs]
    code = 0
    with TemporaryDirectory(prefix="groundhold-live-") as scratch:
        service = {"state": state or scratch, "clock": "wall", "lockstep": False}
        settings = options.settings_from(files, service=service, http={"listen": http})
        try:
            asyncio.run(_until_stopped(_live(settings, jobs)))
        except InputError as error:
            _tell(str(error))
            code = 2
    os._exit(code)  # As in `serve`: a planner may still be compiling.


async def _live(settings: "Settings", jobs: "list[Job]") -> None:
    import asyncio

    from msgspec.structs import replace

    from adapters.feeds.runner import Runner
    from groundhold.daemon import running

    failure: BaseException | None = None
    async with running(settings) as daemon:
        mqtt = replace(settings.mqtt, broker=daemon.broker_url)
        try:
            runners = [Runner(_with_own_state(job, settings)._replace(mqtt=mqtt), _tell) for job in jobs]
            print(f"The dashboard is at {daemon.http_url}/", flush=True)
            _tell(f"The broker is at {daemon.broker_url}. A first run compiles for half a minute.")
            async with asyncio.TaskGroup() as group:
                for runner in runners:
                    group.create_task(runner.run())
                await asyncio.Event().wait()
        except* (
            InputError,
            asyncio.CancelledError,
        ) as errors:  # The daemon drains only if its block ends well.
            failure = errors.exceptions[0]
    if failure:
        raise failure


def _with_own_state(job: "Job", settings: "Settings", destination: str = "") -> "Job":
    """Another source or another broker starts afresh, since it shares no past with this one."""
    digest = crc32(ascii([*job.sources, destination]).encode())
    return job._replace(state=Path(settings.service.state, f"feed-{job.kind.name}-{digest:08x}.sqlite3"))


async def _until_stopped(work: Coroutine[None, None, None]) -> None:
    import asyncio

    task = asyncio.create_task(work)
    for stop in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(stop, task.cancel)
    with suppress(asyncio.CancelledError):
        await task


def _tell(text: str) -> None:
    from adapters.parsing.text import printable

    print(printable(text), file=sys.stderr, flush=True)
