"""A model from its TOML text."""

import re
import tomllib
import unicodedata

from models.errors import Fault, InputError, suggest
from models.locating import locate
from models.model import Model
from models.numbers import exact
from models.parts import Compartment, Event, Flow, Parameter, Preset, Source, Threshold
from models.record import Record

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
_CODE_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|\S""")
_DEEP_KEY = re.compile(rf"""\.(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_KEY_DOTS}}}""", re.ASCII)


def read_toml(text: str) -> Model:
    """An InputError names the field, and has the offset of the mistake."""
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
        raise InputError(error.field, f"{error.reason.rstrip('.')}{_advice(error)}", position) from None
    except RecursionError:
        raise InputError("", "is not valid TOML: it nests too deeply") from None
    except ValueError as error:
        raise _syntax_error(text, str(error)) from None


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
    position = min(position, len(text))
    if what.startswith("Unclosed array"):  # the comma is missing after the item before
        position = _end_before(text, position)
    elif not odd:
        position, advice = _about_the_value(text, position) or (position, advice)
    return InputError("", f"is not valid TOML: {what[0].lower()}{what[1:]}. {advice}", position)


def _end_before(text: str, position: int) -> int:
    """The last character before `position` that is neither blank nor part of a comment."""
    ends = [found.end() for found in _CODE_OR_COMMENT.finditer(text, 0, position) if not found[0].startswith("#")]
    return ends[-1] - 1 if ends else position


def _about_the_value(text: str, position: int) -> tuple[int, str] | None:
    """Advice for the value that was begun at `position`, or that goes wrong there."""
    line = text.rfind("\n", 0, position) + 1
    start = max(line, *(text.rfind(sign, line, position) + 1 for sign in "=[,"))
    value = re.compile(r"[ \t]*([^\s,\]}#]*)(,[0-9]+)?").match(text, start)
    if value is None or position > value.end() + 1:
        return None
    word, where = value[1], value.start(1)
    if word.lower() in ("true", "false", "yes", "no") and word not in ("true", "false"):
        return where, f"Write {'true' if word.lower() in ('true', 'yes') else 'false'}, in small letters."
    if re.fullmatch(r"[+-]?(\.[0-9]+|[0-9]+\.|0[0-9]+\.?[0-9]*)([eE][+-]?[0-9]+)?", word):
        return where, f"Write {exact(float(word))}: a point needs a digit on each side, and no 0 leads another digit."
    if re.fullmatch(r"[0-9(][0-9.eE()]*[*/^][0-9.eE()*/^+-]+", word):
        return where, f'Put fractions in quotes, and other arithmetic too: "{word}".'
    if value[2] and word.isdigit():
        return where, f"Write {word}.{value[2][1:]}, with a point."
    if not word and text[start - 1 : start] == "=":
        return start - 1, "A value must follow “=” on the same line."
    return None
