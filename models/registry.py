"""The catalogue: the shipped model files, and those that a host adds."""

import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from models.definition import has_a_derivative, is_toml, parse_definition
from models.errors import InputError, shorten, suggest
from models.model import Model
from models.text import decode_text, unicode_encoding

SHIPPED = Path(__file__).parent / "catalog"
SUFFIXES = (".toml", ".eq", ".txt", ".tex")
EXTRA_FOLDER_VARIABLE = "FRACEPI_MODELS_DIR"


class Entry(NamedTuple):
    model: Model
    text: str
    shipped: bool


@cache
def catalog() -> Mapping[str, Entry]:
    """Every model by id, in the order of the picker. The first is the default."""
    entries: dict[str, Entry] = {}
    for folder in _folders():
        for path in _model_files(folder):
            try:
                text = decode_text(path.read_bytes())
                model = parse_definition(text)
                if not is_toml(text) and "id" not in model.model_fields_set:
                    text = _named_after(path, text, "title" in model.model_fields_set)
                    model = parse_definition(text)
            except InputError as error:
                raise InputError(path.name, str(error)) from None
            if model.id in entries:
                raise InputError(path.name, f"id: {model.id} is already in the catalogue")
            entries[model.id] = Entry(model, text, folder == SHIPPED)
    return dict(sorted(entries.items(), key=lambda item: item[1].model.position))


def _model_files(folder: Path) -> list[Path]:
    """A folder may also hold notes, so a plain text counts only if it has an equation."""
    return sorted(
        path
        for path in folder.iterdir()
        if path.suffix in SUFFIXES
        and path.is_file()
        and (
            path.suffix in SUFFIXES[:2]
            or has_a_derivative(path.read_bytes().decode(unicode_encoding(path.read_bytes()), "replace"))
        )
    )


def _named_after(path: Path, text: str, has_title: bool) -> str:
    """Equations seldom give an id, and two models cannot share the default one."""
    model_id = re.sub("[^a-z0-9]+", "-", path.stem.lower()).strip("-")[:40] or "my-model"
    return f"{text.rstrip()}\nid: {model_id}\n" + f"title: {' '.join(path.stem.split())[:120]}\n" * (not has_title)


def _folders() -> list[Path]:
    extra = os.environ.get(EXTRA_FOLDER_VARIABLE)
    if extra and not Path(extra).is_dir():
        raise InputError(EXTRA_FOLDER_VARIABLE, f"{extra} is not a folder")
    return [SHIPPED, Path(extra)] if extra else [SHIPPED]


def default_model_id() -> str:
    return next(iter(catalog()))


def get_model(model_id: object) -> Model:
    if not isinstance(model_id, str) or model_id not in catalog():
        raise InputError("model", f"“{shorten(model_id)}” is not in the catalogue. {suggest(str(model_id), catalog())}")
    return catalog()[model_id].model


def is_shipped(model: Model) -> bool:
    entry = catalog().get(model.id)
    return entry is not None and entry.shipped and entry.model is model
