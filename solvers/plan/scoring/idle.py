"""What doing nothing means: no vaccination, but a transmission rate left as it is."""

import numpy as np

from solvers.arrays import Floats
from solvers.plan.posing.doses import dose_formula
from solvers.plan.scoring.course import Course
from solvers.plan.scoring.integrands import COST, SPENT


def idle_values(course: Course) -> Floats:
    """A column with each control's value of least effort.

    That is the one that costs least where nobody is infected. Failing that it spends least of the budget, and failing
    that it is the scenario's own. A control whose range starts above 0 may still be left at 0.
    """
    problem, model = course.problem, course.integrands.model
    scenario, size = problem.scenario, len(model.compartments)
    amount = sum(map(abs, scenario.initial.values())) / size or 1.0
    healthy = [0.0 if name in model.infected else value or amount for name, value in scenario.initial.items()]
    pieces = course.pieces(problem.bounds.mean(axis=0).repeat(course.periods, axis=1))
    which = np.arange(len(pieces.starts))
    idle = []
    for name, (low, high) in problem.controls.items():
        own = scenario.parameters[name]
        candidates = np.array([own, low, high, 0.0, *np.linspace(low, high, 21)])
        for formula, state in ((COST, healthy), (SPENT, healthy), (SPENT, [amount] * size)):
            rows = course.rows(pieces, which, pieces.starts + pieces.lengths / 2, np.tile(state, (len(which), 1)))
            rows = np.tile(rows, (len(candidates), 1))
            rows[:, size + 1 + model.input_names.index(name)] = candidates.repeat(len(which))
            efforts = course.integrands.reported(rows)[:, formula].reshape(len(candidates), -1)
            if np.isfinite(efforts).all(axis=1).any():
                totals = np.where(np.isfinite(efforts), efforts, np.inf).sum(axis=1)
                candidates = candidates[totals == totals.min()]
        # Where effort is free, a control that gives doses still rests at none.
        idle.append(0.0 if len(set(candidates.tolist())) > 2 and _gives_doses(course, name) else candidates[0])
    return np.array(idle, dtype=float)[:, None]


def _gives_doses(course: Course, name: str) -> bool:
    return dose_formula(course.problem.scenario.spec, (name,)) is not None
