"""Choosing a model or a preset, and starting over."""

from dashboard import widgets as ui
from dashboard.panels import Props, Reply, handler, patch
from dashboard.state.link import SCENARIO_KEYS, scenario_to_keys
from dashboard.state.state import State
from models.errors import InputError
from models.model import Model, Preset
from models.registry import catalog
from models.scenario import Scenario

# What a view has chosen for one model means nothing for another.
MODEL_BOUND_KEYS = rf"{SCENARIO_KEYS}|^(explore|thresholds|methods|papers)\.|^page\.period$"
_OWN = ""


def model_picker(state: State) -> ui.Widget:
    options = [(model_id, entry.model.title) for model_id, entry in catalog().items()]
    if "definition" in state.keys:
        options.append((_OWN, f"Your model: {state.model.title}"))
    return ui.choice("model", "Model", options, _OWN, action="choose-model")


def preset_picker(model: Model) -> ui.Widget:
    options = [*((str(index), preset.name) for index, preset in enumerate(model.presets)), (_OWN, "Your own values")]
    return ui.choice("_preset", "Preset", options, _OWN, action="choose-preset", id="preset")


def preset_part(scenario: Scenario) -> dict[str, Props]:
    """The picker shows the most specific preset that the scenario matches."""
    presets = scenario.spec.presets
    matches = [index for index, preset in enumerate(presets) if _matches(scenario, preset)]
    best = max(matches, key=lambda index: len(presets[index].model_fields_set), default=None)
    return {"preset": {"fallback": _OWN if best is None else str(best)}}


@handler("preset")
def update(state: State) -> Reply:
    return Reply(preset_part(state.scenario))


def replacing(scenario: Scenario, clear: str = MODEL_BOUND_KEYS, **others: str | None) -> Props:
    """A patch that puts `scenario` in place of the present one; Back undoes it."""
    return patch({**scenario_to_keys(scenario), **others}, clear, push=True)


def defaults_of(state: State) -> Scenario:
    return State({key: text for key, text in state.keys.items() if key in ("model", "definition")}).scenario


@handler("choose-model")
def choose_model(state: State) -> Reply:
    return Reply(patch=replacing(Scenario.from_dict({"model": state.value})))


@handler("reset")
def reset(state: State) -> Reply:
    return Reply(patch=replacing(defaults_of(state), rf"{SCENARIO_KEYS}|^explore\.lock$|^page\.period$"))


@handler("choose-preset")
def choose_preset(state: State) -> Reply:
    presets = {str(index): preset for index, preset in enumerate(state.model.presets)}
    if state.value not in presets:
        raise InputError("preset", "is not one of this model’s")
    chosen = presets[state.value]
    # The order and the horizon stay, so that presets can be compared at one α, unless the presets are about them.
    kept = {"alpha", "t_end"} - {field for preset in presets.values() for field in preset.model_fields_set}
    scenario = defaults_of(state).replace(**chosen.model_dump(exclude={"name"}, exclude_none=True))
    keys = {key: text for key, text in scenario_to_keys(scenario).items() if key.partition(".")[0] not in kept}
    untouched = "|".join([*kept, "tau", "method", "interventions"])
    return Reply(patch=patch(keys, rf"^(?!({untouched})(\.|$))(?={SCENARIO_KEYS})", push=True))


def _matches(scenario: Scenario, preset: Preset) -> bool:
    model = scenario.spec
    parameters = {name: parameter.default for name, parameter in model.parameters.items()} | preset.parameters
    initial = {name: compartment.initial for name, compartment in model.compartments.items()} | preset.initial
    same_setting = preset.alpha in (None, scenario.alpha) and preset.t_end in (None, scenario.t_end)
    return same_setting and parameters == scenario.parameters and initial == scenario.initial
