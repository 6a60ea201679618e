"""A model from its TOML text."""

import tomllib
from functools import lru_cache

from models.errors import InputError
from models.model import Model

MAX_DEFINITION = 40_000


@lru_cache(maxsize=32)
def parse_definition(text: str) -> Model:
    """The model that `text` defines. An InputError names the place of a mistake."""
    if len(text) > MAX_DEFINITION:
        raise InputError("", f"a model file holds at most {MAX_DEFINITION} characters")
    try:
        data = tomllib.loads(text.lstrip("\ufeff"))
    except RecursionError:
        raise InputError("", "is not valid TOML: it nests too deeply") from None
    except ValueError as error:
        raise InputError("", f"is not valid TOML: {error}") from None
    return Model.from_dict(data)
