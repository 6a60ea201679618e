import io
import json
import socket

import pytest

from fracepi.cli import main


@pytest.fixture
def saved(tmp_path):
    def save(**fields):
        path = tmp_path / "scenario.json"
        path.write_text(json.dumps({"model": "pertussis-sirv", **fields}), encoding="utf-16")
        return str(path)

    return save


def test_run_prints_csv(saved, capsys):
    assert main(["run", saved(), "--times", "0", "50"]) == 0
    header, start, later = capsys.readouterr().out.splitlines()
    assert (header, start) == ("t,S,I,R,V", "0.0,0.8,0.2,0.0,0.0")
    assert float(later.split(",")[2]) == pytest.approx(0.42047997, rel=1e-6)


def test_a_run_that_fails_says_so_and_exits_with_1(saved, capsys):
    assert main(["run", saved(method="gdtm")]) == 1
    errors = capsys.readouterr().err
    assert "not the Caputo solver" in errors and "stopped at t" in errors


def test_analyze_prints_json_and_reads_standard_input(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b'{"model": "pertussis-sirv"}')))
    assert main(["analyze", "-"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["regime"], [point["stable"] for point in result["equilibria"]]) == ("bistable", [True, False, True])


def test_reproduce(capsys):
    assert main(["reproduce", "hbv-seiir"]) == 0
    printed = capsys.readouterr().out
    assert "0.0862849" in printed and "3.44336" in printed


def test_bad_input_is_one_line_and_exits_with_2(saved, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "alpha: must be at most 1": ["run", saved(alpha=2)],
            "nowhere.json: No such file": ["analyze", "nowhere.json"],
            "is not in the catalogue": ["reproduce", "flu"],
            "cannot serve on 127.0.0.1": ["--port", str(taken.getsockname()[1])],
        }
        for message, arguments in cases.items():
            assert main(arguments) == 2
            output = capsys.readouterr()
            assert message in output.err and output.err.count("\n") == 1 and output.out == ""
