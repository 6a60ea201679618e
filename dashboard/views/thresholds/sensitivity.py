"""What R₀ is made of: its sensitivity to each parameter, and the next-generation matrices."""

import math

from dash import html

from dashboard import compute
from dashboard import widgets as ui
from dashboard.figures import base
from dashboard.panels import Reply, handler
from dashboard.shell.period import described_period
from dashboard.state.state import State
from dashboard.typeset.next_generation import next_generation_latex
from dashboard.views.explore.equations import typeset
from models.errors import shorten
from models.numbers import rounded

NAME = "sensitivity"
MATRICES = "matrices"
MAX_BARS = 14


def layout() -> ui.Children:
    return ui.card(
        "Sensitivity of R₀",
        [],
        ui.plot(NAME, "The sensitivity index of R0 for each parameter"),
        ui.hint("An index of −0.5 means that raising the parameter by 1% lowers R₀ by 0.5%."),
    )


@handler(NAME)
def update(state: State) -> Reply:
    period, model = described_period(state), state.model
    with compute.heavy():
        indices = {
            n: index for n, index in compute.analysis(period.scenario).sensitivity.items() if math.isfinite(index)
        }
    if not indices:
        return Reply({NAME: {"figure": base.message("The indices need an R₀ that is above 0.")}})
    names = sorted(indices, key=lambda name: -abs(indices[name]))[:MAX_BARS][::-1]
    values = [indices[name] for name in names]
    bars = {
        "type": "bar",
        "uid": "bars",
        "orientation": "h",
        "x": values,
        "y": list(range(len(names))),
        "text": [("+" if value > 0 else "") + rounded(value, 3) for value in values],
        "textposition": "outside",
        "textfont": {"size": 11},
        "cliponaxis": False,
        "hovertext": [base.plain(model.parameters[name].meaning or name) for name in names],
        "hoverinfo": "text",
        "marker": {"color": ["var(--c1)" if value > 0 else "var(--c0)" for value in values]},
    }
    reach = 0.35 * (max(0, *values) - min(0, *values)) or 1
    x = base.axis(
        "index (p/R₀)·∂R₀/∂p",
        range=[min(0, *values) - reach, max(0, *values) + reach],
        zeroline=True,
        zerolinecolor=base.FAINT,
    )
    words = [f"{shorten(model.parameters[name].meaning, 27)}  {model.symbol(name)}" for name in names]
    ticks = {"tickvals": bars["y"], "ticktext": [base.plain(word) for word in words]}
    title = "" if len(indices) <= MAX_BARS else f"the {MAX_BARS} that matter most"
    y = base.axis(title, showgrid=False, automargin=True, tickfont={"size": 11}, **ticks)
    narrow = {"yaxis": {"ticktext": [base.plain(model.symbol(name)) for name in names]}}
    margin = {"l": 40, "r": 14, "t": 8, "b": 40}
    figure = base.figure([bars], x, y, model.id, showlegend=False, margin=margin, meta={"narrow": narrow})
    base.stamp(figure, period.phrase)
    return Reply({NAME: {"figure": figure}})


def matrices_layout() -> ui.Children:
    numbers = html.Div([ui.table(f"The matrix {name}", id=f"matrix-{name}") for name in "FV"], className="pair")
    return ui.card(
        "R₀ from the next-generation matrix",
        [],
        ui.hint(
            "F holds the new infections and V the moves out of and between the infected compartments, both at the "
            "disease-free state (marked *). R₀ is the spectral radius of FV⁻¹."
        ),
        html.Div(id="r0-formula"),
        numbers,
        ui.notes("matrices-notes"),
        class_name="stack",
    )


@handler(MATRICES)
def update_matrices(state: State) -> Reply:
    scenario, model = described_period(state).scenario, state.model
    analysis = compute.analysis(scenario)
    latex = compute.cached_heavy((MATRICES, scenario.model, scenario.definition), lambda: next_generation_latex(model))
    symbols = [model.symbol(name) for name in model.infected]
    parts = {"r0-formula": {"children": typeset(latex, "F, V and R0") if latex else None}}
    tables = {
        f"matrix-{name}": {
            "header": [f"{name} now", *symbols],
            "rows": [
                [symbol, *(rounded(value, 6) for value in row)] for symbol, row in zip(symbols, matrix, strict=False)
            ],
        }
        for name, matrix in (("F", analysis.F), ("V", analysis.V))
    }
    notes = [] if latex else ["This model’s formulas would be too long to read, so only the numbers are shown."]
    if analysis.R0 is not None:
        state_text = ", ".join(
            f"{model.symbol(n)}* = {rounded(v, 6)}" for n, v in analysis.equilibria[0].state.items() if v
        )
        notes.append(f"Now {state_text or 'nobody is left'}, and R₀ = {rounded(analysis.R0, 6)}.")
    return Reply({**parts, **tables, "matrices-notes": {"items": notes}})
