"""What a fit does and does not show, in plain sentences."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.numbers import rounded
from solvers.arrays import Floats
from solvers.fit.posing.quantities import ALPHA, quantities
from solvers.fit.posing.targets import CUMULATIVE, NEW
from solvers.fit.reporting.result import Estimate, Finding, Memory, ModelFit, SeriesFit
from solvers.fit.scoring.losses import RESOLUTION
from solvers.fit.searching.study import Study

LEAST_EXPLAINED = 0.5
COLLINEAR = 25  # the variance inflation that a correlation of 0.98 gives
WIDE = 4  # the ratio of an interval's ends


class Evidence(NamedTuple):
    """`slopes` has the residuals' slope along each free quantity at the best fit."""

    study: Study
    best: ModelFit
    classical: ModelFit | None
    estimates: list[Estimate]
    slopes: Floats | None


def judge_memory(evidence: Evidence) -> tuple[Memory, Finding]:
    study, best, classical, estimates, _ = evidence
    alpha = next((estimate for estimate in estimates if estimate.name == ALPHA), None)
    if alpha is None:
        return "not tested", Finding("memory", "α was held fixed, so this fit does not test for memory.", False)
    obstacle = _obstacle(evidence)
    if obstacle or classical is None:
        return "undecided", Finding("memory", f"This fit cannot say whether memory is supported: {obstacle}.")
    name = "QAIC" if study.best and study.best.dispersion > 1 else "AIC"
    scores = f"{name} {best.aic:.1f} with α free, {classical.aic:.1f} with α = 1; lower is better"
    if classical.loss <= study.cutoff:
        reason = "the best fit has α = 1" if alpha.value == 1 else "the data are consistent with α = 1"
        return "not supported", Finding("memory", f"Memory is not supported: {reason} ({scores}).", False)
    if classical.loss - best.loss <= (study.cutoff - best.loss) * max(map(_inflation, best.series)):
        text = (
            f"This fit cannot say whether memory is supported: α = {rounded(alpha.value, 3)} fits better than α = 1 "
            f"({scores}), but by no more than errors that come in runs can explain."
        )
        return "undecided", Finding("memory", text)
    text = (
        f"Memory is supported: α = {rounded(alpha.value, 3)} fits significantly better than α = 1 ({scores}). "
        "A lower α can also stand in for something else that the model lacks."
    )
    return "supported", Finding("memory", text, False)


def cautions(evidence: Evidence) -> Iterator[Finding]:
    yield from _on_the_search(evidence)
    yield from _on_the_estimates(evidence)
    yield from _on_the_residuals(evidence)
    yield from _on_the_setting(evidence)


def _obstacle(evidence: Evidence) -> str | None:
    study = evidence.study
    profile = study.profiles.get(study.problem.names.index(ALPHA))
    if evidence.classical is None or study.classical is None:
        return "the classical model could not be solved"
    if profile is None or (not study.finished and None in profile.interval):
        return "the search did not finish"
    if not (study.best and study.best.converged and study.classical.converged):
        return "the search did not converge"
    if any(map(_fits_poorly, evidence.best.series)):
        return "the model does not follow the data at any α"
    return None


def _on_the_search(evidence: Evidence) -> Iterator[Finding]:
    study = evidence.study
    if not study.finished:
        yield Finding(
            "work limit",
            "The fit reached its work limit: these are the best values found so far, and a better fit may exist. "
            "Free fewer quantities, or narrow their bounds.",
        )
        return
    if not (study.best and study.best.converged):
        yield Finding(
            "not converged",
            "The search did not converge, so a better fit may exist. Try other values, or free fewer quantities.",
        )
    if open_ended := [each for each in evidence.estimates if None in (each.low, each.high)]:
        yield Finding("no interval", f"No complete interval could be found for {_listed(open_ended)}.")
    if unsure := [evidence.estimates[index] for index, profile in study.profiles.items() if not profile.converged]:
        yield Finding("rough interval", f"The interval for {_listed(unsure)} may be too narrow: it did not converge.")


def _on_the_estimates(evidence: Evidence) -> Iterator[Finding]:
    for each in evidence.estimates:
        if each.on_bound:
            side = "lower" if each.value == each.bounds[0] else "upper"
            text = f"{each.symbol} sits on its {side} bound, {rounded(each.value)}"
            if each.name == ALPHA and each.value == 1:
                yield Finding("on bound", f"{text}, which is the classical model; its interval is one-sided.", False)
            else:
                limits = quantities(evidence.study.problem.scenario)[each.name].limits
                advice = "" if each.value in (limits.low, limits.high) else " Widen the bounds if that makes sense."
                yield Finding("on bound", f"{text}, so its interval is one-sided.{advice}")
    tangled = _tangled(evidence)
    if len(tangled) > 1:
        yield Finding(
            "not identifiable",
            f"{_listed(tangled)} cannot be told apart: a change in one is made up for by the rest. "
            "Fix one of them, or fit another column too.",
        )
    if loose := [each for each in evidence.estimates if _runs_into_bound(each)]:
        text = f"The data do not pin down {_listed(loose)}: the interval ends only where the bounds do."
        yield Finding("not constrained", text)


