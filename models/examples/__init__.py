"""Real outbreaks: a table each, and a TOML file with its credit, a scenario and the settings of a fit."""

import tomllib
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent


def read_example(name: str) -> tuple[dict[str, Any], bytes]:
    """The TOML file's fields, and the table that it names."""
    entry = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    return entry, (_FOLDER / entry["file"]).read_bytes()
