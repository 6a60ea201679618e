"""The cheapest schedule of some controls, found in slices whose whole state is plain JSON."""

from solvers.plan.posing.opening import build_problem
from solvers.plan.posing.problem import PlanProblem
from solvers.plan.reporting.report import PlanReport, report
from solvers.plan.searching.progress import Progress
from solvers.plan.slices import advance, optimize

__all__ = ["PlanProblem", "PlanReport", "Progress", "advance", "build_problem", "optimize", "report"]
