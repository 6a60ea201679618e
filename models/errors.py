"""Errors that name the field at fault."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from pydantic import ValidationError

_PLAIN_MESSAGES = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "dict_type": "must be a table of names and values",
    "model_type": "must be a table of names and values",
    "tuple_type": "must be a list",
    "string_type": "must be text",
    "bool_type": "must be true or false",
}


class InputError(ValueError):
    """Bad input. `field` is a dotted path such as `parameters.beta`; `offset` counts into that field's text."""

    def __init__(self, field: str, reason: str, offset: int | None = None) -> None:
        super().__init__(field, reason, offset)
        self.field = field
        self.reason = reason
        self.offset = offset

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason

    def within(self, parent: str) -> "InputError":
        return InputError(".".join(filter(None, (parent, self.field))), self.reason, self.offset)


class Question(InputError):
    """Only the user can settle this. `field` is the option to set; `choices` maps each of its values to a label."""

    def __init__(self, field: str, reason: str, choices: Mapping[str, str]) -> None:
        super().__init__(field, reason)
        self.choices = dict(choices)

    def __reduce__(self) -> tuple[type, tuple[str, str, dict[str, str]]]:
        return Question, (self.field, self.reason, self.choices)


def from_validation(error: ValidationError) -> InputError:
    """The first of pydantic's complaints, with list positions counted from 1."""
    problems = error.errors(include_url=False, include_input=False)
    # A misspelt name is both unknown and missing; the unknown one points at the typing error.
    first = next((problem for problem in problems if problem["type"] == "extra_forbidden"), problems[0])
    path = ".".join(
        str(part + 1) if isinstance(part, int) else shorten(part) for part in first["loc"] if part != "[key]"
    )
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.within(path)
    reason = str(cause) if cause else _PLAIN_MESSAGES.get(first["type"], first["msg"].replace("Input should", "must"))
    return InputError(path, reason)


def shorten(text: object, limit: int = 40) -> str:
    """A user's text, cut to a length that is safe to quote in a message."""
    plain = str(text).encode("utf-8", "replace").decode()
    return plain if len(plain) <= limit else plain[: limit - 1] + "…"


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them."""
    names = list(known)
    nearest = [n for n in names if n.casefold() == name.casefold()] or get_close_matches(name[:60], names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]}?"
    return f"Choose from {shorten(', '.join(names), 200)}." if names else "There are none."
