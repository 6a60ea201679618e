"""What a column of data can stand for."""

from models.errors import InputError, shorten, suggest
from models.model import Model
from solvers.integrate.caputo.solve import INFECTIONS

NEW = "new infections"
CUMULATIVE = INFECTIONS


def targets(model: Model) -> dict[str, str]:
    """Names that a column can be mapped to, with labels. Any other sum of compartments, such as `I+R`, works too."""
    choices = {
        name: f"{model.symbol(name)}: {compartment.meaning}" if compartment.meaning else model.symbol(name)
        for name, compartment in model.compartments.items()
    }
    if len(model.infected) > 1:
        choices["+".join(model.infected)] = f"{' + '.join(map(model.symbol, model.infected))}: All infected"
    if _has_infections(model):
        choices |= {NEW: "New infections", CUMULATIVE: "Cumulative infections"}
    return choices


def in_full(target: str, model: Model) -> str:
    """`new` and `cumulative` are short for the two kinds of infections, unless a compartment is called so."""
    return next((full for full in (NEW, CUMULATIVE) if full.split()[0] == target not in model.compartments), target)


def rows_of(target: str, model: Model, field: str) -> list[str]:
    """The rows of a run that add up to `target`, or that it is the difference of."""
    if target in (NEW, CUMULATIVE):
        if not _has_infections(model):
            raise InputError(field, "no flow of this model is marked infection = true, so none can be counted")
        return [INFECTIONS]
    names = [name.strip() for name in target.split("+")]
    for name in names:
        if name not in model.compartments:
            advice = suggest(name, targets(model))
            raise InputError(field, f"“{shorten(name)}” is not a compartment of this model. {advice}")
    if len(set(names)) < len(names):
        raise InputError(field, f"“{shorten(target)}” names a compartment twice")
    return names


def _has_infections(model: Model) -> bool:
    return any(flow.infection for flow in model.flows)
