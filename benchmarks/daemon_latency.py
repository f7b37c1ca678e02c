"""Message in to revision out, through Mosquitto and the store, in a stormy window of the bundled day.

python -m benchmarks.daemon_latency [--flights 5000] [--samples 200]
"""

import json
import random
import threading
import time
from statistics import median, quantiles

from benchmarks.daemon_bench import Figure, report, scratch_broker, sizes
from tests import feeds
from tests.brokers import PATIENCE_SECONDS, Client
from tests.daemons import DaemonProcess
from tests.feeds import HOUR, MINUTE, NOON

_NOW = NOON + 7 * HOUR


def answer_times(broker, *, flights, samples):
    """Timed by a client. Samples come at random moments, so they wait for any slice of improvement.

    A plan does not name its inputs. Each sample therefore goes with a flight far beyond the horizon, sent
    just after it, and ends with the first plan that counts that flight. That can only overstate the time.
    """
    chance = random.Random(0)
    window = feeds.real_flights(_NOW + 30 * MINUTE, _NOW + 5 * HOUR)
    window = chance.sample(window, min(flights, len(window)))
    span = (_NOW, _NOW + 5 * HOUR)
    # A made-up line of storms from Texas to Ohio, with two cores that close routes.
    line = [feeds.storm(f"line{n}", -99 + 2 * n, 31 + 1.2 * n, *span, width=3, height=2.5) for n in range(8)]
    cores = [feeds.storm(f"core{n}", -94 + 6 * n, 34 + 4 * n, *span, "avoid", 1, 1) for n in range(2)]

    with Client(broker.port, "out/plan") as client:
        feeds.send(
            client, [*(("in/flight", payload) for _, payload in window), *line, *cores, feeds.clock(_NOW)]
        )
        known = feeds.plan_at(client, _NOW, settled=False)["known_flights"]
        time.sleep(5)
        standing = client.last("out/plan")

        def timed(message):
            nonlocal known
            known, answered = known + 1, threading.Event()
            client.on_message = lambda _, plan: json.loads(plan)["known_flights"] >= known and answered.set()
            time.sleep(chance.uniform(0.02, 0.1))
            started = time.monotonic()
            feeds.send(client, [message, feeds.flight(f"marker{known}", _NOW + 48 * HOUR)])
            assert answered.wait(PATIENCE_SECONDS)
            return 1000 * (time.monotonic() - started)

        updates = []
        for version, (departure, payload) in enumerate(chance.choices(window, k=samples), 10):
            moved = departure + chance.randint(1, 20) * MINUTE
            updates.append(
                timed(("in/flight", payload | {"version": version, "departure": moved.isoformat()}))
            )
        storms = [timed(feeds.storm(f"new{n}", -104 + 9 * n, 39, *span, "avoid", 1.5, 1.5)) for n in range(3)]
        cuts = [timed(feeds.restriction(f"{hub}.arrivals", 8, *span, id=hub)) for hub in feeds.HUBS]
    return [
        Figure("flights in the window", standing["flights"]),
        Figure("of them held or rerouted", standing["held"] + standing["rerouted"]),
        Figure("flight update, median, ms", median(updates), 50),
        Figure("flight update, 99th percentile, ms", quantiles(updates, n=100, method="inclusive")[-1], 500),
        Figure("new storm to avoid, slowest of 3, ms", max(storms), 1000),
        Figure("capacity cut, slowest of 4, ms", max(cuts), 1000),
    ]


def main():
    options = sizes(__doc__, flights=5000, samples=200)
    with scratch_broker() as (folder, broker), DaemonProcess(folder / "daemon", broker.url):
        figures = answer_times(broker, **options)
    report(figures)


if __name__ == "__main__":
    main()
