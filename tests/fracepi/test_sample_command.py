import json

import pytest

from fracepi import sample
from fracepi.cli import main
from tests.support import scenario


def run(tmp_path, capsys, fields, *arguments):
    path = tmp_path / "scenario.json"
    path.write_text(json.dumps(fields))
    return main(["sample", str(path), *arguments]), *capsys.readouterr()


def test_it_prints_what_python_gives_for_the_files_ranges_and_the_flags(tmp_path, capsys):
    fields = {"model": "pertussis-sirv", "vary": {"sigma": [0.05, 0.15], "beta": "5%"}}
    flags = ["--vary", "beta=0.3:0.5:log", "I=10%", "--runs", "32", "--seed", "7", "--times", "10", "100"]
    code, out, _ = run(tmp_path, capsys, fields, *flags)
    vary = {"sigma": (0.05, 0.15), "beta": (0.3, 0.5, "log"), "initial.I": "10%"}
    assert code == 0 and json.loads(out) == sample(scenario(), vary, 32, [10, 100], seed=7).to_dict()


def test_a_table_of_runs_with_every_input_varied(tmp_path, capsys):
    flags = ["--vary", "beta=2:3", "20%", "--runs", "4", "--csv", "runs"]
    header, *rows = run(tmp_path, capsys, {"model": "classic-sir"}, *flags)[1].splitlines()
    assert header.startswith("alpha,beta,gamma,initial.S,initial.I,initial.R,R₀,") and len(rows) == 4
    assert all(2 < float(row.split(",")[1]) < 3 for row in rows)


@pytest.mark.parametrize("table", ["bands", "runs", "correlations"])
def test_each_table_names_another_derivative(tmp_path, capsys, table):
    fields, flags = {"model": "classic-sir", "operator": "caputo-fabrizio"}, ["--vary", "beta=9%", "--runs", "16"]
    header, *rows = run(tmp_path, capsys, fields, *flags, "--csv", table)[1].splitlines()
    assert header.endswith(",operator") and {row.rpartition(",")[2] for row in rows} == {"caputo-fabrizio"}


def test_failed_runs_give_the_exit_code_1(tmp_path, capsys):
    drained = 'flows = [{ from = "y", rate = "1" }]\ncompartments.y.initial = 1\nalpha = 1\nt_end = 1'
    code, out, errors = run(tmp_path, capsys, {"definition": drained}, "--vary", "y=0:2", "--runs", "8")
    assert (code, json.loads(out)["failed"]) == (1, 4) and "4 of 8 runs failed" in errors


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "--vary: is required"),
        (["--vary", "beta=1"], "vary.beta: must be written as sigma=0.05:0.15"),
        (["--vary", "beta"], "vary: must be"),
    ],
)
def test_bad_ranges_give_the_exit_code_2(tmp_path, capsys, flags, words):
    code, _, errors = run(tmp_path, capsys, {"model": "classic-sir"}, *flags)
    assert code == 2 and words in errors
