"""The file that a command is given."""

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

    return read_scenario(bytes_from(path, MAX_FILE_BYTES))


def bytes_from(path: str, limit: int) -> bytes:
    """At most one byte more than `limit`, which is enough to refuse the file."""
    if path == "-":
        return sys.stdin.buffer.read(limit + 1)
    with Path(path).open("rb") as file:
        return file.read(limit + 1)
