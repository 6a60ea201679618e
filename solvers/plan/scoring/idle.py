"""What doing nothing means: no vaccination, but a transmission rate left as it is."""

import numpy as np

from solvers.arrays import Floats
from solvers.plan.posing.doses import dose_formula
from solvers.plan.scoring.course import Course
from solvers.plan.scoring.integrands import COST, SPENT


def idle_values(course: Course) -> Floats:
    """A column with each control's value of least effort.

    One that gives doses rests at 0. Any other takes the value that costs least where nobody is infected; failing that,
    the one that spends least of the budget; failing that, the scenario's own. It may be 0 though its range is above.
    """
    problem, model = course.problem, course.integrands.model
    scenario, size = problem.scenario, len(model.compartments)
    amount = sum(map(abs, scenario.initial.values())) / size or 1.0
    healthy = [0.0 if name in model.infected else value or amount for name, value in scenario.initial.items()]
    pieces = course.pieces(problem.bounds.mean(axis=0).repeat(course.periods, axis=1))
    which = np.arange(len(pieces.starts))
    idle = []
    for name, (low, high) in problem.controls.items():
        if dose_formula(scenario.spec, (name,)):
            idle.append(0.0)
            continue
        candidates = np.array([scenario.parameters[name], low, high, 0.0, *np.linspace(low, high, 21)])
        for formula, state in ((COST, healthy), (SPENT, healthy), (SPENT, [amount] * size)):
            rows = course.rows(pieces, which, pieces.starts + pieces.lengths / 2, np.tile(state, (len(which), 1)))
            rows = np.tile(rows, (len(candidates), 1))
            rows[:, size + 1 + model.input_names.index(name)] = candidates.repeat(len(which))
            efforts = course.integrands.reported(rows)[:, formula].reshape(len(candidates), -1)
            if np.isfinite(efforts).all(axis=1).any():
                totals = np.where(np.isfinite(efforts), efforts, np.inf).sum(axis=1)
                candidates = candidates[totals == totals.min()]
        idle.append(candidates[0])
    return np.array(idle, dtype=float)[:, None]
