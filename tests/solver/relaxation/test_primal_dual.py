import numpy as np
import pytest

from solver.relaxation import processor
from solver.relaxation.matrix import Matrix
from solver.relaxation.primal_dual import Iterate
from solver.runtime.threads import ThreadPool


def descended(threads):
    rng, rows = np.random.default_rng(1), 60
    groups = np.append(0, np.cumsum(rng.integers(1, 5, 300))).astype(np.uint32)
    columns = int(groups[-1])
    starts = np.append(0, np.cumsum(rng.integers(0, 5, 2 * columns))).astype(np.uint32)
    risk = (
        np.arange(columns + 1, dtype=np.uint32),
        rng.integers(0, rows, columns, np.uint32),
        rng.random(columns),
    )
    entries, costs = rng.integers(0, rows, starts[-1], np.uint32), rng.normal(0, 5, columns)
    matrix = Matrix(starts, entries, groups, costs, rng.random(rows), rng.integers(0, 2, rows) * 0.7, *risk)
    iterate, pool = (
        Iterate(np.zeros(columns), rng.random(rows), np.zeros(columns), np.zeros(rows)),
        ThreadPool(threads),
    )
    processor.CpuProcessor(pool).descend(matrix, iterate, np.full(rows, 2.0), np.full(rows, 50.0), 40)
    pool.close()
    return np.concatenate(iterate)


@pytest.mark.parametrize("threads", [2, 7])
def test_threads_that_share_the_steps_find_what_one_finds_and_repeat_it_exactly(threads, monkeypatch):
    monkeypatch.setattr(processor, "LEAST_PART", 100)
    shared = descended(threads)
    assert shared == pytest.approx(descended(1), abs=1e-9)
    assert shared.tobytes() == descended(threads).tobytes()
