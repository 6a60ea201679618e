"""The explanations without memory that a fit with memory has to beat."""

from typing import Literal

from solvers.fit.posing.problem import FitProblem, Free
from solvers.fit.posing.quantities import BACKGROUND, CHANGE_DURATION, CHANGE_FACTOR, CHANGE_TIME

RivalName = Literal["classical", "background", "sudden change", "gradual change", "mean"]


def rival_problems(problem: FitProblem) -> dict[RivalName, FitProblem]:
    """Each has further free quantities after the problem's own. One that would add none is left out."""
    if not (problem.rivals and problem.has_memory):
        return {}
    model, known = problem.scenario.spec, problem.quantities()
    additions: dict[RivalName, list[str]] = {
        "background": [f"{BACKGROUND}.{number}" for number in range(1, len(problem.series) + 1)]
    }
    if model.transmission or any(flow.infection for flow in model.flows):
        additions["sudden change"] = [CHANGE_TIME, CHANGE_FACTOR]
        additions["gradual change"] = [CHANGE_TIME, CHANGE_FACTOR, CHANGE_DURATION]
    rivals = {}
    for rival, names in additions.items():
        bounds = {name: known[name].bounds for name in names if name not in problem.names}
        if bounds:
            further = [Free(name=name, low=low, high=high) for name, (low, high) in bounds.items()]
            rivals[rival] = problem.model_copy(update={"free": (*problem.free, *further)})
    return rivals
