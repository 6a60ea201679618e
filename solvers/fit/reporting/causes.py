"""The likeliest reason why a fit does not follow the data."""

from models.numbers import rounded
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import ALPHA
from solvers.fit.posing.targets import kind_of
from solvers.fit.reporting.result import Estimate


def cause_of_misfit(problem: FitProblem, column: str, estimates: list[Estimate]) -> str:
    series = next(each for each in problem.series if each.column == column)
    values, kind = [value for value in series.values if value is not None], kind_of(series.target)
    people = problem.scale * sum(problem.scenario.initial.values())
    opening = f"The fit does not follow “{column}”"
    start = [each for each in estimates if each.name.startswith("initial.")]
    if max(values) > people + sum(problem.scale * each.value for each in start) > 0:
        sizes = f"it reaches {rounded(max(values))}, but the model’s population is {rounded(people)}"
        return f"{opening}: {sizes}. Give the real population."
    if kind != "cumulative" and len(values) > 5 and values == sorted(values) and not _any_held_back(estimates):
        return f"{opening}, which never falls. If it is a running total, map it as cumulative."
    if kind == "cumulative" and values[-1] < max(values) / 2:
        return f"{opening}, which falls as no running total can. Map it as new counts, or as a compartment."
    if held := _any_held_back(estimates):
        return f"{opening}, and {held.symbol} is held back by its bound, {rounded(held.value)}. Widen the bounds."
    if not start:
        return f"{opening}. The start values were held: check them, or fit the infected at the start too."
    return f"{opening}. Check what it counts and the population; if they are right, this model cannot make its shape."


def _any_held_back(estimates: list[Estimate]) -> Estimate | None:
    return next((each for each in estimates if each.on_bound and each.name != ALPHA and each.value not in (0, 1)), None)
