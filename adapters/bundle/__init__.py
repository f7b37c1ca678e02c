"""The data that ships with groundhold, so that it runs with no downloads. NOTICE.md has the credits."""

from pathlib import Path


def bundled(name: str) -> Path:
    """Where the bundled file of this name is installed."""
    return Path(__file__).parent / "data" / name
