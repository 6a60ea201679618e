"""A file's XML, bounded and stripped to core SBML before libsbml sees it.

libsbml recurses in C++, where a deep tree ends the process. It gets no DTD, entity, package or annotation from us.
"""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from models.errors import InputError, shorten
from models.sbml.library import libsbml, refusal
from models.text import plain_line_ends, unicode_encoding

MAX_SBML_BYTES = 2_000_000
MAX_NESTING = 120
MAX_ELEMENTS = 40_000
MAX_FORMULA_ELEMENTS = 6000
MAX_OPERANDS = 300  # libsbml turns a sum into a chain of pairs, so these count as depth too

FACTS_NAMESPACE = "urn:fracepi:model:1"
SYMBOLS_NAMESPACE = "http://sbml.org/annotations/symbols"
MATHML = "http://www.w3.org/1998/Math/MathML"
_XINCLUDE = "http://www.w3.org/2001/XInclude"
_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d(/core)?)?")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+")
_START = re.compile(r"\s*+(?:<\?.*?\?>\s*+|<!--.*?-->\s*+)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?sbml[\s>/\[]", re.DOTALL)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,30})["']""")
_MISSING_MARK = re.compile("required attribute '(fast|reversible|constant)' is missing")
_ASIDES = ("notes", "annotation", "annotation-xml", "message")
_WITHOUT_EFFECT = ("listOfPorts", "listOfUncertainties")  # parts of packages that change no curve
_UNREAD_ATTRIBUTES = ("metaid", "sboTerm")
_PARAGRAPHS = ("p", "div", "br", "li", "td", "h1", "h2", "h3")
# How COPASI and Antimony mark a function whose body only stands in for what it means.
_STAND_INS = (SYMBOLS_NAMESPACE, "http://sbml.org/annotations/distribution")


@dataclass
class Document:
    sbml: Any = None  # libsbml's document, which owns every object taken from it
    description: str = ""
    facts: str = ""
    stand_ins: dict[str, str] = field(default_factory=dict)


def looks_like_sbml(data: bytes | str) -> bool:
    """Whether this is XML whose root is `sbml`."""
    text = data[:20_000]
    if not isinstance(text, str):
        text = text.decode(unicode_encoding(text), "replace")
    return bool(_START.match(text.lstrip("\ufeff")))


def open_document(data: bytes | str) -> Document:
    library = libsbml()
    if len(data) > MAX_SBML_BYTES:
        raise refusal(f"the file is larger than {MAX_SBML_BYTES // 1_000_000} MB.")
    stripper = _Stripper()
    document = stripper.document
    document.sbml = library.readSBMLFromString(stripper.strip(_decoded(data)))
    for index in range(document.sbml.getNumErrors()):
        error = document.sbml.getError(index)
        if (error.isError() or error.isFatal()) and not _is_harmless(error):
            raise refusal(f"line {error.getLine()} is not valid SBML: {_complaint(error)}")
    if document.sbml.getModel() is None:
        raise refusal("the file holds no model.")
    return document


def _is_harmless(error: Any) -> bool:
    """An empty list, parts in another order, or a missing mark that has a usual value: some tools write these."""
    library = libsbml()
    if _MISSING_MARK.search(error.getMessage()):
        return True
    return error.getErrorId() in (
        library.EmptyListElement,
        library.EmptyListInReaction,
        library.EmptyListInKineticLaw,
        library.IncorrectOrderInModel,
        library.IncorrectOrderInReaction,
    )


def _complaint(error: Any) -> str:
    rule, *particular = re.split(r"\nReference:.*", error.getMessage())
    words = re.sub(r"http://www\.sbml\.org/\S+ ", "", "".join(particular).strip() or rule).split()
    return shorten(" ".join(words), 200)


def _decoded(data: bytes | str) -> str:
    if not isinstance(data, str):
        encoding = unicode_encoding(data)
        declared = _DECLARED.match(data)
        if declared and re.match(rb"(?i)iso.?8859|windows|cp\d|latin|shift|euc|gb|big5|koi|mac", declared[1]):
            encoding = declared[1].decode()
        try:
            data = data.decode(encoding)
        except LookupError:
            raise refusal(f"the encoding {encoding} is not known. Save the file as UTF-8.") from None
        except UnicodeDecodeError as error:
            line = error.object.count(b"\n", 0, error.start) + 1
            raise refusal(f"line {line} is not {encoding.upper()} text. Save the file as UTF-8.") from None
    return plain_line_ends(data.lstrip("\ufeff"))


