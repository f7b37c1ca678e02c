import json
import subprocess
import sys

from tests.adapters.formats.samples import FLIGHT_FILES


def flights(*arguments, **options):
    command = [sys.executable, "-m", "groundhold", "flights", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_messages_go_to_standard_output_and_the_account_to_standard_error():
    result = flights("/dev/stdin", input=FLIGHT_FILES["bts"] + "2024-03-10,DL,13,ATL,ORD,0900,1.00,606.00\n")
    assert [json.loads(line)["callsign"] for line in result.stdout.splitlines()] == ["AAL1", "DAL12"]
    assert "/dev/stdin:4: DAL13 was cancelled" in result.stderr
    assert result.stderr.endswith("2 messages, 1 skipped (cancelled: 1)\n")
    assert result.returncode == 0


def test_a_file_converted_to_trx_prints_the_same_messages(tmp_path):
    (source := tmp_path / "day.csv").write_text(FLIGHT_FILES["csv"])
    assert flights(source, "--trx", tmp_path / "day.trx").stdout == ""
    assert flights(tmp_path / "day.trx").stdout == flights(source).stdout != ""


def test_bad_input_exits_2_with_the_file_and_the_cause(tmp_path):
    result = flights(tmp_path / "absent.trx")
    assert (result.returncode, result.stderr) == (2, f"{tmp_path}/absent.trx: no such file or directory\n")
