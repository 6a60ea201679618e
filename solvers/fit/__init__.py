"""Fitting a model to data, in slices whose whole state is plain JSON."""

from models.errors import Question
from solvers.fit.example import example
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import quantities
from solvers.fit.posing.settings import FitSettings, build_problem
from solvers.fit.posing.targets import targets
from solvers.fit.reporting.report import report
from solvers.fit.reporting.result import FitReport
from solvers.fit.searching.progress import Progress
from solvers.fit.slices import advance, fit

__all__ = [
    "FitProblem",
    "FitReport",
    "FitSettings",
    "Progress",
    "Question",
    "advance",
    "build_problem",
    "example",
    "fit",
    "quantities",
    "report",
    "targets",
]
