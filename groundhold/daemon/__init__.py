"""The daemon.

    broker -> intake: decode, journal, acknowledge -> backlog -> planning: plan, commit -> outbox -> broker

Those are tasks on one event loop. The store has a thread of its own, and so has the planner.
"""

from groundhold.daemon.service import Daemon, running

__all__ = ["Daemon", "running"]
