"""What the tests of plans share."""

import numpy as np

from solvers import simulate
from solvers.plan import build_problem, optimize
from tests.support import custom

VACCINATION = {"controls": {"phi": (0, 0.5)}, "cost": "I + 5*phi^2"}
OF_SIRS = {"controls": {"u": (0, 0.2)}, "cost": "I + 20*u^2", "periods": 5}


def planned(scenario, **question):
    return optimize(build_problem(scenario, **question))


def sirs(infection="beta*S*I", vaccination="u*S", top="", more="", start=0.99, **fields):
    text = f"""{top}
    flows = [
        {{ from = "S", to = "I", rate = "{infection}", infection = true }},
        {{ from = "I", to = "R", rate = "0.1*I" }},
        {{ from = "S", to = "R", rate = "{vaccination}" }},
        {{ from = "R", to = "S", rate = "0.01*R" }},
    ]
    compartments = {{ S.initial = "{start}", I = {{ initial = 0.01, infected = true }}, R = {{}} }}
    parameters.u = {{ default = 0, range = [0, 0.2], control = true }}
    parameters.beta.default = 0.4
    {more}"""
    return custom(text, **{"alpha": 0.85, **fields})


def integral(scenario, formula, cells=4000):
    """Of `formula(run, parameters)` by the midpoint rule, on `simulate` alone. Cells must not straddle a jump."""
    width = scenario.t_end / cells
    times = width * (np.arange(cells) + 0.5)
    periods = scenario.periods(scenario.t_end)
    which = np.searchsorted([period.start for period in periods], times) - 1
    parameters = {name: np.array([each.parameters[name] for each in periods])[which] for name in scenario.parameters}
    return width * formula(simulate(scenario, times), parameters).sum()