def _on_the_residuals(evidence: Evidence) -> Iterator[Finding]:
    for series in evidence.best.series:
        if _fits_poorly(series):
            yield Finding(
                "poor fit",
                f"The fit explains less than half of the variation in “{series.column}”. Check the mapping, the start "
                "values (people or shares?), the time of the first row and the bounds.",
            )
        elif _inflation(series) > 1:
            cause = f"The residuals of “{series.column}” come in runs"
            if series.target == CUMULATIVE:
                cause = "Cumulative counts, unlike new infections, carry each error forward"
            yield Finding(
                "correlated residuals",
                f"{cause}. The intervals and AIC assume independent errors, so they claim more than the data show.",
            )
        if series.target == NEW and min(series.fitted) < -1e-3 * max(series.fitted):
            yield Finding(
                "negative incidence",
                f"The fitted new infections for “{series.column}” turn negative. With α < 1 the cumulative count "
                "falls back once an outbreak fades, which real counts cannot do.",
            )
    best = evidence.study.best
    if best and best.dispersion > 1:
        yield Finding(
            "overdispersion",
            f"The counts vary {rounded(best.dispersion, 3)} times as much as Poisson counts would. "
            "The intervals are widened to match, and QAIC stands in for AIC.",
        )


def _on_the_setting(evidence: Evidence) -> Iterator[Finding]:
    problem = evidence.study.problem
    if problem.scenario.common_order is None:
        if ALPHA in problem.names:
            yield Finding("orders", "One common α was fitted in place of the scenario's unequal orders.", False)
        else:
            yield Finding("orders", "The scenario's unequal orders were kept. They do not conserve the population.")
    if problem.scenario.method.name != "caputo":
        yield Finding("method", f"The fit uses the full-memory solver, not {problem.scenario.method.name}.", False)
    text = f"The first row is at model time {rounded(problem.times[0])}; the start values hold at time 0."
    if problem.interval and any(series.target == NEW for series in problem.series):
        covered = "the time since the count before it"
        if problem.counts == "per-interval":
            covered = f"{problem.scenario.spec.duration(problem.interval)}, up to its time"
        text += f" Each count of new infections covers {covered}."
    yield Finding("time", text, False)


def _tangled(evidence: Evidence) -> list[Estimate]:
    """The poorly known quantities whose effect on the fit the others can mimic."""
    if evidence.slopes is None:
        return []
    directions = evidence.slopes / np.maximum(np.linalg.norm(evidence.slopes, axis=0), 1e-150)
    has_effect = np.abs(directions).max(axis=0) > 0
    inflation = np.diag(np.linalg.inv(directions.T @ directions + 1e-8 * np.eye(len(evidence.estimates))))
    return [
        each
        for each, tangled in zip(evidence.estimates, has_effect & (inflation > COLLINEAR), strict=True)
        if tangled and (_is_wide(each) or _runs_into_bound(each))
    ]


def _is_wide(estimate: Estimate) -> bool:
    if estimate.low is None or estimate.high is None:
        return True
    return estimate.value > 0 and estimate.high > WIDE * estimate.low


def _runs_into_bound(estimate: Estimate) -> bool:
    """α = 1 is the end of what α can be, not of the search."""
    ends = {estimate.low, estimate.high} & set(estimate.bounds)
    return bool(ends - {estimate.value} - ({1.0} if estimate.name == ALPHA else set()))


def _fits_poorly(series: SeriesFit) -> bool:
    data = np.array(series.observed)
    misfit = np.sum((data - series.fitted) ** 2)
    if misfit <= max((1 - LEAST_EXPLAINED) * np.sum((data - data.mean()) ** 2), RESOLUTION**2 * (data @ data)):
        return False
    # Flat or noisy data leave little to explain: the fit is at fault only if it misses by more than their scatter.
    return bool(misfit > np.sum(np.diff(data) ** 2))


def _inflation(series: SeriesFit) -> float:
    """Roughly how many residuals hold as much information as one independent one; 1 unless they come in runs."""
    residuals = np.array(series.residuals)
    if np.linalg.norm(np.subtract(series.observed, series.fitted)) <= RESOLUTION * np.linalg.norm(series.observed):
        return 1
    correlation = float(residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300))
    inflation = (1 + correlation) / (1 - correlation)
    if series.target == CUMULATIVE:
        return max(inflation, len(residuals))
    return inflation if correlation > max(0.3, 2 / math.sqrt(len(residuals))) else 1


def _listed(estimates: list[Estimate]) -> str:
    *most, last = (estimate.symbol for estimate in estimates)
    return f"{', '.join(most)} and {last}" if most else last
