"""How bad input is reported."""

from typing import NamedTuple


class InputError(Exception):
    """Input that cannot be used. The command line prints it and exits 2."""

    def __init__(self, source: object, cause: str, line: int | None = None) -> None:
        super().__init__(str(source), cause, line)
        self.source, self.cause, self.line = str(source), cause, line

    def __str__(self) -> str:
        return str(Skipped(self.source, self.line, "", self.cause))


class Skipped(NamedTuple):
    """One record that was not used. `kind` is one of a few fixed phrases, to count by."""

    source: str
    line: int | None
    kind: str
    cause: str

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}:{self.line}"
        return f"{place}: {self.cause}"
