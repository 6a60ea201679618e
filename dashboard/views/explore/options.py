"""What the reader can choose in Explore."""

from functools import lru_cache

from dashboard.figures.quantities import Look, infected_name
from dashboard.shell.fitted_curves import fitted_quantities
from dashboard.shell.overlays import NONE, OVERLAY, OVERLAYS, SEVERAL
from dashboard.state.fitted import FITTED, fitted_in
from dashboard.state.link import PINS, RANGES, VALUES
from dashboard.state.options import OFF_ON, Option, Pick, compartment_options, parameter_options
from dashboard.state.places import VIEW
from dashboard.state.state import State, once_per_request
from dashboard.widgets import Options
from models.model import Model
from models.numbers import parse_number
from models.record import FrozenDict
from models.registry import catalog
from models.scenario import Scenario
from solvers.analysis.effective_reproduction import has_effective_r
from solvers.integrate import caputo

ALL, EACH, EFFECTIVE_R, THE_INFECTED, THE_DATA = "*", "**", "*R_t", "*infected", "*data"
MAX_MULTIPLES = 12
_MULTIPLES_AT_FIRST = 8
_LOST = 0.1  # a curve that peaks below this share of the highest lies flat on the axis


def _shown(model: Model) -> Options:
    multiples = [(EACH, "each on its own axis")] if 1 < len(model.compartments) <= MAX_MULTIPLES else []
    infected = [(THE_INFECTED, "the infected alone")] if infected_name(model) else []
    outputs = [(name, f"{model.symbol(name)}  (output)") for name in model.outputs]
    effective_r = [(EFFECTIVE_R, "Rₜ  Reproduction number over time")] if has_effective_r(model) else []
    data = (THE_DATA, "the fitted data")
    return [data, (ALL, "all compartments"), *infected, *multiples, *compartment_options(model), *outputs, *effective_r]


@lru_cache(maxsize=64)
def _shown_at_first(model: Model) -> str:
    """So that a shipped or hosted model shows its infection at its defaults."""
    entry = catalog().get(model.id)
    if not entry or entry.model is not model or not 1 < len(model.compartments) <= _MULTIPLES_AT_FIRST:
        return ALL
    run = caputo.solve(Scenario.from_dict({"model": model.id}), None, effort=0.05)
    return EACH if any(run[name].max() < _LOST * run.y.max() for name in model.infected) else ALL


def _axis_ends(text: str | None, _: Model) -> tuple[tuple[float, float], ...]:
    """A pair for each y axis."""
    ends = [] if text is None else [parse_number(end) for end in text.split("_")]
    pairs = tuple(zip(ends[::2], ends[1::2], strict=False))
    if len(ends) % 2 or any(low >= high for low, high in pairs):
        raise ValueError("must be the lower end of the axis, then _, then the upper end")
    return pairs


SHOW = Pick("explore.show", "Show", _shown, _shown_at_first)
SCALE = Pick("explore.scale", "Scale of the y axis", [("linear", "Linear"), ("log", "Log")])
OUTCOMES = Pick("explore.outcomes", "Both outcomes, if bistable", OFF_ON, depends_on=())
EIGENVALUES = Pick("explore.eigenvalues", "all eigenvalues", OFF_ON, depends_on=())
ALONG = Pick("explore.along", "Plot R₀ along", parameter_options, lambda model: model.sweep or model.transmission)
LOCK = Option("explore.lock", _axis_ends, depends_on=[VALUES, SHOW, SCALE])

LAYERS = FITTED | PINS | RANGES | OVERLAYS | VIEW  # what `shown_choice` reads, beside SHOW
LOOK = LAYERS | SHOW | SCALE | LOCK  # what `look_of` reads


@once_per_request
def shown_choice(state: State) -> str:
    """What the reader chose under Show, or else what suits all that is on the plot."""
    chosen, has_data = SHOW.read(state), fitted_in(state) is not None
    if state.text(SHOW) == chosen != THE_DATA:
        return chosen
    if has_data:
        return THE_DATA
    layers = len(state.pin_keys()) + bool(state.select(RANGES)) + (OVERLAY.read(state) != NONE)
    is_crowded = layers > 1 or VIEW.read(state) == "interventions"
    if is_crowded and infected_name(state.model):
        return THE_INFECTED
    has_room = 1 < len(state.model.compartments) <= MAX_MULTIPLES
    return EACH if OVERLAY.read(state) == SEVERAL and has_room else _shown_at_first(state.model)


@once_per_request
def look_of(state: State) -> Look:
    """The trajectories' panes and axes."""
    model, shown, log, locked = state.model, shown_choice(state), SCALE.read(state) == "log", LOCK.read(state)
    if log and any(abs(end) > 300 for ends in locked for end in ends):
        locked = ()
    if shown == THE_DATA and (fitted := fitted_in(state)):
        further = fitted_quantities(model, fitted)
        return Look(tuple(further), log, locked, multiples=len(further) > 1, further=FrozenDict(further))
    names = {ALL: tuple(model.compartments), EACH: tuple(model.compartments), EFFECTIVE_R: ()}
    names[THE_INFECTED] = (infected_name(model) or "",)
    return Look(names.get(shown, (shown,)), log, locked, multiples=shown == EACH)
