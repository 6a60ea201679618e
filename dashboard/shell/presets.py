"""Choosing a model or a preset, and starting over."""

from functools import lru_cache

from dashboard import widgets as ui
from dashboard.panels import Props, Reply, action, panel, patch
from dashboard.shell.switching import (
    OWN_KEYS,
    OWN_TITLES,
    REPLACED,
    opening_scenario,
    own_id,
    own_work,
    replacing,
    switching,
)
from dashboard.state.fitted import SHOWN
from dashboard.state.keys import union
from dashboard.state.link import (
    DEFINITION,
    HORIZON,
    MODEL,
    MODEL_ID,
    OPERATOR_FIELDS,
    ORDERS,
    PARAMETERS,
    SCENARIO,
    START,
    VALUES,
    scenario_to_keys,
)
from dashboard.state.places import VIEW
from dashboard.state.state import State
from models.errors import InputError
from models.model import Model, Preset
from models.registry import catalog
from models.scenario import Scenario
from models.text import join_words

_OWN = ""
_NEW, _ASIDE = "*new", "*own:"  # no catalogue id has a star


def model_picker(state: State) -> ui.Widget:
    options = [(model_id, entry.model.title) for model_id, entry in catalog().items()]
    aside = {name: title for name, title in OWN_TITLES.read(state).items() if name != own_id(state)}
    options += [(f"{_ASIDE}{name}", f"Yours: {title}") for name, title in aside.items()]
    if DEFINITION in state:
        options.append((_OWN, f"Yours: {state.model.title}"))
    return ui.menu("Model", [*options, (_NEW, "Write or paste your own…")], choose_model, _OWN, name=MODEL_ID.name)


def preset_picker(model: Model) -> ui.Widget:
    if not model.presets:
        return ui.menu("Preset", [], choose_preset, _OWN, id="preset")  # hidden, as it has no options
    options = [*((str(index), preset.name) for index, preset in enumerate(model.presets)), (_OWN, "Your own values")]
    return ui.menu("Preset", options, choose_preset, _OWN, id="preset")


def preset_part(scenario: Scenario) -> dict[str, Props]:
    """The picker shows the most specific preset that the scenario matches."""
    for name, parameters, preset in _most_specific_first(scenario.spec):
        if parameters == scenario.parameters and _matches_otherwise(scenario, preset):
            return {"preset": {"fallback": name}}
    return {"preset": {"fallback": _OWN}}


@lru_cache(maxsize=64)
def _most_specific_first(model: Model) -> list[tuple[str, dict[str, float], Preset]]:
    """Each preset, with its name in the picker and all its parameters."""
    defaults = {name: parameter.default for name, parameter in model.parameters.items()}
    ranked = sorted(enumerate(model.presets), key=lambda each: -len(each[1].model_fields_set))
    return [(str(index), defaults | preset.parameters, preset) for index, preset in ranked]


@panel("preset", "live", SCENARIO, about="This model")
def update(state: State) -> Reply:
    return Reply(preset_part(state.scenario))


@action("choose-model", REPLACED | OWN_KEYS, about="This model")
def choose_model(state: State) -> Reply:
    if state.value == _NEW:
        return Reply(patch=patch({VIEW.name: "editor"}, push=True))
    if not state.value.startswith(_ASIDE):
        return switching(state, opening_scenario(state.value))
    keys = OWN_KEYS[state.value.removeprefix(_ASIDE)].read_json(state)
    if not isinstance(keys, dict) or not all(isinstance(text, str) for text in keys.values()):
        raise InputError("model", "was too large to keep in this browser tab")
    return switching(state, State(keys).scenario)


@action("reset", REPLACED, about="This model")
def reset(state: State) -> Reply:
    model_id = MODEL_ID.read(state)
    usual = opening_scenario(model_id) if model_id and DEFINITION not in state else state.scenario_of(MODEL)
    dropped = own_work(state.changed({SHOWN.name: ""}))  # the data stay
    notices = [f"That dropped {join_words(dropped)}."] if dropped else []
    return Reply(patch=replacing(usual, VALUES), notices=notices, undo=bool(notices))


@action("choose-preset", MODEL, about="This model")
def choose_preset(state: State) -> Reply:
    presets = {str(index): preset for index, preset in enumerate(state.model.presets)}
    if state.value not in presets:
        raise InputError("preset", "is not one of this model’s")
    chosen = presets[state.value]
    # The order and the horizon stay, so that presets can be compared at one α, unless the presets are about them.
    fields = {field for preset in presets.values() for field in preset.model_fields_set}
    replaced = union(
        [
            PARAMETERS,
            START,
            *([ORDERS | OPERATOR_FIELDS] if "alpha" in fields else []),
            *([HORIZON] if "t_end" in fields else []),
        ]
    )
    scenario = state.scenario_of(MODEL).replace(**chosen.model_dump(exclude={"name"}, exclude_none=True))
    keys = {key: text for key, text in scenario_to_keys(scenario).items() if key in replaced}
    return Reply(patch=patch(keys, replaced, push=True))


def _matches_otherwise(scenario: Scenario, preset: Preset) -> bool:
    model = scenario.spec
    initial = {name: each.initial for name, each in model.compartments.items() if not each.formula} | preset.initial
    same_setting = preset.alpha in (None, scenario.alpha) and preset.t_end in (None, scenario.t_end)
    # What a preset says of an order holds for the model's own derivative.
    same_setting &= preset.alpha is None or scenario.operator.name == model.operator
    return same_setting and initial == scenario.own_starts
