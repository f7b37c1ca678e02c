"""Kernels skip the general code of numba for indices, loops and extremes, but must mean what Python does."""

import itertools

import numba
import numpy as np
import pytest

from solver.runtime.linking import KernelCompiler


def compiled(function):
    return numba.njit(pipeline_class=KernelCompiler, _nrt=False)(function)


def shuffle(table, row, column, small):
    table[row, column] += table[-1, small] + len(table)
    table[row][-1 - column] = min(row, column) + max(row, 0.5)


def count(start, stop):
    total, last = 0, -99
    for last in range(start, stop):
        for inner in range(last):
            total += inner * last
    for number in range(stop, start, -2):
        total += 1000 * number
    return total, last


@pytest.mark.parametrize("order", "CF")
def test_indices_count_from_either_end(order):
    kernel = compiled(shuffle)
    for row, column in itertools.product(range(-3, 3), range(-4, 4)):
        ours, pythons = (np.arange(12.0).reshape(3, 4).copy(order) for _ in range(2))
        kernel(ours, row, column, np.uint8(2))
        shuffle(pythons, row, column, np.uint8(2))
        assert ours.tolist() == pythons.tolist()


def test_loops_may_be_empty_nested_or_backward():
    kernel = compiled(count)
    for start, stop in itertools.product(range(-3, 6), repeat=2):
        assert kernel(start, stop) == count(start, stop)


def test_extremes_treat_infinity_and_nan_as_python_does():
    def extremes(first, second):
        return min(first, second), max(first, second)

    kernel = compiled(extremes)
    for pair in itertools.product([-np.inf, -1.5, 2.0, np.inf, np.nan], repeat=2):
        np.testing.assert_equal(kernel(*pair), extremes(*pair))
