"""What the daemon's benchmarks share: a broker in a scratch folder, and a verdict."""

import argparse
import os
import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.brokers import Mosquitto


class Figure(NamedTuple):
    name: str
    value: float
    most: float | None = None
    """The target, if it has one."""

    @property
    def missed(self):
        return self.most is not None and not self.value <= self.most


def sizes(description, **defaults):
    """Whole-number options from the command line. `every` takes every nth flight, for a smaller run."""
    parser = argparse.ArgumentParser(description=description)
    for name, default in defaults.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, default=default)
    return vars(parser.parse_args())


def differences(ours, theirs):
    return sum(ours.get(key) != theirs.get(key) for key in ours.keys() | theirs.keys())


@contextmanager
def scratch_broker():
    """Yields a folder, and Mosquitto with the shipped configuration on loopback."""
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin") or sys.exit("needs mosquitto")
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder, "broker"), program) as broker:
        yield Path(folder), broker


def report(figures):
    """Prints the figures, and exits 1 if any misses its target."""
    for figure in figures:
        target = (
            "" if figure.most is None else f"at most {figure.most:g}: {'MISSED' if figure.missed else 'met'}"
        )
        print(f"{figure.name:<64}{round(figure.value, 3):>12,g}  {target}")
    sys.exit(any(figure.missed for figure in figures))
