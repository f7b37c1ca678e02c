"""Decides what the planner does next: answer inputs, follow the clock, improve, or recover."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import cast

import msgspec
import structlog

from adapters.metrics import Metrics
from adapters.settings import Settings
from adapters.store import Saved, Store
from groundhold.daemon.backlog import Backlog, Input
from groundhold.daemon.clock import LEAP, FeedClock, WallClock
from groundhold.daemon.outbox import Outbox
from groundhold.daemon.planning.committer import Committer
from groundhold.daemon.planning.planner_host import PlannerHost, Step
from groundhold.daemon.receiver import reread
from groundhold.daemon.storage import Storage
from planner.earth.wind import Wind
from planner.events import Event, FlightPlan, Kind, Withdrawal, kind_of, latest
from planner.revisions import Hold, PlanSummary, Refusal, Revision
from planner.rolling.planner import CLOCK_SLACK_MINUTES, Planner

_SHARE_SECONDS = 1.0
"""A feed that never pauses still lets the optimiser have a slice this often."""
_TURNS_WAITED = 2
"""Inputs interrupt the search, so instructions are withheld for at most so many times `settle_seconds`."""
_RETRY_SECONDS = 5.0
_FAILURES_TO_UNREADY = 3
"""Steps in a row. One bad message makes two fail: with the optimiser, and without."""

log = structlog.get_logger()


class PlanningLoop:
    """Owns the planning time, the choice of each step, and the count of steps that have failed in a row."""

    def __init__(
        self,
        settings: Settings,
        saved: Saved,
        host: PlannerHost,
        storage: Storage,
        backlog: Backlog,
        outbox: Outbox,
        metrics: Metrics,
    ) -> None:
        self._able, self._woken = asyncio.Event(), asyncio.Event()
        backlog.on_growth(self._woken.set)
        self._service, self._period_seconds = settings.service, settings.planning.period_minutes * 60
        self._host, self._storage, self._backlog = host, storage, backlog
        self._outbox, self._metrics = outbox, metrics
        self._committer = Committer(settings.service, saved, storage, backlog, outbox)
        self._wall = WallClock(metrics.clock_jumps.inc) if settings.service.clock == "wall" else None
        self._feed = FeedClock(saved.time, () if self._wall else saved.leaps)
        self._now = self._feed.time
        self._failures, self._last_failure = 0, ""
        self._settled = True
        self._withheld_since: float | None = None
        self._longest_turn = _TURNS_WAITED * settings.planning.settle_seconds
        self._improved_at = self._recorded_at = 0.0
        self._stopping = False

    @property
    def is_able(self) -> bool:
        """Whether there is a planner that works."""
        return self._able.is_set()

    @property
    def failure(self) -> str | None:
        """Why the plan is not being kept current, if it is not."""
        if self._failures >= _FAILURES_TO_UNREADY:
            return f"the last {self._failures} planning steps have failed ({self._last_failure})"
        return None if self.is_able else "the planner is starting"

    def now(self) -> datetime | None:
        """The planning time; None until the feed has told it."""
        return self._now

    async def until_able(self) -> None:
        await self._able.wait()

    def set_wind(self, wind: Wind) -> None:
        self._host.set_wind(wind)
        self._woken.set()

    def stop(self) -> None:
        """`run` returns once the backlog is planned."""
        self._stopping = True
        self._woken.set()

    async def flights(self) -> Sequence[FlightPlan | Withdrawal]:
        """Those that the planner knows, or if it has yet to be told the time, those that wait for it."""
        if self._now is not None:
            return await self._host.view(Planner.flights)
        waiting = latest(event for event in _events(self._backlog) if kind_of(event) == "flight")
        return [event for event in waiting if isinstance(event, FlightPlan | Withdrawal)]

    async def run(self) -> None:
        await self._host.load()
        self._follow_wall()
        await self._restore(resting=False)
        while True:
            self._woken.clear()
            if not self._stopping and await self._host.end_rest_if_due():
                log.info("trying the optimiser again")
                self._settled = False
            if self._withheld_since and time.monotonic() - self._withheld_since > self._longest_turn:
                await self._host.end_turn()
            ticked = self._follow_wall()
            if batch := self._next_batch():
                await self._answer(batch)
            elif self._stopping:
                if self._withheld_since is not None:
                    await self._plan("replan", [])
                return
            elif self._now is None or self._service.lockstep:
                await self._woken.wait()
            elif ticked or self._host.has_new_wind:
                await self._plan("revise", [])
            elif not self._settled:
                await self._plan("improve", [])
            else:
                await self._idle()

    def _follow_wall(self) -> bool:
        """Whether a new period has begun."""
        if self._wall is None:
            return False
        before, now = self._now, self._wall.now().replace(microsecond=0)
        # The planner waits out a short step back, and after a long one plans everything anew.
        is_waiting = before is not None and now < before <= now + timedelta(minutes=CLOCK_SLACK_MINUTES)
        self._now = before if is_waiting else now
        return before is None or (not is_waiting and self._period(now) != self._period(before))

    def _period(self, moment: datetime) -> float:
        return moment.timestamp() // self._period_seconds

    async def _idle(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(1 if self._wall or self._host.is_resting else None):
                await self._woken.wait()

    def _next_batch(self) -> list[Input]:
        if self._now is None or self._service.lockstep:
            return self._backlog.through_next_clock()
        return self._backlog.next_batch()

    async def _answer(self, batch: list[Input]) -> None:
        told = [each.content for each in batch if isinstance(each.content, datetime) and not self._wall]
        if told:
            await self._follow_feed(told[0])
        await self._plan("replan" if told else "revise", batch)
        starved = not self._settled and time.monotonic() - self._improved_at > _SHARE_SECONDS
        if (starved or self._withheld_since is not None) and not self._service.lockstep:
            await self._plan("improve", [])

    async def _follow_feed(self, told: datetime) -> None:
        feed = self._feed
        if leap := feed.denied_by(told):
            log.warning("the feed's clock is back from a leap; restoring the holds", to=told.isoformat())
            feed.take_back(leap)
            await self._committer.take_back(leap, feed.leaps)
            self._now = feed.time
            await self._restore(resting=False)
        feed.follow(told)
        if self._now and feed.time and abs(feed.time - self._now) > LEAP:
            log.warning("the feed's clock has jumped", since=self._now.isoformat(), to=told.isoformat())
            self._metrics.clock_jumps.inc()
        self._now = feed.time

    async def _plan(self, step: Step, batch: list[Input]) -> None:
        """If even first come fails on the batch, halves it until the event at fault can be refused."""
        was_resting = self._host.is_resting
        if await self._attempt(step, batch):
            return
        await self._restore(resting=True)
        if not (events := _events(batch)):
            await self._attempt("revise", batch)
        elif not was_resting:
            await self._plan("revise", batch)
        elif len(batch) > 1:
            await self._plan("revise", batch[: len(batch) // 2])
            await self._plan("revise", batch[len(batch) // 2 :])
        else:
            cause = "the planner failed on this message; the daemon's log has the details"
            refusal = Refusal(kind_of(events[0]), events[0].id, cause, events[0].version)
            await self._attempt("revise", batch, instead=[refusal])

    async def _attempt(
        self, step: Step, batch: list[Input], instead: Sequence[Refusal] | None = None
    ) -> bool:
        """One step, stored and published. With `instead`, the batch is not shown to the planner."""
        assert self._now
        started, is_recovery = time.monotonic(), instead is not None
        try:
            events = [] if instead else _events(batch)
            refusals, revision, measures = await self._host.step(step, events, self._now)
        except Exception as error:
            self._failed(error)
            return False
        kind = "improve" if step == "improve" else "revise"
        self._metrics.step.labels(kind).observe(time.monotonic() - started)
        if step != "revise" or self._settled:
            self._improved_at = time.monotonic()
        self._settled, was_withheld = revision.summary.settled, self._withheld_since is not None
        self._withheld_since = (self._withheld_since or started) if revision.summary.withheld else None
        is_news = step != "improve" or was_withheld != revision.summary.withheld or _has_news(revision)
        if is_news or time.monotonic() - self._recorded_at > _SHARE_SECONDS:
            refusals = [*(instead or ()), *refusals]
            await self._committer.record(batch, refusals, revision, measures, self._feed.leaps)
            self._recorded_at = time.monotonic()
        self._observe(revision)
        # A step that was given nothing to do, while recovering, does not show that planning works.
        if not (is_recovery or revision.statistics.failure):
            self._failures = 0
        return True

    async def _restore(self, *, resting: bool) -> None:
        """Starts a planner that knows what the store knows. Until one works, the last plan stands."""
        while not await self._start_planner(resting):
            if resting:
                self._able.clear()
                await asyncio.sleep(_RETRY_SECONDS)
                self._follow_wall()
            resting = True
        if not self.is_able:
            self._failures = min(self._failures, _FAILURES_TO_UNREADY - 1)
        self._able.set()

    async def _start_planner(self, resting: bool) -> bool:
        entries = await self._storage.run(Store.inputs)
        earlier = await self._storage.run(Store.earlier_measures) + await self._storage.run(
            Store.first_filings
        )
        holds, number, now = list(self._outbox.holds.values()), self._committer.revision, self._now
        summary = self._outbox.summary

        def restore(planner: Planner) -> list[Refusal]:
            if now is None:
                return []
            inputs, unreadable = reread(entries)
            last = msgspec.json.decode(summary, type=PlanSummary) if summary else None
            errors, withheld = (last.timing_errors, last.withheld) if last else (None, False)
            promised = [msgspec.json.decode(hold, type=Hold) for hold in holds]
            refusals = planner.restore(
                _events(inputs), promised, number, now, errors, _events(reread(earlier)[0]), withheld
            )
            return refusals + [
                Refusal(cast(Kind, entry.kind), entry.id or "", entry.cause or "", entry.version or 0)
                for entry in unreadable
            ]

        try:
            refusals = await self._host.start(restore, resting=resting)
        except Exception as error:
            self._failed(error)
            return False
        log.info("planner ready", inputs=len(entries), holds=len(holds), revision=number, first_come=resting)
        return now is None or await self._attempt("revise", [], instead=refusals)

    def _failed(self, error: Exception) -> None:
        if isinstance(error, TimeoutError):
            log.error("a planning step overran; the last plan stands", limit=self._service.overrun_seconds)
        else:
            log.error("a planning step failed; the last plan stands", exc_info=error)
        self._count_failure(type(error).__name__)

    def _count_failure(self, kind: str) -> None:
        self._failures, self._last_failure = self._failures + 1, kind
        self._metrics.solver_failures.inc()

    def _observe(self, revision: Revision) -> None:
        work = revision.statistics
        if work.failure:
            log.error("the optimiser failed; the last plan stands", cause=work.failure)
            self._count_failure(work.failure.partition(":")[0])
        self._metrics.fallback.set(work.fallback)
        self._metrics.planned(revision.summary, work)
        log.debug("revision", number=revision.number, holds=len(revision.holds), cost=revision.summary.cost)


def _events(inputs: Iterable[Input]) -> list[Event]:
    return [each.content for each in inputs if not isinstance(each.content, datetime)]


def _has_news(revision: Revision) -> bool:
    changes = (revision.holds, revision.cleared, revision.refusals, revision.forgotten)
    return revision.summary.settled or any(changes)
