"""Compiles the kernels that the cache lacks, and shows how far that has got."""

from rich.console import Console
from rich.progress import Progress

from solver.runtime.compiling import load_kernels, uncompiled

_TITLE = "compiling, for the first run only"
_LINES = 4
"""Away from a terminal, progress is told in so many lines."""


def compile_kernels() -> None:
    """Those of all that has been imported."""
    if not uncompiled():
        return
    console, told = Console(stderr=True), 0
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(_TITLE, total=1)

        def show(share: float) -> None:
            nonlocal told
            bar.update(task, completed=share)
            if not console.is_terminal and share >= told / _LINES:
                told = int(share * _LINES) + 1
                console.print(f"{_TITLE}: {share:.0%}", highlight=False)

        show(0.0)
        load_kernels(progress=show)
