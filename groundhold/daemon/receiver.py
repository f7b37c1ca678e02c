"""From the broker to the backlog: decode, journal, and acknowledge only what is on disk."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count

import structlog

from adapters.messages.codec import MessageError, clock_message, decode, decode_clock
from adapters.metrics import Metrics
from adapters.mqtt import BrokerError, Connection, Delivery, Topics
from adapters.settings import Settings
from adapters.store import Entry, Saved, Store
from groundhold.daemon.backlog import Backlog, Input
from groundhold.daemon.clock import FeedClock
from groundhold.daemon.outbox import Outbox
from groundhold.daemon.storage import Storage

MAX_GROUP = 1000
"""Messages in one transaction."""
_SHARED_SYNC_SECONDS = 0.02
"""How long acknowledgements wait for a revision, whose commit puts its inputs on disk too."""
_SHARED_SYNC_MESSAGES = 10
"""So many do not wait, because they may be all that the broker will send unacknowledged."""
_READ_AT_ONCE_BYTES = 2000
"""So little is decoded sooner than it is handed to a thread."""
_KEPT_OF_UNREADABLE_BYTES = 512
_KEPT_OF_TOPIC_CHARACTERS = 200

log = structlog.get_logger()


def reread(entries: Iterable[Entry]) -> tuple[list[Input], list[Entry]]:
    """Stored entries as inputs; and, with its cause, each that an upgrade has made unacceptable."""
    inputs, unreadable = [], []
    for entry in entries:
        try:
            content = (
                decode_clock(entry.payload) if entry.kind == "clock" else decode(entry.kind, entry.payload)
            )
        except MessageError as error:
            unreadable.append(entry._replace(cause=error.cause))
        else:
            inputs.append(Input(entry.number, content))
    return inputs, unreadable


class Receiver:
    """Owns the journal's numbering, the latest clock message, and the deliveries not yet acknowledged."""

    def __init__(
        self,
        settings: Settings,
        saved: Saved,
        storage: Storage,
        backlog: Backlog,
        outbox: Outbox,
        metrics: Metrics,
        on_previews: Callable[[list[Delivery]], None],
    ) -> None:
        self._on_previews = on_previews
        self._storage, self._backlog, self._outbox, self._metrics = storage, backlog, outbox, metrics
        self._service, self._topics = settings.service, Topics(settings.mqtt.prefix)
        self._max_without_clock = settings.planning.max_flights
        self._numbers = count(saved.last_entry + 1)
        self._connections: asyncio.Queue[Connection] = asyncio.Queue()
        self._storing, self._acknowledging = asyncio.Lock(), asyncio.Lock()
        self._unacknowledged: list[tuple[Connection, list[Delivery]]] = []
        self._stored = asyncio.Event()
        self._clock, self._has_wall_time = FeedClock(saved.time, saved.leaps), saved.clock == "wall"
        for each in backlog:
            if isinstance(each.content, datetime):
                self._clock.follow(each.content)

    def attach(self, connection: Connection) -> None:
        while not self._connections.empty():
            self._connections.get_nowait()
        self._connections.put_nowait(connection)

    async def run(self) -> None:
        """Outlives each connection, so that a group that is being stored always reaches the backlog."""
        while True:
            connection = await self._connections.get()
            with suppress(BrokerError):
                while True:
                    arrived = await connection.receive()
                    for start in range(0, len(arrived), MAX_GROUP):
                        await self._room()
                        group = arrived[start : start + MAX_GROUP]
                        async with self._storing:
                            await self._store(group)
                            self._unacknowledged.append((connection, group))
                            self._stored.set()

    async def keep_acknowledging(self) -> None:
        while True:
            await self._stored.wait()
            waiting = sum(len(group) for _, group in self._unacknowledged)
            if waiting < _SHARED_SYNC_MESSAGES and self._backlog and not self._waiting_for_clock:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_SHARED_SYNC_SECONDS):
                        await self._backlog.until_it_shrinks()
            self._stored.clear()
            await self._acknowledge()

    async def stop(self) -> None:
        """Waits for the group in hand. The broker keeps the rest for the next run."""
        await self._storing.acquire()
        await self._acknowledge()

    async def journal(self, entries: list[Entry]) -> None:
        """Stores the entries, with a rejection for each that has a cause."""
        rejections = [self._outbox.rejection(e.kind, e.id, e.version, e.cause) for e in entries if e.cause]
        await self._storage.write(lambda store: store.append(entries, rejections))
        self._outbox.add(rejections)

    async def _acknowledge(self) -> None:
        async with self._acknowledging:
            groups, self._unacknowledged = self._unacknowledged, []
            await self._storage.write(Store.sync)
            for connection, group in groups:
                connection.acknowledge(group)

    @property
    def _waiting_for_clock(self) -> bool:
        if self._service.clock == "wall":
            return False
        return self._clock.time is None or (self._service.lockstep and not self._backlog.clocks)

    async def _room(self) -> None:
        # While the planner waits for a clock message, pushing back would keep that message out.
        while len(self._backlog) >= self._service.max_backlog and not self._waiting_for_clock:
            await self._backlog.until_it_shrinks()

    async def _store(self, group: list[Delivery]) -> None:
        room = self._max_without_clock - len(self._backlog) if self._waiting_for_clock else len(group)
        previews = [each for each in group if self._topics.is_preview(each.topic)]
        group = [each for each in group if not self._topics.is_preview(each.topic)] if previews else group
        # Most messages take microseconds to decode, but a polygon at the limit takes far longer.
        if sum(len(each.payload) for each in group) <= _READ_AT_ONCE_BYTES:
            entries, inputs = self._read(group, room)
        else:
            entries, inputs = await self._storage.run(lambda _: self._read(group, room))
        await self.journal(entries)
        self._backlog.extend(inputs)
        self._on_previews(previews)
        for kind, number in Counter(entry.kind for entry in entries).items():
            self._metrics.received(kind, number)
        self._metrics.last_message.set_to_current_time()

    def _read(self, group: list[Delivery], room: int) -> tuple[list[Entry], list[Input]]:
        entries: list[Entry] = []
        inputs: list[Input] = []
        received = time.time()
        for delivery in group:
            kind = self._topics.kind(delivery.topic)[:_KEPT_OF_TOPIC_CHARACTERS]
            payload, number = delivery.payload, next(self._numbers)
            try:
                if kind == "clock":
                    inputs.append(Input(number, self._read_clock(payload), delivery.arrived))
                    entries.append(Entry(number, received, kind, None, None, payload))
                    room = len(group)
                    continue
                event = decode(kind, payload)
                if len(inputs) >= room:
                    raise MessageError(
                        event.id, "too many messages already wait for a clock message", event.version
                    )
            except MessageError as error:
                id, version, cause = error.id, error.version, error.cause
            except Exception as error:
                log.exception("a message broke its decoder", kind=kind)
                id, version, cause = None, None, f"the message could not be read ({type(error).__name__})"
            else:
                inputs.append(Input(number, event, delivery.arrived))
                entries.append(Entry(number, received, kind, event.id, event.version, payload))
                continue
            id, cause = id and _storable(id), _storable(cause)
            entries.append(
                Entry(number, received, kind, id, version, payload[:_KEPT_OF_UNREADABLE_BYTES], cause)
            )
        return entries, inputs

    def _read_clock(self, payload: bytes) -> datetime:
        if self._service.clock == "wall":
            raise MessageError(None, "clock messages are heeded only with --clock feed")
        told = clock_message(payload)
        # The time that a run on the wall clock left behind does not bind the feed.
        if cause := self._clock.objection(told.time, may_rewind=told.rewind or self._has_wall_time):
            raise MessageError(None, cause)
        self._clock.follow(told.time)
        self._has_wall_time = False
        return told.time


def _storable(text: str) -> str:
    """Half of a surrogate pair can be written in JSON, but not in UTF-8."""
    return text.encode(errors="backslashreplace").decode()
