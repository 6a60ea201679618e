"""Is there memory in these data? The answer, and the explanation that won."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from models.numbers import rounded
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import ALPHA, CHANGE_FACTOR, CHANGE_TIME
from solvers.fit.posing.rivals import RivalName
from solvers.fit.reporting.contest import Contest
from solvers.fit.reporting.result import Memory
from solvers.fit.searching.study import Study

CLEARLY = 0.999  # a date is picked from many, so a change must beat the plain model by more than the usual margin
AS_GOOD = 2  # in AIC


class Verdict(NamedTuple):
    """`winner` is `memory`, a rival's name, or None where no explanation stands out.

    The fit that was asked for is `outdone` if the winner has something that the data clearly call for.
    """

    memory: Memory
    text: str
    winner: str | None = None
    outdone: bool = False


def judge_memory(study: Study, contest: Contest) -> Verdict:
    problem, best, rivals = study.problem, contest.best, contest.rivals
    if ALPHA not in problem.names:
        orders = problem.scenario.orders[: 1 if problem.scenario.common_order else None]
        held = ", ".join(map(rounded, orders))
        return Verdict("not tested", f"α was held at {held}, so this fit does not test for memory.")
    if obstacle := _obstacle(study, contest):
        return _undecided(obstacle)
    classical, alpha = rivals["classical"], rounded(best.values[ALPHA], 3)
    models = [best, *(rival for name, rival in rivals.items() if name != "mean")]
    if "mean" in rivals and not any(contest.beats(model, rivals["mean"]) for model in models):
        if rivals["mean"].aic < min(best.aic, classical.aic):
            return _undecided("the plain mean fits these data better than the model, with or without memory", "mean")
        return _undecided("the model, with or without memory, does not clearly beat the plain mean", "mean")
    if all(map(contest.misfits, models)):
        return _undecided("the model does not follow the data, with or without memory")
    standing = {name: rival for name, rival in rivals.items() if not contest.gives_way(rival)}
    within = classical.loss <= study.cutoff
    further = [name for name in standing if name not in ("classical", "mean")]
    if within or "classical" in standing:
        further = [name for name in further if contest.beats(rivals[name], classical, CLEARLY)]
        if not further and within:
            reason = "the best fit has α = 1" if best.values[ALPHA] == 1 else "the data are consistent with α = 1"
            return Verdict("not supported", f"Memory is not supported: {reason}.", "classical")
        if not further:
            noise = "errors that come in runs, or that grow with the values, can explain"
            return _undecided(f"α = {alpha} fits better than α = 1, but by no more than {noise}")
    if further:
        name = _simplest(contest, further)
        cause, lead = explanation(problem, name, rivals[name].values), best.aic - rivals[name].aic
        if lead < -AS_GOOD:
            return _undecided(f"α = {alpha} fits best, but {cause} comes too close to be ruled out")
        outdone = lead > AS_GOOD and contest.beats(rivals[name], classical, CLEARLY)
        text = f"{cause} explains these data {'better than' if lead > AS_GOOD else 'as well as'} memory does"
        return Verdict("not supported", f"Memory is not supported: {text}.", name, outdone)
    if standing or contest.misfits(best):
        return _undecided("the model with memory does not follow the data")
    if not problem.rivals:
        return _undecided(f"α = {alpha} fits better than α = 1, but the memoryless rivals were not fitted")
    text = (
        f"Memory is supported: α = {alpha} fits significantly better than each of the {len(rivals)} rivals without "
        "memory. A lower α can still stand in for something that none of them has."
    )
    if close := [name for name, rival in rivals.items() if not contest.beats(best, rival)]:
        name = min(close, key=lambda each: rivals[each].aic)
        text = (
            f"Memory is supported, narrowly: α = {alpha} fits significantly better than α = 1, and "
            f"{explanation(problem, name, rivals[name].values)} does about as well only with more fitted quantities. "
            "Check that no such change took place."
        )
    return Verdict("supported", text, "memory")


def on_the_operator(problem: FitProblem) -> str:
    """To follow the verdict, where "memory" is not Caputo's."""
    operator = problem.scenario.operator
    if operator.is_caputo:
        return ""
    if operator.has_long_memory:
        return f" The derivative is {operator.label}."
    return f" The derivative is {operator.label}, which has no long memory: here “memory” only means an α below 1."


def _simplest(contest: Contest, names: Sequence[RivalName]) -> RivalName:
    """Of the rivals well ahead of memory, the one with fewest quantities that the best does not beat."""
    rivals = contest.rivals
    first = min(names, key=lambda name: rivals[name].aic)
    ahead = [name for name in names if rivals[name].aic < contest.best.aic - AS_GOOD]
    level = [name for name in ahead if not contest.beats(rivals[first], rivals[name])]
    return min(level, key=lambda name: len(rivals[name].values), default=first)


def explanation(problem: FitProblem, name: RivalName, values: Mapping[str, float]) -> str:
    """A rival in words, as the subject of a sentence."""
    if name not in ("sudden change", "gradual change"):
        return {"classical": "the model as it is", "background": "a constant background"}.get(name, "the plain mean")
    time, unit = values[CHANGE_TIME], problem.scenario.spec.time_unit
    when = f"{unit} {rounded(round(time)) if problem.times[-1] >= 20 else rounded(time, 2)}"
    if problem.origin is not None:
        when += f" ({problem.date_of(time)})"
    way = "fall" if values[CHANGE_FACTOR] < 1 else "rise"
    return f"a {'gradual ' * (name == 'gradual change')}{way} in transmission near {when}"


def _undecided(reason: str, winner: str | None = None) -> Verdict:
    return Verdict("undecided", f"This fit cannot say whether memory is supported: {reason}.", winner)


def _obstacle(study: Study, contest: Contest) -> str | None:
    if not study.compared:
        return "the search did not finish"
    if study.classical is None:
        return "the classical model could not be solved"
    if missing := [name for name in study.rivals.objectives if name not in contest.rivals]:
        return f"the rival with a {missing[0]} could not be solved"
    # A search that is still creeping on cannot undo a rival's clear win.
    outdone = any(contest.beats(rival, contest.best, CLEARLY) for rival in contest.rivals.values())
    if not (outdone or (study.best and study.best.converged and study.classical.converged)):
        return "the search did not converge"
    return None
