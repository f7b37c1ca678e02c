"""The command line."""

import sys

import typer

from adapters.errors import InputError
from groundhold.commands import flights

app = typer.Typer(
    help="Plans ground holds and routes so that no sector or airport exceeds its capacity.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

app.command()(flights.flights)


@app.callback()
def _commands() -> None:
    """Makes every command go by its name, however few there are."""


def main() -> None:
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
