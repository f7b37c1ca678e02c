"""Message in to revision out, through Mosquitto and the store, in a stormy window of the bundled day.

python -m benchmarks.daemon_latency [--flights 5000] [--samples 200] [--timing-error 0] [--programs 0]

With `--timing-error MINUTES` the daemon plans for take-offs that miss by up to so much and for flight times
that are 5% out, and the flights are given made-up tails, so that rotations bind them.
With `--programs N` it is timed on a ground delay program at each of N hubs, until the plan has settled.
"""

import json
import random
import threading
import time
from bisect import bisect_left
from collections import defaultdict
from heapq import heappop, heappush
from statistics import median, quantiles

from adapters.messages.codec import decode
from adapters.world.loading import load_world
from benchmarks.daemon_bench import Figure, journalled, report, scratch_broker, sizes
from planner.airspace.sphere import distance_nm
from planner.rolling.planner import Planner
from planner.routing.tokens import place_of
from rigs import feeds
from rigs.brokers import PATIENCE_SECONDS, Client
from rigs.daemons import DaemonProcess
from rigs.feeds import HOUR, MINUTE, NOON
from solver.batch import solve
from solver.result import Stop

_NOW = NOON + 7 * HOUR
_SPAN = (_NOW, _NOW + 5 * HOUR)
_PROGRAM_RATE = 30
"""Landings an hour."""


def made_up_storms():
    """A line from Texas to Ohio, with two cores that close routes."""
    line = [feeds.storm(f"line{n}", -99 + 2 * n, 31 + 1.2 * n, *_SPAN, width=3, height=2.5) for n in range(8)]
    return line + [feeds.storm(f"core{n}", -94 + 6 * n, 34 + 4 * n, *_SPAN, "avoid", 1, 1) for n in range(2)]


def with_made_up_tails(window):
    """Each flight takes the aircraft that has stood longest at its origin, if one has had an hour to turn."""
    navdata, standing, flights = load_world().navdata, defaultdict(list), []
    for departure, payload in sorted(window, key=lambda flight: flight[0]):
        origin, destination = (place_of(navdata.airport(payload[end])) for end in ("origin", "destination"))
        here = standing[origin]
        tail = heappop(here)[1] if here and here[0][0] <= departure else f"N{len(flights) + 1}M"
        flying = (20 + distance_nm(origin, destination) / 7.5) * MINUTE
        heappush(standing[destination], (departure + flying + HOUR, tail))
        flights.append((departure, payload | {"tail": tail}))
    return flights


def program(hub):
    """Made up: four hours at a low rate, from an hour ahead."""
    span = {"valid_from": (_NOW + HOUR).isoformat(), "valid_to": _SPAN[1].isoformat()}
    fields = {"action": "program", "resource": f"{hub}.arrivals", "rates": [_PROGRAM_RATE]}
    return "in/control", {"id": hub, "version": 1, **fields, **span}


def answer_times(client, daemon, messages, chance, *, settled=False):
    """Milliseconds, by the client's clock, from sending each message to hearing the plan that took it in.

    They go at random moments, so they wait for any slice of improvement. A plan does not name its inputs,
    so the journal is asked afterwards which revision each one went into. With `settled`, only a settled plan
    counts.
    """
    sent, heard, answered = [], [], threading.Event()

    def hear(_, plan):
        arrived, summary = time.monotonic(), json.loads(plan)
        if summary["settled"] or not settled:
            heard.append((arrived, summary["revision"]))
            answered.set()

    client.on_message = hear
    for message in messages:
        time.sleep(chance.uniform(0.02, 0.1))
        answered.clear()
        sent.append(time.monotonic())
        client.publish(*message)
        assert answered.wait(PATIENCE_SECONDS)
    while True:
        revisions = {line["payload"]: line.get("revision") for line in journalled(daemon)}
        answers = [revisions.get(json.dumps(payload)) for _, payload in messages]
        if all(answers) and max(answers) <= heard[-1][1]:
            break
        assert time.monotonic() - sent[-1] < PATIENCE_SECONDS
        time.sleep(0.5)
    ends = [heard[bisect_left(heard, answer, key=lambda plan: plan[1])][0] for answer in answers]
    return [1000 * (end - start) for start, end in zip(sent, ends, strict=True)]


