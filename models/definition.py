"""A model from its text, which is TOML or equations."""

import re
from functools import lru_cache

from models.equations.reader import read_equations
from models.errors import InputError
from models.locating import line_and_column
from models.model import Model
from models.toml_form import read_toml

MAX_DEFINITION = 40_000

_BARE_RETURN = re.compile(r"\r(?!\n)")  # as old Mac editors end a line; TOML does not take it
# Every TOML model has these, and a text with a mistake most likely still does.
_OF_TOML = re.compile(
    r"""^[ \t]*+(?:\[+[ \t]*+["']?[a-z_]{4,}"""
    r"""|["']?(?:flows|compartments)["']?[ \t]*+[=.]|[\w.]+[ \t]*+=[ \t]*+(?:["'\[]|\{ *\w+ *=))""",
    re.MULTILINE,
)
_OF_EQUATIONS = re.compile(r"^[^#\n=]*(?:D[_^ᵅα]|/ ?dt|\\frac|\\dot|['′](?:\(t\))? *&?=)", re.MULTILINE)
_SURELY_TOML = re.compile(r"""^[ \t]*+\[*[ \t]*+["']?compartments["']?[ \t]*+[]=.]""", re.MULTILINE)


def has_a_derivative(text: str) -> bool:
    return _OF_EQUATIONS.search(text) is not None


def is_toml(text: str) -> bool:
    return bool(_SURELY_TOML.search(text) or (_OF_TOML.search(text) and not has_a_derivative(text)))


def checked_text(text: str) -> str:
    """Offsets count into what this returns."""
    if len(text) > MAX_DEFINITION:
        raise InputError("", f"a model file holds at most {MAX_DEFINITION} characters")
    if "\0" in text or re.search("[\ud800-\udfff]", text):
        raise InputError("", "is not plain text")
    text = _BARE_RETURN.sub("\n", text.lstrip("\ufeff"))
    if re.match(r"\s*<(?:\?xml|sbml|!--)", text):
        raise InputError("", "is SBML. Open it in the Editor, or turn it into a model file with fracepi convert.")
    return text


@lru_cache(maxsize=32)
def parse_definition(text: str) -> Model:
    """The model that `text` defines. An InputError names the line; its offset counts into `text`."""
    text = checked_text(text)
    try:
        return read_toml(text) if is_toml(text) else read_equations(text).complete_model()
    except InputError as error:
        if error.offset is None:
            raise
        sentence = error.reason if error.reason.endswith((".", "?", "…")) else f"{error.reason}."
        line = line_and_column(text, error.offset)[0]
        raise InputError(error.field, f"{sentence} (line {line})", error.offset) from None
