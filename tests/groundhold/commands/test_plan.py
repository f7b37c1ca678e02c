import json
import subprocess
import sys

import pytest

from tests.days import cut_day, flight, groundhold, read_table, rush, write_messages


def test_a_rush_is_planned_with_every_record_accounted_for_and_call_signs_kept_as_text(tmp_path):
    plans = [flight(f"={n}", 0, "KLGA", callsign="=1+1", aircraft="QQQQ") for n in range(30)]
    day = write_messages(tmp_path / "day.jsonl", [*rush(10), *plans, flight("lost", origin="ZZZZ")])
    run = groundhold("plan", day, "--out", tmp_path / "out", "--time-limit", 1)
    assert run.returncode == 0, run.stderr

    summary, holds = (
        json.loads((tmp_path / "out/summary.json").read_text()),
        read_table(tmp_path / "out/holds.csv"),
    )
    assert (summary["flights"], summary["skipped"], summary["overload"]) == (40, 1, 0)
    assert 0 < summary["cost"] <= summary["first_come_cost"]
    assert summary["held"] == sum(int(row["hold_minutes"]) > 0 for row in holds)
    assert "flown as the default: 30 (QQQQ: 30)" in run.stdout
    assert all(row["reason"] for row in holds)
    assert {row["callsign"] for row in holds if "=" in row["id"]} == {"'=1+1"}
    assert "ZZZZ" in read_table(tmp_path / "out/skipped.csv")[0]["cause"]


def test_the_referee_accepts_the_export_of_a_real_stormy_afternoon(shared, tmp_path):
    rows = cut_day(shared / "data/flights/2008-04-04.csv.gz", tmp_path / "cut.csv", 1500, 1700)
    run = groundhold(
        *("plan", tmp_path / "cut.csv", "--out", tmp_path, "--export", "--time-limit", 1),
        *("--sectors", shared / "data/sectors/sectors_conus.geojson"),
        *("--weather", shared / "data/sigmet/day_2025-06-26.geojson", "--shift-weather"),
    )
    assert run.returncode == 0, run.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["flights"] + summary["skipped"] == rows
    assert summary["held"] > 0
    assert summary["weather_shifted_days"] < 0
    assert "weather is that of another day" in run.stdout

    referee = [
        sys.executable,
        shared / "tools/referee.py",
        tmp_path / "problem.json.gz",
        tmp_path / "solution.json",
    ]
    verdict = json.loads(subprocess.run(referee, capture_output=True, check=True).stdout)
    # The referee prints three decimals.
    assert verdict["cost"] == pytest.approx(summary["cost"] + 5000 * summary["overload"], abs=5e-4)
    assert (verdict["held"], verdict["rerouted"]) == (summary["held"], summary["rerouted"])


def test_a_missing_file_is_one_line_and_leaves_no_folder(tmp_path):
    run = groundhold("plan", tmp_path / "none.csv", "--out", tmp_path / "out")
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert "none.csv" in run.stderr
    assert not (tmp_path / "out").exists()
