import gzip
import io

import pytest

from fracepi.cli import main
from models.definition import parse_definition
from models.registry import catalog
from tests.sbml_files import SIR, event, sbml


@pytest.fixture
def convert(monkeypatch, capsys):
    def run(text, *options):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
        return main(["convert", "-", *options]), *capsys.readouterr()

    return run


def test_sbml_becomes_toml_with_its_notes_apart(tmp_path, capsys):
    (tmp_path / "model.xml").write_text(sbml(*SIR))
    assert main(["convert", str(tmp_path / "model.xml")]) == 0
    text, notes = capsys.readouterr()
    assert parse_definition(text).infected == ("I",) and "new infections S → I" in notes


def test_toml_goes_to_sbml_and_back(convert):
    code, text, notes = convert(catalog()["waves-sirs"].text, "--to", "sbml")
    assert code == 0 and text.startswith("<?xml") and "α = 1" in notes
    assert parse_definition(convert(text)[1]).parameters == catalog()["waves-sirs"].model.parameters


@pytest.mark.parametrize(
    ("text", "reason"),
    [(sbml(*SIR, event("I > 5", beta="0")), "triggered by I"), ("<html/>", "<sbml>"), ("flows = [", "line 1")],
)
def test_a_refusal_prints_no_model(convert, text, reason):
    code, printed, error = convert(text)
    assert (code, printed) == (2, "") and reason in error


def test_an_archive_is_named_as_one(tmp_path, capsys):
    (tmp_path / "model.gz").write_bytes(gzip.compress(sbml(*SIR).encode()))
    assert main(["convert", str(tmp_path / "model.gz")]) == 2 and "Unpack it" in capsys.readouterr().err
