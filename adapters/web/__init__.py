"""The daemon's read-only HTTP face. A new page or route is a module with `routes`, listed in `server`."""

from adapters.web.backend import BACKEND, Backend, NotReadyError
from adapters.web.server import serve_http

__all__ = ["BACKEND", "Backend", "NotReadyError", "serve_http"]
