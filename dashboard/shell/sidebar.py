"""The controls beside every view, built from the model's file."""

from dash import html

from dashboard import widgets as ui
from dashboard.figures import base
from dashboard.panels import Reply, panel
from dashboard.shell.compare import compare_fold
from dashboard.shell.derived import derived_fold
from dashboard.shell.interventions import interventions_fold
from dashboard.shell.memory import memory_fold, memory_group
from dashboard.shell.method import method_fold
from dashboard.shell.presets import model_picker, preset_picker, reset
from dashboard.shell.ranges import ranges_fold
from dashboard.shell.schedules import schedules_box
from dashboard.shell.sliders import parameter_slider
from dashboard.state.link import HORIZON, MODEL, START, parameter_key
from dashboard.state.state import State
from models.model import Model
from models.numbers import DURATION

_GROUPS = ("vaccination", "treatment", "transmission")
_FEW = 6  # parameters, which fit on the first screen


@panel("controls", "page", MODEL, about="This model", nests=True)
def update(state: State) -> Reply:
    model = state.model
    start_over = ui.button("↺", reset, title="Reset every value to the model’s default")
    groups = [
        html.Section([ui.row(html.H2(group.capitalize())), *sliders], className="group")
        for group in _GROUPS
        if (sliders := _sliders(model, group))
    ]
    others = _sliders(model, "other")
    is_small = state.definition is not None and len(model.parameters) <= _FEW
    children = [
        html.Div([model_picker(state), start_over, preset_picker(model)], className="pickers"),
        html.Div(
            [html.H2(model.title), ui.hint(model.source.citation if model.source else "")], className="print-only"
        ),
        schedules_box(),
        memory_group(model),
        *groups,
        # A new model's parameters have no group yet, and should not all be folded away.
        others and ui.fold("Other parameters", *others, class_name="fold printed", open=not groups or is_small),
        derived_fold(model),
        _start_fold(model),
        memory_fold(model),
        interventions_fold(),
        ranges_fold(),
        compare_fold(),
        method_fold(),
    ]
    return Reply({"controls": {"children": [child for child in children if child != []]}})


def _sliders(model: Model, group: str) -> list[ui.Widget]:
    names = [name for name, parameter in model.parameters.items() if parameter.group == group]
    return [parameter_slider(model, name, parameter_key(name)) for name in names]


def _start_fold(model: Model) -> html.Details:
    top = model.initial_range[1]
    starts = [
        ui.slider(
            *(
                START[name],
                f"{model.symbol(name)}(0)",
                c.meaning or "Start",
                c.initial,
                (-top if c.signed else 0.0, top),
                c.bounds,
            ),
            colour=base.colours(model)[name],
            grows=True,
        )
        for name, c in model.compartments.items()
        if not c.formula
    ]
    span = model.horizon_range
    horizon = ui.slider(HORIZON, "T", "Horizon", model.t_end, span, DURATION, log_floor=span[0], unit=model.time_units)
    return ui.fold(
        "Start and horizon", ui.hint(f"Unit: {model.population_unit}."), *starts, horizon, class_name="fold printed"
    )
