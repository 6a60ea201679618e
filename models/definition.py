"""A model from its TOML text."""

import re
import tomllib
import unicodedata
from functools import lru_cache

from models.errors import Fault, InputError, suggest
from models.locating import line_and_column, locate
from models.model import Model
from models.parts import Compartment, Event, Flow, Parameter, Preset, Source, Threshold
from models.record import Record

MAX_DEFINITION = 40_000
MAX_KEY_DOTS = 30  # tomllib's time grows with the square of a dotted key's length

_SECTIONS: dict[str, type[Record]] = {
    "compartments": Compartment,
    "parameters": Parameter,
    "flows": Flow,
    "events": Event,
    "threshold": Threshold,
    "presets": Preset,
    "source": Source,
}
_EXAMPLES = {
    "compartments": "S = { initial = 0.9 }",
    "parameters": "beta = { default = 0.4 }",
    "flows": '{ from = "S", to = "I", rate = "beta*S*I" }',
}
_SYNTAX_ADVICE = {
    "Invalid value": 'Put text and fractions in quotes, as in "beta*S" or "1/21", and write decimals with a point.',
    "Unclosed array": "Put a comma after each item, and close the list with ].",
    "Unclosed inline table": "Put a comma between the fields, and close them with } on the same line.",
    "Illegal character": "Close the quotation marks on this line.",
    "Cannot overwrite": "This name is given twice; remove one.",
    "Cannot declare": "This section is given twice; join the two.",
    "Invalid statement": 'A line starts with a name. Put Greek letters in quotes: "β" = { default = 0.4 }.',
    "Expected newline": 'Put fractions in quotes, as in "1/21", and write decimals with a point.',
}
_BARE_RETURN = re.compile(r"\r(?!\n)")  # as old Mac editors end a line; TOML does not take it
_DEEP_KEY = re.compile(rf"""\.(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_KEY_DOTS}}}""", re.ASCII)


@lru_cache(maxsize=32)
def parse_definition(text: str) -> Model:
    """The model that `text` defines. An InputError names the field and the line; its offset counts into `text`."""
    if len(text) > MAX_DEFINITION:
        raise InputError("", f"a model file holds at most {MAX_DEFINITION} characters")
    if "\0" in text or re.search("[\ud800-\udfff]", text):
        raise InputError("", "is not plain text")
    text = _BARE_RETURN.sub("\n", text.lstrip("\ufeff"))
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        data = tomllib.loads(text)
        return Model.from_dict(data)
    except InputError as error:
        try:
            position = locate(text, error.field, error.offset)
        except RecursionError:
            position = 0
        reason = f"{error.reason.rstrip('.')}{_advice(error)}"
        raise InputError(
            error.field, f"{_sentence(reason)} (line {line_and_column(text, position)[0]})", position
        ) from None
    except RecursionError:
        raise InputError("", "is not valid TOML: it nests too deeply") from None
    except ValueError as error:
        raise _syntax_error(text, str(error)) from None


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def _advice(error: InputError) -> str:
    section, *rest = error.field.split(".")
    if error.kind == Fault.UNKNOWN:
        record = _SECTIONS.get(section, Model) if rest else Model
        name = error.field.rpartition(".")[2]
        if rest and name in Model.model_fields:
            return f". Move {name} above the first [section]."
        return f". {suggest(name, [field.alias or name for name, field in record.model_fields.items()])}"
    if error.kind == Fault.NOT_TEXT:
        return ". Put it in quotes."
    if section in _EXAMPLES and error.kind in (Fault.SHAPE, Fault.MISSING):
        return f". Write, for example, {_EXAMPLES[section]}."
    return ""


def _syntax_error(text: str, message: str) -> InputError:
    place = re.search(r"\(at line (\d+), column (\d+)\)", message)
    position = len(text)
    if place:
        position = sum(len(line) + 1 for line in text.split("\n")[: int(place[1]) - 1]) + int(place[2]) - 1
    what = message.partition(" (at ")[0][:120]
    advice = next(
        (advice for start, advice in _SYNTAX_ADVICE.items() if what.startswith(start)),
        "Check the quotes, commas and brackets.",
    )
    if odd := re.search("[\u00a0\u202f“”„‘’`]", text[max(position - 1, 0) : position + 1]):
        advice = f"Replace the {unicodedata.name(odd[0]).lower()} here with a plain space or a straight quotation mark."
    reason = f"is not valid TOML: {what[0].lower()}{what[1:]}. {advice} (line {line_and_column(text, position)[0]})"
    return InputError("", reason, min(position, len(text)))
