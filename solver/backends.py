"""Chooses where pricing runs."""

from typing import Literal

from solver.pricing import CpuPricer, Pricer
from solver.problem import ProblemError
from solver.workers import Workers

Backend = Literal["auto", "cpu", "gpu"]


def choose_pricer(backend: Backend, workers: Workers) -> Pricer:
    if backend == "gpu":
        raise ProblemError("this version prices on the CPU only")
    return CpuPricer(workers)
