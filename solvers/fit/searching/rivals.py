"""The search for each memoryless rival's best fit. A date has many valleys, so it is tried from several."""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.arrays import Floats
from solvers.fit.posing.quantities import CHANGE_DURATION, CHANGE_FACTOR, CHANGE_TIME
from solvers.fit.posing.rivals import RivalName, rival_problems
from solvers.fit.scoring.objective import Objective
from solvers.fit.searching.progress import Outcome, loss_of
from solvers.fit.searching.search import Searches

DATES = (0.12, 0.3, 0.5, 0.72)  # as shares of the data's span; the peak is tried too
FACTORS = (0.4, 0.9, 1.5)
GLANCE = 10  # evaluations that show whether a start leads anywhere
_STAGES = {
    "background": "Fitting a rival: a constant background",
    "sudden change": "Fitting a rival: a sudden change in transmission",
    "gradual change": "Fitting a rival: a gradual change in transmission",
}


class Rivals:
    """`outcomes` has the best fit so far of each rival that has been searched."""

    def __init__(self, searches: Searches) -> None:
        self._searches = searches
        main = searches.objective
        self.objectives = {name: main.sibling(problem) for name, problem in rival_problems(main.problem).items()}
        self.outcomes: dict[RivalName, Outcome] = {}
        self.finished = not self.objectives

    def search(self, bases: Sequence[Floats]) -> Iterator[str]:
        """Yields the name of each stage before it. `bases` are values of the main fit's quantities to start from."""
        for name, objective in self.objectives.items():
            yield _STAGES[name]
            if name == "background":
                starts = [self._start(objective, base) for base in bases]
            else:
                starts = self._dated_starts(name, objective, bases)
            glances = sorted((self._run(name, start, GLANCE) for start in starts), key=loss_of)
            for glance in glances[:2]:
                self._run(name, np.array(glance.point))
        if {"sudden change", "gradual change"} <= self.outcomes.keys():
            # The smooth curve has fewer valleys, so it may have found a date that the step missed.
            self._run("sudden change", np.array(self.outcomes["gradual change"].point[:-1]))
        for name, outcome in list(self.outcomes.items()):
            self._run(name, np.array(outcome.point))
        self.finished = True

    def _dated_starts(self, name: RivalName, objective: Objective, bases: Sequence[Floats]) -> list[Floats]:
        times = objective.readings.each[0].times
        peak = float(times[objective.readings.split(objective.loss.data)[0].argmax()])
        dates = [float(times[0] + share * (times[-1] - times[0])) for share in DATES]
        starts = [self._start(objective, base, {CHANGE_TIME: peak, CHANGE_FACTOR: FACTORS[0]}) for base in bases]
        if name == "gradual change" and "sudden change" in self.outcomes:
            step, span = np.array(self.outcomes["sudden change"].point), float(times[-1] - times[0])
            starts = [*starts[-1:], *(self._start(objective, step, {CHANGE_DURATION: span / n}) for n in (20, 3))]
            dates = dates[1::2]
        for date in dates:
            trials = [self._start(objective, bases[0], {CHANGE_TIME: date, CHANGE_FACTOR: each}) for each in FACTORS]
            tried = [self._searches.run(trial, [], True, objective=objective) for trial in trials]
            starts.append(np.array(min(tried, key=loss_of).point))
        return starts

    def _start(self, objective: Objective, base: Floats, values: dict[str, float] | None = None) -> Floats:
        start = objective.axes.given.copy()
        start[: len(base)] = base
        for name, value in (values or {}).items():
            start[objective.problem.names.index(name)] = value
        return np.clip(start, objective.axes.low, objective.axes.high)

    def _run(self, name: RivalName, start: Floats, patience: int | None = None) -> Outcome:
        objective = self.objectives[name]
        moving = [index for index in range(len(start)) if index != objective.problem.alpha_index]
        outcome = self._searches.run(start, moving, True, objective=objective, patience=patience)
        if loss_of(outcome) < loss_of(self.outcomes.get(name)):
            self.outcomes[name] = outcome
        return outcome
