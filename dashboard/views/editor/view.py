"""The editor's layout, and the preview that follows the typing."""

from dash import html

from dashboard import compute
from dashboard import widgets as ui
from dashboard.panels import Reply, panel
from dashboard.state.link import DEFINITION
from dashboard.state.state import State
from dashboard.views.editor import drafts
from dashboard.views.explore.equations import picture_parts, picture_slots
from models.definition import MAX_DEFINITION, parse_definition
from models.errors import InputError
from models.locating import line_and_column
from models.numbers import rounded
from models.registry import catalog
from models.scenario import Scenario
from solvers.analysis.population import strangers_in_total
from solvers.integrate import caputo
from solvers.integrate.run import Status

_REFERENCE = [
    ["A flow", '{ from = "S", to = "V", rate = "phi*S" },'],
    ["A new infection", '{ from = "S", to = "I", rate = "beta*S*I/N", infection = true },'],
    ["A compartment", 'E = { meaning = "Exposed", initial = 0, infected = true }'],
    [
        "A parameter",
        "[parameters.phi], then default = 0.05 and, if you like, meaning, unit, range, scale, group, share, control",
    ],
    ["A shorthand", '[terms], then force = "beta*I/N"'],
    ["In rates", "+ - * / ^ exp log sqrt sin cos min max, and pi. N is the total unless you define it; t is time."],
]


def layout(_: State) -> list[ui.Children]:
    starts = [("", "Start from…"), (drafts.TEMPLATE, "A short template"), (drafts.IN_USE, "The model in use")]
    starts += [(model_id, entry.model.title) for model_id, entry in catalog().items()]
    tools = ui.row(
        ui.menu("Start from", starts, drafts.start_from, quiet=True),
        ui.upload("Open…", ".toml", 4 * MAX_DEFINITION, drafts.open_file),
        ui.button("Download", drafts.save_file),
        ui.when(drafts.BEFORE, ui.button("Bring back my text", drafts.bring_back)),
    )
    text = ui.Widget("Code", id="code", name=drafts.TEXT.name, label="The model file")
    preview = ui.card(
        ui.text("Preview", "h2", id="editor-title"),
        [ui.button("Use this model", drafts.use_model, id="editor-use", className="primary", top=True)],
        ui.notes("editor-status", role="status"),
        ui.notes("editor-warnings", "warning"),
        html.Div(picture_slots(), id="editor-picture", className="stack"),
        ui.fold(
            "How to write it",
            ui.table("The parts of a model file", "prose", header=["Part", "Text"], rows=_REFERENCE),
            open=True,
        ),
        class_name="stack",
    )
    both = html.Div([ui.card("Model file", [], tools, text, class_name="stack"), preview], className="pair")
    return [update.around(both, "typing without-sliders")]


@panel("editor", "heavy", drafts.DRAFT, about="This model", heavy=True)
def update(state: State) -> Reply:
    text = drafts.draft_of(state)
    fallback = {"fallback": drafts.text_in_use(state)}
    try:
        model = parse_definition(text)
    except InputError as error:
        line, column = line_and_column(text, error.offset or 0)
        mistake = {"text": str(error) if error.field else f"The text {error}", "line": line, "column": column}
        return Reply(
            {
                "code": fallback | {"mistake": mistake},
                "editor-use": {"disabled": True},
                "editor-status": {"items": ["The text has a mistake, so this shows its last good state."]},
                "editor-warnings": {"items": []},
                "editor-picture": {"className": "stack faded"},
            }
        )
    scenario = Scenario.from_dict({"definition": text})
    in_use = DEFINITION in state and text == drafts.text_in_use(state)
    return Reply(
        {
            "code": fallback | {"mistake": None},
            "editor-title": {"text": model.title},
            "editor-use": {"disabled": False},
            "editor-status": {"items": [_summary(scenario, in_use)]},
            "editor-warnings": {"items": _warnings(scenario)},
            "editor-picture": {"className": "stack"},
            **picture_parts(model),
        }
    )


def _summary(scenario: Scenario, in_use: bool) -> str:
    model = scenario.spec
    r0 = None if model.is_forced else compute.analysis(scenario, quick=True).R0
    counts = {"compartment": model.compartments, "flow": model.flows, "parameter": model.parameters}
    sizes = ", ".join(f"{len(items)} {word}{'s' * (len(items) != 1)}" for word, items in counts.items())
    status = "The other views use it." if in_use else "The other views get it when you press “Use this model”."
    return f"{sizes}{'' if r0 is None else f'; R₀ = {rounded(r0)}'}. {status}"


def _warnings(scenario: Scenario) -> list[str]:
    model = scenario.spec
    warnings = [f"No rate uses the parameter {name}." for name in model.parameters if name not in model.used_names]
    warnings += [
        f"N includes {name}, which looks like {kind}, not living people. To leave it out, give it in_N = false."
        for name, kind in strangers_in_total(model).items()
    ]
    if model.is_forced:
        warnings.append("A rate depends on time t, so R₀, R_C and equilibria do not apply.")
    elif not any(flow.infection for flow in model.flows):
        warnings.append("No flow has infection = true, so there is no R₀.")
    run = caputo.solve(scenario, None, effort=0.2)
    return [*warnings, run.failure] if run.failure and run.status != Status.WORK_LIMIT else warnings
