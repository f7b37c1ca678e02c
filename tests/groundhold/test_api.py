import doctest
import re
import subprocess
import sys
from pathlib import Path

import groundhold

ROOT = Path(__file__).parents[2]


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False)
    assert tried > 10
    assert failed == 0


def test_every_public_name_can_be_imported():
    assert "Planner" in dir(groundhold)
    assert all(getattr(groundhold, name).__name__ == name for name in groundhold.__all__)


def test_the_command_line_loads_nothing_heavy_to_give_help():
    script = "import sys, groundhold.cli; print({'numpy', 'numba', 'shapely', 'aiohttp'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_every_link_in_the_manual_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    ]
    assert links
    assert [link for link in links if not link.exists()] == []
