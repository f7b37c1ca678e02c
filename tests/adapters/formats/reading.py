"""Reads text through a real file, as a user's would be."""

from typing import NamedTuple


class Outcome(NamedTuple):
    records: list
    skipped: list
    notes: list

    @property
    def kinds(self):
        return [(record.line, record.kind) for record in self.skipped]


def read(reader, path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    skipped, notes = [], []
    return Outcome(list(reader(path, skipped.append, on_note=notes.append, **options)), skipped, notes)
