"""The Memory controls: the order, one order for each compartment, and what the order means."""

import math

import numpy as np
from dash import html

from dashboard import widgets as ui
from dashboard.figures import base
from dashboard.panels import Reply, panel
from dashboard.shell.help import help_on
from dashboard.state.link import MODEL, ORDERS, TAU, UNLINKED
from dashboard.state.link import ORDER as COMMON
from dashboard.state.state import State
from models.model import Model
from models.numbers import DURATION, ORDER, exact

ORDER_RANGE = (0.1, 1.0)


def memory_group(model: Model) -> html.Section:
    play = ui.Widget("Play", name=COMMON.name, fallback=exact(model.alpha), min=0.4, max=1, label="a sweep of α")
    unlink = ui.Widget(
        "Unlink",
        label="Unlink",
        title="One order for each compartment",
        name=COMMON.name,
        parts=list(model.compartments),
        fallback=exact(model.alpha),
        clear=ORDERS,
    )
    each = [
        ui.slider(
            UNLINKED[name],
            f"α({model.symbol(name)})",
            c.meaning or "Order",
            model.alpha,
            ORDER_RANGE,
            ORDER,
            colour=colour,
        )
        for (name, c), colour in zip(model.compartments.items(), base.colours(model).values(), strict=True)
    ]
    common = ui.slider(COMMON, "α", "Order (1 = no memory)", model.alpha, ORDER_RANGE, ORDER)
    return html.Section(
        [
            ui.row(
                html.H2("Memory"),
                help_on("α"),
                ui.row(ui.when(UNLINKED, play, absent=True), unlink, class_name="push"),
            ),
            ui.when(UNLINKED, common, absent=True),
            ui.when(UNLINKED, each),
        ],
        className="group",
    )


def memory_fold(model: Model) -> html.Details:
    weights = ui.plot("memory", "The weight of past changes against how long ago they happened", "short")
    unit = model.time_unit
    return ui.fold(
        "What memory means",
        update.around(weights, "no-print"),
        ui.hint(
            "The Caputo derivative sums all past changes, each weighted by (time ago)^−α / Γ(1−α). "
            "At α = 1 only the present counts.",
            class_name="no-print",
        ),
        ui.hint(
            f"With memory a rate has the unit {unit}^−α, so the same model in other units would run differently. "
            f"The reference time τ mends that: every rate is multiplied by τ^(1−α). Keep τ the same length of time, "
            "such as 1 day = 1/365 years, and the curves agree.",
            class_name="no-print",
        ),
        ui.slider(TAU, "τ", "Reference time", 1, (1e-3, 1e3), DURATION, log_floor=1e-3, unit=model.time_units),
        class_name="fold printed",
    )


@panel("memory", "live", MODEL | ORDERS, about="This model", lazy=True)
def update(state: State) -> Reply:
    scenario = state.scenario_of(MODEL | ORDERS)
    lags = np.geomspace(0.2, 30, 60)
    data = []
    for index, alpha in enumerate(sorted(set(scenario.orders))):
        weights = lags**-alpha / math.gamma(1 - alpha) if alpha < 1 else 0 * lags
        settings = {"fill": "tozeroy", "fillcolor": "var(--period)", "name": f"α = {alpha:g}", "showlegend": True}
        dash = ("solid", *base.DASHES)[index % len(base.DASHES)]
        data.append(
            base.line(f"order{index}", base.packed(lags), base.packed(weights), "var(--link)", 2, dash, **settings)
        )
    x = base.axis(base.plain(f"{scenario.spec.time_units} ago"), range=[30, 0])
    y = base.axis("weight", range=[-0.02, 1])
    legend = {"x": 0.02, "y": 1, "font": {"size": 11}}
    figure = base.figure(data, x, y, "memory", margin={"l": 44, "r": 10, "t": 6, "b": 38}, legend=legend)
    return Reply({"memory": {"figure": base.caption(figure, scenario)}})