class _Stripper:
    """Copies core SBML and MathML, each element to the line that it came from."""

    def __init__(self) -> None:
        self.document = Document()
        self.parser = expat.ParserCreate("utf-8", " ")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parts = ['<?xml version="1.0" encoding="UTF-8"?>']
        self.prose: list[str] = []
        self.facts: list[str] = []
        self.path: list[tuple[str, str]] = []
        self.children = [0]
        self.skipping_from: int | None = None
        self.line = self.first_line = 1
        self.elements = self.formula_elements = 0
        self.core = self.function = ""
        self.required: set[str] = set()

    @property
    def _line(self) -> int:
        return self.parser.CurrentLineNumber + self.first_line - 1

    def strip(self, text: str) -> str:
        body = text.lstrip()  # pasted text often has blank lines before its declaration
        self.first_line += text.count("\n", 0, len(text) - len(body))
        try:
            self.parser.Parse(body.encode("utf-8", "replace"), True)
        except expat.ExpatError as error:
            line = error.lineno + self.first_line - 1
            raise refusal(f"line {line} is not valid XML: {expat.ErrorString(error.code)}.") from None
        self.document.description = " ".join("".join(self.prose).split())
        self.document.facts = "".join(self.facts)
        return "".join(self.parts)

    def _doctype(self, *_: object) -> None:
        raise refusal("the file has a DOCTYPE, which SBML does not use and which could name other files. Remove it.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        space, _, name = tag.rpartition(" ")
        if not self.path:
            self._root(space, name, attributes)
        self.path.append((space, name))
        self.children[-1] += 1
        self.children.append(0)
        if len(self.path) > MAX_NESTING:
            raise self._too_large(f"elements nest more than {MAX_NESTING} deep")
        if self.skipping_from is None:
            self._refuse_packages([tag, *attributes] if len(self.path) > 1 else [])
            if "/symbols/distrib/" in attributes.get("definitionURL", ""):
                raise refusal(
                    f"line {self._line} draws random numbers (the package “distrib”), which is not supported."
                )
            if name in _ASIDES or space not in (self.core, MATHML, ""):
                self._skip(space, name)
            else:
                self._copy(space, name, attributes)
        elif space in _STAND_INS and len(self.path) > 3 and self.path[3][1] == "functionDefinition":
            self.document.stand_ins[self.function] = f"{space} {attributes.get('definition', '')}"

    def _root(self, space: str, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml" or not _CORE.fullmatch(space):
            raise refusal("the file is XML, but does not start with an <sbml> element in SBML's namespace.")
        if "level1" in space or attributes.get("level", "").strip() not in ("2", "3"):
            raise refusal(f"Level {shorten(attributes.get('level', '?'))} is not read. Save it as Level 2 or 3.")
        self.core = space
        self.required = {
            key.rpartition(" ")[0]
            for key, value in attributes.items()
            if key.endswith(" required") and value.strip() in ("true", "1")
        }

    def _refuse_packages(self, names: list[str]) -> None:
        for space, _, name in (each.rpartition(" ") for each in names):
            package = match[1] if (match := _PACKAGE.fullmatch(space)) else shorten(space, 80)
            if name in _WITHOUT_EFFECT:
                continue
            if package == "comp" or space in self.required:
                advice = " Flatten the model into one file first." * (package == "comp")
                raise refusal(f"line {self._line} needs the package “{package}”, which is not supported.{advice}")

    def _skip(self, space: str, name: str) -> None:
        if space == _XINCLUDE:
            raise refusal(f"line {self._line} includes another file, which we do not read. Put its text in its place.")
        in_formula = any(above == MATHML for above, _ in self.path)
        if name not in _ASIDES and (in_formula or name == "math" or _CORE.fullmatch(space)):
            raise refusal(f"line {self._line} is not valid SBML: <{shorten(name)}> is in the wrong namespace.")
        self.skipping_from = len(self.path)

    def _copy(self, space: str, name: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        self.formula_elements = self.formula_elements + 1 if len(self.path) > 1 and self.path[-2][0] == MATHML else 0
        operands = sum(count for (above, _), count in zip(self.path, self.children[1:], strict=True) if above == MATHML)
        if self.elements > MAX_ELEMENTS:
            raise self._too_large(f"the model has more than {MAX_ELEMENTS} elements")
        if self.formula_elements > MAX_FORMULA_ELEMENTS or operands > MAX_OPERANDS:
            raise self._too_large("a formula has too many parts")
        if name == "functionDefinition":
            self.function = attributes.get("id", "")
        kept = {key: value for key, value in attributes.items() if " " not in key and key not in _UNREAD_ATTRIBUTES}
        if len(self.path) == 1 or space != self.path[-2][0]:
            kept["xmlns"] = space
        breaks = "\n" * (self._line - self.line)
        self.line = self._line
        self.parts.append(f"{breaks}<{name}{''.join(f' {key}={quoteattr(value)}' for key, value in kept.items())}>")

    def _too_large(self, what: str) -> InputError:
        return refusal(f"{what} (line {self._line}).")

    def _end(self, _: str) -> None:
        name = self.path[-1][1]
        if self.skipping_from is None:
            self.parts.append(f"</{name}>")
        elif self.skipping_from == len(self.path):
            self.skipping_from = None
        elif name in _PARAGRAPHS:
            self._text(" ")
        self.path.pop()
        self.children.pop()

    def _text(self, text: str) -> None:
        if self.skipping_from is None:
            if text.strip():
                self.parts.append(escape(text.replace("\n", " ")))
        elif self.skipping_from == 3 and self.path[-1][0] == FACTS_NAMESPACE:
            self.facts.append(text)
        elif self.skipping_from == 3 and self.path[2][1] == "notes" and self.path[-1][1] not in ("style", "title"):
            self.prose.append(text)
