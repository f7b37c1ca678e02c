"""The planner on its thread. One that fails or overruns is replaced, from what the store has."""

import asyncio
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from operator import sub
from typing import Literal, NamedTuple, TypeVar

import msgspec
import structlog

from adapters.metrics import Metrics
from adapters.settings import Settings
from adapters.web import NotReadyError
from adapters.world.loading import load_world_for
from groundhold.daemon.call_thread import CallThread
from groundhold.daemon.planning.warm_up import warm_up
from planner.earth.wind import Wind
from planner.events import Event
from planner.revisions import Refusal, Revision
from planner.rolling.planner import Planner
from planner.world import World

log = structlog.get_logger()

Result = TypeVar("Result")
Step = Literal["revise", "replan", "improve"]
_CLOSE_SECONDS = 2
_VIEW_SECONDS = 60
_UNTIL_TOLD = datetime(9000, 1, 1, tzinfo=UTC)
"""`fallback_seconds` are real seconds, and a feed's clock may race or stand, so the host ends a rest."""


class Answer(NamedTuple):
    refusals: list[Refusal]
    revision: Revision
    measures: bytes
    """As a message."""


class PlannerHost:
    """Owns the planner, its thread, the latest wind and the loaded world.

    Planners get only copies of that world, so a thread that was left behind cannot change its successor's.
    """

    def __init__(self, settings: Settings, world: World | None, metrics: Metrics) -> None:
        self._policy, self._service, self._files = settings.planning, settings.service, settings.world
        self._world, self._metrics = world, metrics
        self._thread = CallThread("planner")
        self._planner: Planner | None = None
        self._busy_since: float | None = None
        self._rest_ends: float | None = None
        self._wind: Wind | None = None
        self.has_new_wind = False

    @property
    def is_resting(self) -> bool:
        """Whether the planner has been told to rest its optimiser."""
        return self._rest_ends is not None

    @property
    def busy_seconds(self) -> float:
        return 0.0 if self._busy_since is None else time.monotonic() - self._busy_since

    def world(self) -> World:
        if self._world is None:
            raise NotReadyError("the airspace is still loading")
        return self._world

    def set_wind(self, wind: Wind) -> None:
        """The planner takes it up at its next step."""
        self._wind, self.has_new_wind = wind, True

    async def load(self) -> None:
        if self._world is None:
            self._world = await self._thread.run(lambda: load_world_for(self._policy, self._files))
            for note in self._world.notes:
                log.warning("made an assumption about the airspace", note=note)
        await self._thread.run(partial(warm_up, self._world.copy(), self._policy))

    async def start(self, restore: Callable[[Planner], Result], *, resting: bool) -> Result:
        """Starts a new planner, once `restore` has told it what the last one knew."""
        await self._drop_planner()
        planner = await self._thread.run(partial(Planner, self.world().copy(), self._policy))
        wind, self.has_new_wind = self._wind, False
        try:
            if wind is not None:
                await self._thread.run(lambda: planner.set_wind(wind))
            if resting:
                await self._thread.run(lambda: planner.rest_optimiser(_UNTIL_TOLD))
            result = await self._thread.run(lambda: restore(planner))
        except Exception:
            await self._thread.run(planner.close)
            raise
        self._planner = planner
        self._rest_ends = time.monotonic() + self._service.fallback_seconds if resting else None
        return result

    async def end_rest_if_due(self) -> bool:
        if self._rest_ends is None or time.monotonic() < self._rest_ends:
            return False
        self._rest_ends = None
        await self._call(lambda planner: planner.rest_optimiser(None))
        return True

    async def end_turn(self) -> None:
        await self._call(Planner.end_turn)

    async def step(self, step: Step, events: Sequence[Event], now: datetime) -> Answer:
        """First come has no time limit, because there would be nothing simpler to fall back to."""
        wind, self.has_new_wind = self._wind if self.has_new_wind else None, False

        def work(planner: Planner) -> Answer:
            if wind is not None:
                planner.set_wind(wind)
            before = planner.guesses()
            refusals, revision = planner.apply(events, now) if events else [], getattr(planner, step)(now)
            self._metrics.guessed(*map(sub, planner.guesses(), before))
            return Answer(refusals, revision, msgspec.json.encode(planner.measures()))

        self._busy_since = time.monotonic()
        try:
            async with asyncio.timeout(None if self.is_resting else self._service.overrun_seconds):
                return await self._call(work)
        finally:
            self._busy_since = None

    async def view(self, look: Callable[[Planner], Result]) -> Result:
        try:
            async with asyncio.timeout(_VIEW_SECONDS):
                return await self._call(look)
        except TimeoutError:
            raise NotReadyError("the planner is busy") from None

    async def _call(self, call: Callable[[Planner], Result]) -> Result:
        if (planner := self._planner) is None:
            raise NotReadyError("the planner is starting")
        return await self._thread.run(lambda: call(planner))

    async def _drop_planner(self) -> None:
        """Closes the planner. If its thread is stuck, another thread takes over."""
        planner, self._planner = self._planner, None
        closed = self._thread.run(planner.close if planner else lambda: None)
        await asyncio.wait([closed], timeout=_CLOSE_SECONDS)
        if not closed.done():
            self._thread.retire()
            self._thread = CallThread("planner")

    async def close(self) -> None:
        await self._drop_planner()
        self._thread.retire()
