"""Logs go to standard error, one event a line."""

import logging
import sys
from contextlib import suppress
from typing import Any

import structlog

from adapters.settings import LogSettings


def configure_logs(settings: LogSettings) -> None:
    """Sends structlog's events and the libraries' warnings through one renderer."""
    on_terminal = sys.stderr.isatty()
    as_text = settings.format == "text" or (settings.format == "auto" and on_terminal)
    # Values are quoted, so a line break in a user's text cannot forge a line.
    text = structlog.dev.ConsoleRenderer(colors=on_terminal, repr_native_str=True, pad_event_to=0)
    processors: list[Any] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="timestamp"),
        structlog.processors.format_exc_info,
    ]
    renderer: Any = text if as_text else structlog.processors.JSONRenderer()
    structlog.configure(
        processors=[*processors, renderer],
        wrapper_class=structlog.make_filtering_bound_logger(settings.level),
        logger_factory=lambda *_: _StandardError(),
    )
    handler = logging.StreamHandler()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(renderer, foreign_pre_chain=processors))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)


class _StandardError:
    def write(self, line: str) -> None:
        # The log may be on the disk that has filled up, and that must not stop the daemon.
        with suppress(OSError):
            sys.stderr.write(line + "\n")

    debug = info = warning = error = critical = exception = write
