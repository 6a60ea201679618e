"""Fitting a model to data, in slices whose whole state is plain JSON."""

from solvers.fit.example import example
from solvers.fit.problem import FitProblem
from solvers.fit.progress import Progress
from solvers.fit.quantities import quantities
from solvers.fit.question import Question
from solvers.fit.report import report
from solvers.fit.result import FitReport
from solvers.fit.settings import FitSettings, build_problem
from solvers.fit.slices import advance, fit
from solvers.fit.targets import targets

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