def cold_solve(messages):
    """Milliseconds for the solver alone, its routes ready and its kernels loaded: the median of three."""
    with Planner(load_world()) as planner:
        events = [decode(topic.removeprefix("in/"), json.dumps(each).encode()) for topic, each in messages]
        planner.apply(events, _NOW)
        planner.replan(_NOW)
        problem, stop = planner.snapshot().problem, Stop(gap=planner.policy.gap, seconds=10)
    return 1000 * median(solve(problem, stop).result.seconds for _ in range(3))


def time_updates(client, daemon, window, samples, chance, targets):
    moves = []
    for version, (departure, payload) in enumerate(chance.choices(window, k=samples), 10):
        moved = departure + chance.randint(1, 20) * MINUTE
        moves.append(("in/flight", payload | {"version": version, "departure": moved.isoformat()}))
    storms = [feeds.storm(f"new{n}", -104 + 9 * n, 39, *_SPAN, "avoid", 1.5, 1.5) for n in range(3)]
    cuts = [feeds.restriction(f"{hub}.arrivals", 8, *_SPAN, id=hub) for hub in feeds.HUBS]
    updates = answer_times(client, daemon, moves, chance)
    upsets = [answer_times(client, daemon, [message], chance)[0] for message in storms + cuts]
    slowest = quantiles(updates, n=100, method="inclusive")[-1]
    return [
        Figure("flight update, median, ms", median(updates), targets[0]),
        Figure("flight update, 99th percentile, ms", slowest, targets[1]),
        Figure("new storm to avoid, slowest of 3, ms", max(upsets[: len(storms)]), 1000),
        Figure("capacity cut, slowest of 4, ms", max(upsets[len(storms) :]), 1000),
    ]


def time_programs(client, daemon, hubs, chance):
    """Each is issued once the plan has settled under those before it."""
    for hub in hubs:
        held = feeds.plan_at(client, _NOW)["held"]
        (milliseconds,) = answer_times(client, daemon, [program(hub)], chance, settled=True)
        yield Figure(f"program at {hub}: more flights held", client.last("out/plan")["held"] - held, least=1)
        yield Figure(f"program at {hub}: settled after, ms", milliseconds, 2000)


def measure(folder, broker, *, flights, samples, timing_error, programs):
    chance, settings = random.Random(0), ""
    window = feeds.real_flights(_NOW + 30 * MINUTE, _SPAN[1])
    window = chance.sample(window, min(flights, len(window)))
    if timing_error:
        window = with_made_up_tails(window)
        settings = f"[planning]\ntakeoff_error_minutes = {timing_error}\nflight_time_error = 0.05\n"
    opening = [*(("in/flight", payload) for _, payload in window), *made_up_storms()]

    with (
        DaemonProcess(folder / "daemon", broker.url, settings=settings) as daemon,
        Client(broker.port, "out/plan") as client,
    ):
        feeds.send(client, [*opening, feeds.clock(_NOW)])
        feeds.plan_at(client, _NOW, settled=False)
        time.sleep(5)
        standing = client.last("out/plan")
        if programs:
            timings = list(time_programs(client, daemon, feeds.HUBS[:programs], chance))
        else:
            timings = time_updates(
                client, daemon, window, samples, chance, (10, 100) if timing_error else (50, 500)
            )
        rejected = daemon.metric("groundhold_messages_rejected_total")
    figures = [
        Figure("flights in the window", standing["flights"]),
        Figure("of them held or rerouted", standing["held"] + standing["rerouted"], least=1),
        Figure("messages rejected", rejected, 0),
        *timings,
    ]
    if timing_error:
        onward = len(window) - len({payload["tail"] for _, payload in window})
        figures.append(Figure("flights that wait for an earlier leg's aircraft", onward, least=1))
    elif not programs:
        cold = cold_solve(opening)
        figures.append(Figure("cold solve of the same window, ms", cold))
        figures.append(Figure("cold solve over the median update", cold / timings[0].value, least=20))
    return figures


def main():
    options = sizes(__doc__, flights=5000, samples=200, timing_error=0, programs=0)
    with scratch_broker() as (folder, broker):
        figures = measure(folder, broker, **options)
    report(figures)


if __name__ == "__main__":
    main()
