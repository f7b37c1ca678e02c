import subprocess
import sys

import pytest

from solver.runtime import jit


@pytest.fixture
def folder_of(tmp_path, monkeypatch):
    """A module's cache folder, as a new process would find it."""

    def forget():
        jit._read.cache_clear()
        jit._cache_folder.cache_clear()

    def find(module):
        forget()
        return jit._cache_folder(module)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    yield find
    forget()


@pytest.mark.parametrize(
    "statement",
    [
        "from solver.deep.middle import LIMIT",
        "from solver.deep import (\n    middle as other,\n)",
        "import os, solver.deep.middle",
        "from . import middle",
        "from ..deep.middle import LIMIT",
        "if True:\n    from solver.deep.middle import LIMIT",
    ],
)
def test_the_key_changes_with_all_that_is_imported_and_nothing_else(
    statement, folder_of, tmp_path, monkeypatch
):
    monkeypatch.setattr(jit, "ROOT", tmp_path)
    sources = {
        "deep/kernel.py": statement,
        "deep/middle.py": "from solver.far import LIMIT",
        "deep/__init__.py": "",
        "far/__init__.py": "from .leaf import LIMIT",
        "far/leaf.py": "LIMIT = 1",
        "unused.py": "",
    }
    files = {name: tmp_path / "solver" / name for name in sources}
    for name, file in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(sources[name])
    for name, file in files.items():
        before = folder_of("solver.deep.kernel")
        file.write_text(sources[name] + "\nEDITED = True")
        assert (folder_of("solver.deep.kernel") != before) == (name != "unused.py"), name


def test_the_key_covers_every_module_that_python_loads_for_a_real_kernel(folder_of, monkeypatch):
    module, read, covered = "solver.integer.annealing", jit._read, set()
    script = f"import sys, {module}; print(*(name for name in sys.modules if name.startswith('solver')))"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=jit.ROOT, text=True).split()
    with monkeypatch.context() as patch:
        patch.setattr(jit, "_read", lambda name: covered.add(name) or read(name))
        jit._cache_folder.__wrapped__(module)
    assert "solver.layout" in loaded
    assert set(loaded) <= {name for name in covered if read(name)[0]}
