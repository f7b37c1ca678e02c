"""The live dashboard's side of the server. The page itself is in `adapters/pages/dashboard`."""

from adapters.web.dashboard.routes import add_dashboard

__all__ = ["add_dashboard"]
