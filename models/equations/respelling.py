"""Notations brought to the one that the reader knows, once LaTeX is plain. The text stays as long as it was."""

import re

from models.equations.plain import BRACED, GAP, LETTER, NOTHING, ROW, replaced

_ARGUMENT = rf"(?:\{{(?:[^{{}}]|\{{[^{{}}]*\}})*+\}}|{GAP}[^\W_])"
_END = r"[^][(),\n]{1,40}"
_INTERVAL = re.compile(rf"({LETTER}(?:_?\w)?){GAP}∈{GAP}([(\[])({_END}),({_END})([)\]])")
_UPPER_FIRST = re.compile(rf"(?<={LETTER})({GAP}\^{BRACED})({GAP}_{_ARGUMENT})")
_LABELLED = re.compile(rf"(?P<name>(?<!{LETTER}){LETTER}++(?:{GAP}_{_ARGUMENT})?){GAP}\^(?P<label>{_ARGUMENT})")
_DEFINES = re.compile(rf"{GAP}(?:\({GAP}[0t]{GAP}\){GAP})?=(?!=)")
_LINE_START = re.compile(rf"(?:^|[\n,;{ROW}]){GAP}$")
# What copying from a PDF leaves of a fraction bar.
_STACKED = re.compile(r"^( *d[^\n=/ ]{1,24}(?: ?\(t\))? *)\n(?= *dt\S{0,3}\s*=)", re.MULTILINE)


def respelt(plain: str) -> str:
    plain = replaced(plain, _INTERVAL, _as_comparisons)
    plain = _STACKED.sub(r"\1/", plain)
    return _with_labels_as_indices(_UPPER_FIRST.sub(r"\2\1", plain))


def _as_comparisons(found: re.Match[str]) -> str:
    name, opener, low, high, closer = found.groups()
    upper = "" if "∞" in high else ("≤" if closer == "]" else "<") + high
    return low + ("≤" if opener == "[" else "<") + name + upper


def _with_labels_as_indices(plain: str) -> str:
    """β^h is a name, and no power, where the text gives it a value. β^{(1)} always is."""

    def spelling(found: re.Match[str]) -> tuple[str, str]:
        name, label = (re.sub(f"[{{}} {NOTHING}]", "", part) for part in found.groups())
        return name, label

    def is_defined(found: re.Match[str]) -> bool:
        starts_a_line = _LINE_START.search(plain, max(0, found.start() - 60), found.start())
        return bool(
            starts_a_line and _DEFINES.match(plain, found.end()) and re.fullmatch(r"\(?\w+\)?", spelling(found)[1])
        )

    def lowered(found: re.Match[str]) -> str:
        if spelling(found) not in labels and not re.fullmatch(r"\([0-9]+\)", spelling(found)[1]):
            return found[0]
        return re.sub("[{}() ]", NOTHING, found[0]).replace("^", "_")

    labels = {spelling(found) for found in _LABELLED.finditer(plain) if is_defined(found)}
    return _LABELLED.sub(lowered, plain)
