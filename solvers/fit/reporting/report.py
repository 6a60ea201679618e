"""From a finished fit's progress to its report."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from models.errors import InputError
from solvers.arrays import Floats
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import ALPHA, quantities
from solvers.fit.reporting.findings import Evidence, cautions, judge_memory
from solvers.fit.reporting.result import AlphaProfile, Estimate, FitReport, ModelFit, SeriesFit
from solvers.fit.scoring.objective import Objective
from solvers.fit.scoring.prediction import for_plotting, observed
from solvers.fit.scoring.work import LARGEST_EFFORT, Pause
from solvers.fit.searching.progress import Outcome, Progress, checked_progress, mismatch
from solvers.fit.searching.search import Searches
from solvers.fit.searching.study import Study
from solvers.integrate import caputo

PLOT_POINTS = 300


def report(problem: FitProblem, progress: Progress | Mapping[str, Any]) -> FitReport:
    """Raises an InputError if the model could not be solved anywhere within the bounds."""
    checked = checked_progress(problem, progress)
    if not checked.done:
        raise InputError("progress", "the fit has not finished")
    objective = Objective(problem)
    study = Study(Searches(objective, checked, replay_only=True))
    with suppress(Pause):
        study.carry_out()
    if study.best is None:
        objective.prediction(objective.axes.given, classical=False)
        reason = objective.failure or "The work limit was reached first."
        raise InputError("scenario", f"no values were found at which the model could be solved. {reason}")
    dispersion = study.best.dispersion
    best = _model_fit(objective, study.best, False, dispersion)
    classical = _model_fit(objective, study.classical, True, dispersion) if study.classical else None
    estimates = _estimates(study, study.best)
    converged = study.finished and study.best.converged
    evidence = Evidence(study, best, classical, estimates, _slopes(objective, study.best))
    memory, verdict = judge_memory(evidence)
    return FitReport(
        best=best,
        classical=classical,
        estimates=estimates,
        profile=_alpha_profile(study),
        loss_label=objective.loss.label,
        criterion="QAIC" if dispersion > 1 else "AIC",
        dispersion=dispersion,
        converged=converged,
        memory=memory,
        findings=[verdict, *cautions(evidence)],
    )


def _model_fit(objective: Objective, outcome: Outcome, classical: bool, dispersion: float) -> ModelFit:
    """Solved afresh, so that the loss and the curves are those of the values shown."""
    problem, point = objective.problem, np.array(outcome.point)
    scenario = objective.scenario(point, classical)
    prediction = objective.prediction(point, classical)
    if prediction is None:
        raise mismatch()
    residuals = objective.loss.residuals(prediction)
    edges = np.cumsum([len(reading.times) for reading in objective.readings.each])[:-1]
    fitted = np.split(prediction, edges)
    grid = for_plotting(problem, PLOT_POINTS)
    run = caputo.solve(scenario, grid.times, grid.counts_infections, 2 * LARGEST_EFFORT)
    grid, curves = (objective.readings, fitted) if run.failure else (grid, grid.of(run))
    series = [
        SeriesFit(
            column=data.column,
            target=data.target,
            times=objective.readings.each[number].times.tolist(),
            observed=observed(data).tolist(),
            fitted=fitted[number].tolist(),
            residuals=np.split(residuals, edges)[number].tolist(),
            curve_times=grid.each[number].times.tolist(),
            curve=curves[number].tolist(),
        )
        for number, data in enumerate(problem.series)
    ]
    values = dict(zip(problem.names, outcome.point, strict=True))
    if classical:
        values.pop(ALPHA, None)
    loss = float(residuals @ residuals)
    aic = objective.loss.aic(loss, len(values), dispersion)
    return ModelFit(scenario.replace(t_end=problem.times[-1], method="caputo"), values, loss, aic, series)


def _slopes(objective: Objective, best: Outcome) -> Floats | None:
    _, *columns = objective.columns(np.array(best.point), list(range(len(best.point))), False, [])
    solved = [column for column in columns if column is not None]
    return np.column_stack(solved) if len(solved) == len(best.point) else None


def _estimates(study: Study, best: Outcome) -> list[Estimate]:
    known = quantities(study.problem.scenario)
    estimates = []
    for index, (free, value) in enumerate(zip(study.problem.free, best.point, strict=True)):
        low, high = study.profiles[index].interval if index in study.profiles else (None, None)
        bounds = (free.low, free.high)
        estimates.append(Estimate(free.name, known[free.name].symbol, value, low, high, bounds, value in bounds))
    return estimates


def _alpha_profile(study: Study) -> AlphaProfile | None:
    index = study.problem.alpha_index
    if index is None or index not in study.profiles:
        return None
    losses: dict[float, float] = {}
    for outcome in study.profiles[index].outcomes:
        if outcome.loss is not None:
            losses[outcome.point[index]] = min(outcome.loss, losses.get(outcome.point[index], outcome.loss))
    return AlphaProfile(sorted(losses), [losses[alpha] for alpha in sorted(losses)], study.cutoff)
