"""What to fit: the free quantities with their bounds, and the loss."""

from typing import get_args

from dash import html

from dashboard import widgets as ui
from dashboard.panels import Reply, action, patch
from dashboard.state.link import MODEL, SCENARIO
from dashboard.state.options import OFF_ON
from dashboard.state.state import State
from dashboard.views.fit.data import AUTOMATIC, capitalised, mapping_of, table_of
from dashboard.views.fit.keys import CHOICES, FREE, HIGH, LOW, SETTINGS, TABLE
from dashboard.views.fit.running import starting
from models.model import Model
from models.numbers import DURATION, MOMENT, exact
from solvers.fit import FitSettings, Question, build_problem, quantities
from solvers.fit.posing.model_time import TimeUnit
from solvers.fit.posing.quantities import ALPHA, Quantity

_ANSWERS = ("counts", "time_unit", "first_time")


def _free_by_default(model: Model, name: str) -> bool:
    parameter = model.parameters.get(name.removeprefix("parameters.")) if name != ALPHA else None
    return name == ALPHA or (parameter is not None and parameter.group == "transmission")


def layout(state: State) -> html.Section:
    model, known = state.model, quantities(state.scenario_of(MODEL))
    rows = {name: _row(model, name, quantity) for name, quantity in known.items()}
    first = [name for name in rows if _free_by_default(model, name)]
    units = model.time_units
    details = ui.stack(
        ui.field(
            SETTINGS["first_time"], f"Model time of the first row ({units})", MOMENT, optional=True, placeholder="auto"
        ),
        ui.field(
            SETTINGS["scale"], "People in the data for each unit of the model", DURATION, optional=True, placeholder="1"
        ),
        ui.field(
            SETTINGS["interval"],
            f"Time that a count of new infections covers ({units})",
            DURATION,
            optional=True,
            placeholder="auto",
        ),
        ui.choice(
            SETTINGS["counts"],
            "After a gap, a count covers",
            [(AUTOMATIC, "ask me"), ("per-interval", "one interval"), ("since-previous", "the whole gap")],
            AUTOMATIC,
        ),
        ui.choice(
            SETTINGS["time_unit"],
            "Dates count in",
            [(AUTOMATIC, "the model’s unit"), *((u, f"{u}s") for u in get_args(TimeUnit))],
            AUTOMATIC,
        ),
    )
    losses = [("squares", "Least squares"), ("poisson", "Poisson likelihood")]
    return ui.card(
        f"2. What to fit in {model.title}",
        [],
        ui.hint(
            "Ticked quantities are free between their bounds. The others keep the sliders’ values, the start included."
        ),
        *(rows[name] for name in first),
        ui.fold("More quantities", *(row for name, row in rows.items() if name not in first)),
        ui.fold("Times and scale", details),
        html.Div(id="fit-question", className="stack"),
        ui.row(
            ui.choice(SETTINGS["loss"], "Loss", losses, "squares", kind="segments"),
            ui.button("Fit", start, className="primary push"),
        ),
        class_name="stack",
    )


def _row(model: Model, name: str, quantity: Quantity) -> html.Div:
    ticked = "on" if _free_by_default(model, name) else "off"
    hints = [exact(end) for end in quantity.bounds] if not name.startswith("initial.") else ["0", "auto"]
    ends = [
        ui.field(
            end[name],
            f"{word} bound of {quantity.symbol}",
            quantity.limits,
            optional=True,
            quiet=True,
            placeholder=hint,
        )
        for end, word, hint in zip((LOW, HIGH), ("Lower", "Upper"), hints, strict=True)
    ]
    switch = ui.choice(FREE[name], f"{quantity.symbol}  {quantity.meaning}", OFF_ON, ticked, kind="switch")
    return html.Div([switch, ends[0], ui.hint("to"), ends[1]], className="bounds")


@action("fit-start", SCENARIO | TABLE | CHOICES, about="This fit", heavy=True)
def start(state: State) -> Reply:
    """An answer to a question comes as the value `field=answer`."""
    field, _, answer = state.value.partition("=")
    answered = {SETTINGS[field].name: answer} if field in _ANSWERS else {}
    state = state.changed(answered)
    scenario, table, ticks = state.scenario, table_of(state), FREE.read(state)
    free = {
        name: (LOW[name].read(state), HIGH[name].read(state))
        for name in quantities(scenario)
        if ticks.get(name, "on" if _free_by_default(state.model, name) else "off") == "on"
    }
    chosen = {name: text for name, key in SETTINGS.items() if (text := key.read(state)) not in (None, AUTOMATIC)}
    try:
        problem = build_problem(
            table, scenario, FitSettings.from_dict({"columns": mapping_of(state, table), "free": free, **chosen})
        )
    except Question as question:
        answers = [ui.button(label, start, value=f"{question.field}={v}") for v, label in question.choices.items()]
        asking = [ui.notes(class_name="warning", items=[capitalised(question.reason)], role="alert"), ui.row(*answers)]
        return Reply({"fit-question": {"children": asking}})
    return Reply({"fit-question": {"children": []}}, patch({**answered, **starting(problem)}))
