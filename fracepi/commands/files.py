"""The scenario file that a command is given."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from models.scenario import Scenario


def add_scenario_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.json", help="a scenario file, or - for standard input")


def scenario_from(path: str) -> "Scenario":
    from models.scenario_file import MAX_FILE_BYTES, read_scenario

    if path == "-":
        return read_scenario(sys.stdin.buffer.read(MAX_FILE_BYTES + 1))
    with Path(path).open("rb") as file:
        return read_scenario(file.read(MAX_FILE_BYTES + 1))
