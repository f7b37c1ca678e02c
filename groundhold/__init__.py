"""groundhold keeps a national air traffic flow plan current. Only the names here are public Python API.

They are imported on first use, so that the command line starts quickly.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groundhold.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # A submodule is looked for here before it is imported, and must not pull in the rest.
    if name not in ("api", "cli", "commands", "daemon") and (name == "__all__" or not name.startswith("_")):
        from groundhold import api

        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'groundhold' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
