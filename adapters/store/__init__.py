"""The daemon's durable state, in SQLite."""

from adapters.store.records import Commit, Entry, Outgoing, Saved
from adapters.store.store import Store, StoreWriteError

__all__ = ["Commit", "Entry", "Outgoing", "Saved", "Store", "StoreWriteError"]
