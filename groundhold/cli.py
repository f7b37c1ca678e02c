"""The command line."""

import sys

import typer

from adapters.errors import InputError

app = typer.Typer(
    help="Plans ground holds and routes so that no sector or airport exceeds its capacity.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
