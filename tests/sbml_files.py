"""Small SBML files, put together from lines of infix formulas."""

import re

import libsbml

from models.sbml import read_sbml
from tests.support import custom

_LISTS = {
    "functionDefinition": "FunctionDefinitions",
    "unitDefinition": "UnitDefinitions",
    "compartment": "Compartments",
    "species": "Species",
    "parameter": "Parameters",
    "initialAssignment": "InitialAssignments",
    "(assignment|rate|algebraic)Rule": "Rules",
    "constraint": "Constraints",
    "reaction": "Reactions",
    "event": "Events",
}


def attributes(**values):
    texts = {key: str(value).lower() if isinstance(value, bool) else value for key, value in values.items()}
    return "".join(f' {key}="{text}"' for key, text in texts.items() if text is not None)


def math(formula):
    if formula.startswith("<"):
        return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def element(tag, formula=None, **values):
    return f"<{tag}{attributes(**values)}>{math(str(formula)) if formula is not None else ''}</{tag}>"


def compartment(id, size=1, **more):
    return element("compartment", **{"id": id, "size": size, "constant": True} | more)


def species(id, concentration=None, **more):
    usual = {"compartment": "c", "hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
    return element("species", id=id, initialConcentration=concentration, **usual | more)


def parameter(id, value=None, **more):
    return element("parameter", id=id, value=value, **{"constant": False} | more)


def function(id, formula):
    return element("functionDefinition", f"lambda({formula})", id=id)


def start(id, formula):
    return element("initialAssignment", formula, symbol=id)


def rule(id, formula):
    return element("assignmentRule", formula, variable=id)


def rate_rule(id, formula):
    return element("rateRule", formula, variable=id)


def reaction(scheme, law, id=None, local=None, **more):
    """`S + I -> 2 I`. A word in place of a number is the id of that stoichiometry."""
    sides = ""
    for tag, side in zip(("Reactants", "Products"), scheme.split("->"), strict=True):
        references = ""
        for count, name in re.findall(r"(?:([\w.]+) )?(\w+)", side):
            size = {"id": count, "stoichiometry": 1} if count.isidentifier() else {"stoichiometry": count or 1}
            references += element("speciesReference", species=name, constant=True, **size)
        sides += f"<listOf{tag}>{references}</listOf{tag}>" * bool(references)
    own = "".join(element("localParameter", id=name, value=value) for name, value in (local or {}).items())
    law = f"<kineticLaw>{math(law)}{f'<listOfLocalParameters>{own}</listOfLocalParameters>' * bool(own)}</kineticLaw>"
    id = id or "r_" + re.sub(r"\W+", "_", scheme.replace("->", "to"))
    return f"<reaction{attributes(id=id, **{'reversible': False} | more)}>{sides}{law}</reaction>"


def event(trigger, delay=None, priority=None, initial=True, persistent=True, from_trigger=True, **changes):
    parts = element("trigger", trigger, initialValue=initial, persistent=persistent)
    parts += "".join(element(tag, x) for tag, x in (("delay", delay), ("priority", priority)) if x is not None)
    assignments = "".join(element("eventAssignment", formula, variable=name) for name, formula in changes.items())
    parts += f"<listOfEventAssignments>{assignments}</listOfEventAssignments>"
    return f"<event{attributes(useValuesFromTriggerTime=from_trigger)}>{parts}</event>"


def sbml(*parts, level=(3, 2), **model):
    """The compartment `c` has size 1 unless it is among `parts`."""
    parts = [*parts, *[compartment("c")] * (not any(part.startswith('<compartment id="c"') for part in parts))]
    lists = {name: "\n".join(p for p in parts if re.match(rf"<{tag}\b", p)) for tag, name in _LISTS.items()}
    body = "".join(f"<listOf{name}>\n{items}\n</listOf{name}>\n" for name, items in lists.items() if items)
    space = f"http://www.sbml.org/sbml/level{level[0]}/version{level[1]}" + "/core" * (level[0] == 3)
    if level[0] == 2:
        space = space.removesuffix("/version1")
        body = re.sub(r' (initialValue|persistent)="\w+"|(?<=species=)("\w+") constant="true"', r"\2", body)
        body = body.replace("localParameter", "parameter").replace("LocalParameters", "Parameters")
    root = attributes(xmlns=space, level=level[0], version=level[1])
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml{root}>\n<model{attributes(**model)}>\n{body}</model>\n</sbml>'
    )


def opened(*parts, **fields):
    return custom(read_sbml(sbml(*parts)).text, **fields)


SIR = (
    species("S", 990, name="Susceptible"),
    species("I", 10),
    species("R", 0),
    parameter("beta", 0.0003),
    parameter("gamma", 0.1, name="Recovery rate"),
    reaction("S + I -> 2 I", "c*beta*S*I"),
    reaction("I -> R", "c*gamma*I"),
)
