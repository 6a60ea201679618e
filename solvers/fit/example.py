"""A real outbreak with ready settings."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from models.scenario import Scenario
from solvers.fit.settings import FitSettings

FOLDER = Path(__file__).parent


class Example(NamedTuple):
    title: str
    credit: str
    filename: str
    raw: bytes
    scenario: Scenario
    settings: FitSettings


def example() -> Example:
    entry = tomllib.loads((FOLDER / "example.toml").read_text(encoding="utf-8"))
    raw = (FOLDER / entry["file"]).read_bytes()
    scenario, settings = Scenario.from_dict(entry["scenario"]), FitSettings.from_dict(entry["settings"])
    return Example(entry["title"], entry["credit"], entry["file"], raw, scenario, settings)
