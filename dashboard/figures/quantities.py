"""What can be drawn over time: a compartment, an output, the infected people together, or a fitted column."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dashboard.figures import base
from models.inference.people import host_noun, infected_people, other_species
from models.model import Model
from models.record import FrozenDict
from solvers.integrate.run import Run

INFECTED = "infected.all"  # no valid name, so it cannot clash with a compartment's
_NUMBER = "number"  # of mosquitoes, say, in a model that is said to count people
MAX_FAMILY = 8  # runs, each of which has a dash of its own

Ends = tuple[float, float]  # of a y axis; exponents if it is logarithmic


class Quantity(NamedTuple):
    number: int  # for the uids of its traces
    symbol: str  # for the end of its curve; it may be empty
    name: str  # for the legend
    colour: str
    axis_title: str
    is_infected: bool = False
    top: float = 0  # what its axis must reach


class Family(NamedTuple):
    """Runs that differ in one value. The live run is one of them."""

    varied: str  # a parameter, or the order
    own_name: str
    next_name: str = ""  # of the run with the next higher value, before which the legend has the live one


@dataclass(frozen=True)
class Look:
    """Which quantities are shown, and on which axes. It can be hashed, so that styles are cached by it."""

    shown: tuple[str, ...]
    log: bool = False
    locked: tuple[Ends, ...] = ()
    caution: str = ""
    multiples: bool = False
    own_name: str = ""  # for the solid curves, beside overlays that differ from them in kind
    further: FrozenDict[Quantity] = field(default_factory=FrozenDict)  # beside the model's own, or in their place
    family: Family | None = None

    @property
    def by_run(self) -> bool:
        """Whether colours and the legend tell a family's runs apart, as they can where a pane has one quantity."""
        return self.family is not None and (self.multiples or len(self.shown) == 1)

    @property
    def panes(self) -> list[list[str]]:
        return [[name] for name in self.shown] if self.multiples else [list(self.shown)]

    def quantity(self, model: Model, name: str) -> Quantity:
        return self.further.get(name) or quantities_of(model)[name]


@lru_cache(maxsize=64)
def quantities_of(model: Model) -> dict[str, Quantity]:
    people, unit, found = infected_people(model), base.plain(model.population_unit), {}
    others = other_species(model) if unit == "people" else ()
    for number, (name, colour) in enumerate(base.colours(model).items()):
        symbol = base.plain(model.symbol(name))
        if name in model.outputs:  # the axis has its name, which the margin could not hold
            found[name] = Quantity(number, "", symbol, colour, symbol)
        else:
            words = f"{symbol} {base.plain(model.compartments[name].meaning)}".strip()
            found[name] = Quantity(number, symbol, words, colour, _NUMBER if name in others else unit, name in people)
    if len(people) > 1:
        words = base.plain(f"Infected {host_noun(model)}: {' + '.join(map(model.symbol, people))}")
        found[INFECTED] = Quantity(len(found), "", words, base.palette(1), unit, True)
    return found


def unit_of(model: Model, look: Look, names: Sequence[str]) -> str:
    """The title of an axis that these share."""
    titles = [look.quantity(model, name).axis_title for name in names]
    return _NUMBER if _NUMBER in titles else titles[0]


def infected_name(model: Model) -> str | None:
    """The one quantity that stands for the infected people, if there are any."""
    people = infected_people(model)
    return INFECTED if len(people) > 1 else next(iter(people), None)


def with_rows(model: Model, run: Run, names: Sequence[str]) -> Run:
    """The run with its outputs as rows, and with a row for the infected together if `names` asks for it."""
    run = run.with_outputs_as_rows()
    if INFECTED not in names or not (people := infected_people(model)) or not set(people) <= set(run.names):
        return run
    total = np.sum([run[name] for name in people], axis=0)
    return replace(run, y=np.vstack([run.y, total]), names=(*run.names, INFECTED))
