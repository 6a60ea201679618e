"""The trajectories as a table."""

import numpy as np

from dashboard import compute
from dashboard import widgets as ui
from dashboard.figures.method import method_label
from dashboard.panels import Reply, panel
from dashboard.state.link import SCENARIO
from dashboard.state.state import State
from models.numbers import rounded
from solvers.integrate import solve

NAME = "samples"
ROWS = 51


def layout() -> ui.Children:
    return ui.stack(ui.notes("samples-notes", "warning"), ui.table("The trajectories", "tall", id="samples"))


@panel(NAME, "heavy", SCENARIO, about="The table of trajectories", lazy=True)
def update(state: State) -> Reply:
    scenario, model = state.scenario, state.model
    times = np.linspace(0, scenario.t_end, ROWS)
    run = compute.cached_heavy((NAME, compute.run_key(scenario)), lambda: solve(scenario, times))
    run = run.with_outputs_as_rows()
    rows = [[rounded(value, 6) for value in row] for row in np.vstack([run.t, run.y]).T.tolist()]
    header = [f"t ({model.time_units})", *map(model.symbol, run.names)]
    cautions = [caution for caution in (method_label(scenario, run), run.failure) if caution]
    if not scenario.operator.is_caputo:
        header[0] += f", under {scenario.operator.label}"
    return Reply({"samples": {"header": header, "rows": rows}, "samples-notes": {"items": cautions}})
