"""Filed routes, and A* over the airways."""

from planner.routing.router import Router

__all__ = ["Router"]
