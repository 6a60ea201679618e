"""The catalogue of models: the shipped files, and those in the folder that `FRACEPI_MODELS_DIR` names."""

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
MODEL_SUFFIXES = (".toml", ".eq")
TEXT_SUFFIXES = (".txt", ".tex")
EXTRA_FOLDER_VARIABLE = "FRACEPI_MODELS_DIR"


class Entry(NamedTuple):
    """A model of the catalogue, with the text that defines it and whether it comes with fracepi."""

    model: Model
    text: str
    shipped: bool


@cache
def catalog() -> Mapping[str, Entry]:
    """Every model by its id, in the order of the page's model picker. The first is the default."""
    entries: dict[str, Entry] = {}
    for folder in _folders():
        for path in _model_files(folder):
            try:
                text = decode_text(path.read_bytes())
                model = parse_definition(text)
                if not is_toml(text) and "id" not in model.model_fields_set:
                    text = _with_id_from_file_name(path, text, "title" in model.model_fields_set)
                    model = parse_definition(text)
            except InputError as error:
                raise InputError(path.name, str(error)) from None
            if model.id in entries:
                raise InputError(path.name, f"id: {model.id} is already in the catalogue")
            entries[model.id] = Entry(model, text, folder == SHIPPED)
    return dict(sorted(entries.items(), key=lambda item: item[1].model.position))


def _model_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if _is_model_file(path))


def _is_model_file(path: Path) -> bool:
    """A folder may also hold notes, so a plain text counts only if it has a differential equation."""
    if path.suffix in TEXT_SUFFIXES and path.is_file():
        raw = path.read_bytes()
        return has_a_derivative(raw.decode(unicode_encoding(raw), "replace"))
    return path.suffix in MODEL_SUFFIXES and path.is_file()


def _with_id_from_file_name(path: Path, text: str, has_title: bool) -> str:
    """Add an id and a title to equations that give none, since two models cannot share an id."""
    model_id = re.sub("[^a-z0-9]+", "-", path.stem.lower()).strip("-")[:40] or "my-model"
    title = "" if has_title else f"title: {' '.join(path.stem.split())[:120]}\n"
    return f"{text.rstrip()}\nid: {model_id}\n{title}"


def _folders() -> list[Path]:
    extra = os.environ.get(EXTRA_FOLDER_VARIABLE)
    if extra and not Path(extra).is_dir():
        raise InputError(EXTRA_FOLDER_VARIABLE, f"{extra} is not a folder")
    return [SHIPPED, Path(extra)] if extra else [SHIPPED]


def default_model_id() -> str:
    return next(iter(catalog()))


def get_model(model_id: object) -> Model:
    """The catalogue's model with this id. An unknown id raises an InputError that suggests the nearest."""
    entry = catalog().get(model_id) if isinstance(model_id, str) else None
    if entry is None:
        raise InputError("model", f"“{shorten(model_id)}” is not in the catalogue. {suggest(str(model_id), catalog())}")
    return entry.model


def is_shipped(model: Model) -> bool:
    """Whether this is one of fracepi's own models, and not a user's model with the same id."""
    entry = catalog().get(model.id)
    return entry is not None and entry.shipped and entry.model is model
