"""Pinning scenarios, to compare them with the live one."""

from dash import html

from dashboard import widgets as ui
from dashboard.panels import Reply, action, panel, patch
from dashboard.shell.presets import replacing
from dashboard.state.link import PINS, SCENARIO, scenario_to_keys
from dashboard.state.state import MAX_PIN_NAME, MAX_PINS, State
from models.errors import InputError
from models.numbers import rounded
from models.scenario import Scenario


def compare_fold() -> html.Details:
    return ui.fold("Compare", update.around(ui.stack(id="pins")))


@panel("pins", "page", PINS, about="The list of pins", by_keys=True)
def update(state: State) -> Reply:
    numbers = list(state.pin_keys())
    rows = [
        ui.row(
            ui.field(PINS.part(n)["name"], f"Name of pin {n}", quiet=True, className="long"),
            ui.button("Load", load_pin, value=str(n), title=f"Load pin {n} into the sliders", className="small"),
            ui.button("Remove", patch=patch({}, PINS.part(n), push=True), title=f"Remove pin {n}", className="small"),
        )
        for n in numbers
    ]
    full = len(numbers) >= MAX_PINS
    words = (
        "Remove a pin to add another." if full else f"Keep up to {MAX_PINS} scenarios on the plot while you move on."
    )
    pin = ui.row(ui.button("Pin this scenario", pin_scenario, disabled=full))
    return Reply({"pins": {"children": [pin, ui.hint(words), *rows]}})


@action("pin", SCENARIO | PINS, about="This scenario")
def pin_scenario(state: State) -> Reply:
    number = next((n for n in range(1, MAX_PINS + 1) if n not in state.pin_keys()), None)
    if number is None:
        raise InputError("pin", f"there are already {MAX_PINS} pins. Remove one first.")
    keys = {"name": _description(state.scenario)} | scenario_to_keys(state.scenario)
    return Reply(patch=patch({PINS.part(number)[key].name: text for key, text in keys.items()}, push=True))


@action("load-pin", PINS, about="This pin")
def load_pin(state: State) -> Reply:
    for pin in state.pins():
        if str(pin.number) == state.value:
            return Reply(patch=replacing(pin.scenario))
    raise InputError("pin", "there is no such pin")


def order_text(scenario: Scenario) -> str:
    return ", ".join(rounded(order) for order in (scenario.orders[:1] if scenario.common_order else scenario.orders))


def _description(scenario: Scenario) -> str:
    model = scenario.spec
    changed = [(name, value) for name, value in scenario.parameters.items() if value != model.parameters[name].default]
    words = [
        f"α = {order_text(scenario)}",
        *(f"{model.symbol(name)} = {rounded(value)}" for name, value in changed[:2]),
    ]
    return ", ".join(words + ["intervention"] * bool(scenario.interventions))[:MAX_PIN_NAME]
