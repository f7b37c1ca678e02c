import os
import subprocess
import sys

import pytest

from solver.runtime.jit import ROOT


def printed_by(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True).splitlines()


def test_planning_needs_no_types_but_those_that_kernels_are_annotated_with():
    script = """
from adapters.world.loading import load_world
from groundhold.daemon.planning.warm_up import warm_up
from planner.policy import Policy
from solver.runtime.jit import KERNELS

for errors in (None, 5):
    warm_up(load_world(), Policy(takeoff_error_minutes=errors))
print(len(KERNELS) > 30, [name for name, kernel in KERNELS.items() if len(kernel.signatures) != 1])
"""
    assert printed_by(script)[-1] == "True []"


def test_other_processes_fill_an_empty_cache_and_progress_is_told(tmp_path):
    script = """
import pathlib, sys
sys.path.append(pathlib.Path("nowhere"))
import solver.relaxation.columns
from solver.runtime.compiling import load_kernels, uncompiled
from solver.runtime.jit import KERNELS

package, shares = "solver.relaxation.columns", []
names = uncompiled(package)
load_kernels(package, shares.append)
print(sorted(shares) == [done / len(names) for done in range(1, len(names) + 1)])
print({KERNELS[name].stats.cache_hits.total() for name in names}, uncompiled(package))
"""
    assert printed_by(script, NUMBA_CACHE_DIR=str(tmp_path)) == ["True", "{1} []"]


LOAD_ONE = """
import solver.relaxation.columns
from solver.runtime.compiling import load_kernels
from solver.runtime.jit import KERNELS

load_kernels(name := "solver.relaxation.columns:_find_repeats")
print(KERNELS[name].stats.cache_hits.total())
"""


@pytest.mark.parametrize(("suffix", "kept"), [("nbc", 0), ("nbi", 40)])
def test_a_cached_kernel_that_was_cut_short_is_compiled_again(tmp_path, suffix, kept):
    printed_by(LOAD_ONE, NUMBA_CACHE_DIR=str(tmp_path))
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [printed_by(LOAD_ONE, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [["0"], ["1"]]


def test_kernels_check_their_indices_when_numba_is_told_to(tmp_path):
    script = f"""{LOAD_ONE}
import numpy as np
from solver.runtime.jit import lean_step
import numba

step = lean_step(lambda numbers, index: numbers[index])
try:
    numba.njit(lambda numbers: step(numbers, 3))(np.zeros(3))
except IndexError:
    print("refused")
"""
    printed_by(LOAD_ONE, NUMBA_CACHE_DIR=str(tmp_path))
    assert printed_by(script, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_BOUNDSCHECK="1") == ["0", "refused"]


def test_with_no_cache_to_write_it_says_so_and_still_tells_its_progress(tmp_path):
    script = """
import logging, sys
import solver.relaxation.columns
from solver.runtime.compiling import load_kernels

logging.basicConfig(stream=sys.stdout)
load_kernels("solver.relaxation.columns:_find_repeats", print)
"""
    (tmp_path / "file").touch()
    warning, share = printed_by(script, NUMBA_CACHE_DIR=str(tmp_path / "file"))
    assert "every start compiles" in warning
    assert share == "1.0"
