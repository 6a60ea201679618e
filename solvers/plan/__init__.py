"""The cheapest schedule of some controls, found in slices whose whole state is plain JSON."""

from solvers.plan.posing.opening import build_problem as build_problem
from solvers.plan.posing.problem import PlanProblem as PlanProblem
from solvers.plan.reporting.report import PlanReport as PlanReport
from solvers.plan.reporting.report import report as report
from solvers.plan.searching.progress import Progress as Progress
from solvers.plan.slices import advance as advance
from solvers.plan.slices import optimize as optimize
