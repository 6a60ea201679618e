"""Errors that name the field at fault."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from enum import Enum, auto

from pydantic import ValidationError


class Fault(Enum):
    """What is wrong with a field, for code that adds advice."""

    VALUE = auto()
    MISSING = auto()
    UNKNOWN = auto()
    NOT_TEXT = auto()
    SHAPE = auto()


# By pydantic's type of error; the braces take its context.
_COMPLAINTS = {
    "missing": (Fault.MISSING, "is required"),
    "extra_forbidden": (Fault.UNKNOWN, "is not a known field"),
    "string_type": (Fault.NOT_TEXT, "must be text"),
    "dict_type": (Fault.SHAPE, "must be a table of names and values"),
    "model_type": (Fault.SHAPE, "must be a table of names and values"),
    "tuple_type": (Fault.SHAPE, "must be a list"),
    "too_long": (Fault.VALUE, "there can be at most {max_length}"),
    "too_short": (Fault.VALUE, "there must be at least {min_length}"),
    "string_too_long": (Fault.VALUE, "can be at most {max_length} characters long"),
    "string_too_short": (Fault.VALUE, "must not be empty"),
    "string_unicode": (Fault.VALUE, "is not plain text"),
    "literal_error": (Fault.VALUE, "must be {expected}"),
    "greater_than": (Fault.VALUE, "must be above {gt:g}"),
    "greater_than_equal": (Fault.VALUE, "must be at least {ge:g}"),
    "less_than": (Fault.VALUE, "must be below {lt:g}"),
    "less_than_equal": (Fault.VALUE, "must be at most {le:g}"),
    **dict.fromkeys(("bool_type", "bool_parsing"), (Fault.VALUE, "must be true or false")),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), (Fault.VALUE, "must be a whole number")),
    **dict.fromkeys(("float_type", "float_parsing", "finite_number"), (Fault.VALUE, "must be a number")),
}


class InputError(ValueError):
    """Bad input. `field` is a dotted path such as `parameters.beta`; `offset` counts into that field's text."""

    def __init__(self, field: str, reason: str, offset: int | None = None, kind: Fault = Fault.VALUE) -> None:
        super().__init__(field, reason, offset)
        self.field = field
        self.reason = reason
        self.offset = offset
        self.kind = kind

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason

    def within(self, parent: str) -> "InputError":
        return InputError(".".join(filter(None, (parent, self.field))), self.reason, self.offset, self.kind)


class Question(InputError):
    """Only the user can settle this. `field` is the option to set; `choices` maps each of its values to a label."""

    def __init__(self, field: str, reason: str, choices: Mapping[str, str]) -> None:
        super().__init__(field, reason)
        self.choices = dict(choices)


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
    if cause:
        return InputError(path, str(cause))
    kind, words = _COMPLAINTS.get(first["type"], (Fault.VALUE, "is not valid"))
    return InputError(path, words.format_map(first.get("ctx", {})), kind=kind)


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
