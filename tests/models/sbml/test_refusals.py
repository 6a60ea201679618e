"""What is refused, by name, and files that are odd or too large."""

import sys

import pytest

from models.errors import InputError
from models.sbml import looks_like_sbml, read_sbml
from tests import sbml_files as x
from tests.sbml_files import SIR, event, function, parameter, rate_rule, reaction, rule, sbml, species

PLAIN = sbml(*SIR, name="Grippe à Genève")
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
FBC = 'xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2" fbc:required="false"'
RANDOM = '<annotation><distribution xmlns="http://sbml.org/annotations/distribution" definition="normal"/></annotation>'


def with_rate(formula, *parts):
    return sbml(*SIR, *parts, reaction("R -> S", formula))


def chain(count, first, link):
    return [function("f0", first), *(function(f"f{n + 1}", link.format(f=f"f{n}")) for n in range(count))]


REFUSED = {
    "a delay": with_rate("delay(I, 7)"),
    "the rule for lag uses a delay": with_rate("lag", parameter("lag"), rule("lag", "delay(I, 7)")),
    "algebraic rule": sbml(*SIR, x.element("algebraicRule", "S + I - 1")),
    "is triggered by I": sbml(*SIR, event("I > 100", beta="0")),
    "is triggered by next": sbml(*SIR, parameter("next", 7), event("time > next", next="next + 7", S="S/2")),
    "one that repeats": sbml(*SIR, event("sin(time) > 0", S="S/2")),
    "has a delay that changes": sbml(*SIR, event("time > 1", delay="I", S="0")),
    "uses the state from before it": sbml(*SIR, event("time > 1", delay="1", S="S/2")),
    "fast reaction": sbml(*SIR[:3], reaction("S -> I", "S", fast=True), level=(3, 1)),
    "has no kinetic law": sbml(*SIR, '<reaction id="r" reversible="false"/>'),
    "the package “comp”": PLAIN.replace("<sbml", f"<sbml {COMP}").replace(
        "</sbml>", '<comp:externalModelDefinition comp:id="m" comp:source="other.xml"/></sbml>'
    ),
    "random numbers": with_rate("noise(1)", function("noise", "a, a").replace(">", f">{RANDOM}", 1)),
    "“nothing”, which is not defined": with_rate("nothing"),
    "“k”, which has no value": with_rate("k", parameter("k")),
    "infinite or undefined": with_rate("INF"),
    "defined by one another": with_rate("a", parameter("a"), parameter("b"), rule("a", "b"), rule("b", "a")),
    "calls itself": with_rate("f(R)", function("f", "a, g(a)"), function("g", "a, f(a)")),
    "applies “divide” to 1 value": with_rate("<apply><divide/><ci>R</ci></apply>"),
    "given twice": sbml(*SIR, parameter("S", 1)),
    "no boundary species": sbml(*SIR, rate_rule("S", "1")),
    "line 9 is not valid SBML": PLAIN.replace('"10"', '"ten"'),
    "line 8 is not valid XML": PLAIN.replace("Susceptible", "S & V"),
    "Level 1": '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>',
    "does not start with an <sbml>": "<html/>",
    "DOCTYPE": PLAIN.replace("<sbml", '<!DOCTYPE sbml [<!ENTITY name SYSTEM "other.txt">]><sbml'),
    "25 species": sbml(*(species(f"X{n}", 1) for n in range(25))),
    "larger than 2 MB": PLAIN + " " * 2_000_000,
    "nest more than": with_rate("<apply><minus/>" * 30_000 + "<ci>R</ci>" + "</apply>" * 30_000),
    "too many parts": with_rate("<apply><plus/>" + "<ci>R</ci>" * 30_000 + "</apply>"),
    "functions are written out": with_rate("f40(R)", *chain(40, "a, a*a", "a, {f}({f}(a))")),
    "parts when it is written out": with_rate("arcsinh(" * 30 + "R" + ")" * 30),
    "formulas are too large": sbml(
        *SIR, *chain(9, "a, a", "a, {f}(a)/{f}(a)"), *(reaction("R ->", "f9(R)", id=f"r{n}") for n in range(500))
    ),
    "too deeply": with_rate("f900(R)", *chain(900, "a, a", "a, {f}(a)")),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_refused(reason):
    with pytest.raises(InputError) as refusal:
        read_sbml(REFUSED[reason])
    assert reason in str(refusal.value)


SAVED = {
    "a byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "a declared code page": PLAIN.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "text that declares another encoding": PLAIN.replace("UTF-8", "UTF-16"),
    "Windows line ends, and blank lines first": "\r\n\r\n" + PLAIN.replace("\n", "\r\n"),
    "a comment for a declaration": "<!-- <b> -->" + PLAIN.partition("?>")[2],
    "a package that is declared but not used": PLAIN.replace("<sbml", f"<sbml {COMP}"),
    "a port, which nothing joins": PLAIN.replace("<sbml", f"<sbml {COMP}").replace(
        "</model>", '<comp:listOfPorts><comp:port comp:id="p" comp:idRef="S"/></comp:listOfPorts></model>'
    ),
    "marks for flux balance": PLAIN.replace("<sbml", f"<sbml {FBC}").replace("<model", '<model fbc:strict="false"'),
    "attributes left out that change nothing": PLAIN.replace(' reversible="false"', "").replace(' constant="true"', ""),
    "a layout": PLAIN.replace(
        "</model>", '<l:listOfLayouts xmlns:l="urn:layout"><l:layout/></l:listOfLayouts></model>'
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_same_model_saved_with(form):
    assert looks_like_sbml(SAVED[form]) and read_sbml(SAVED[form]) == read_sbml(PLAIN)


@pytest.mark.parametrize("text", ["", "# <sbml>", 'title = "<sbml >"', "<html><sbml>", b"\xff\xfe\x00"])
def test_other_texts_do_not_look_like_sbml(text):
    assert not looks_like_sbml(text)


def test_no_other_file_is_read(tmp_path):
    other = tmp_path / "other.xml"
    other.write_text(f"<listOfRules>{rule('beta', '0')}</listOfRules>")
    include = f'<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{other.as_uri()}"/>'
    with pytest.raises(InputError, match="includes another file"):
        read_sbml(PLAIN.replace("<listOfReactions>", f"{include}<listOfReactions>"))


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=r"pip install 'fracepi\[sbml\]'"):
        read_sbml(PLAIN)
