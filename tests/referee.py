"""An independent judgement of an analysis, by SciPy alone: long runs at α = 1, and a search from many starts."""

import warnings

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import null_space
from scipy.optimize import root

HORIZON = 40_000
STARTS = 60


def faults(epidemic, analysis):
    """What is wrong with `analysis`, in words; empty if nothing is."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        referee = _Referee(epidemic, analysis)
        return [*referee.on_the_equilibria(), *referee.on_the_runs()]


class _Referee:
    def __init__(self, epidemic, analysis):
        self.analysis, self.f = analysis, epidemic.rates()
        self.names = epidemic.kept
        self.start = np.array([epidemic.start[name] for name in self.names])
        self.ill = np.isin(self.names, epidemic.infected)
        self.size, self.rng = self.start.sum(), np.random.default_rng(0)
        samples = np.array([self.f(self.size * self.rng.random(len(self.names))) for _ in range(40)])
        self.laws = null_space(samples, 1e-11).T
        self.listed = [
            np.array([point.state[name] for name in self.names], dtype=float) for point in analysis.equilibria
        ]

    def near(self, state, tolerance):
        for point, other in zip(self.analysis.equilibria, self.listed, strict=True):
            if np.allclose(state, other, rtol=tolerance, atol=1e-9 * self.size) and point.kind == "endemic":
                return point
        return None

    def on_the_equilibria(self):
        for number, state in enumerate(self.listed):
            if not np.abs(self.f(state)).max() <= 1e-9 * self.size:
                yield f"{state} is no equilibrium"
            if any(np.allclose(state, other, rtol=1e-6, atol=0) for other in self.listed[:number]):
                yield f"{state} is listed twice"
            if state[self.ill].any() and not np.allclose(self.laws @ (state - self.start), 0, atol=1e-8 * self.size):
                yield f"{state} has another total than the start"
        for _ in range(STARTS):
            state = self.search()
            if state is not None and not self.near(state, 1e-4):
                yield f"{state} was missed"
                return

    def search(self):
        """Levenberg and Marquardt's method on square roots, which lets a compartment be 0 and keeps it from less."""

        def residuals(roots):
            state = self.size * roots**2
            return np.concatenate([self.f(state), self.laws @ (state - self.start)]) / self.size

        guess = self.rng.dirichlet(np.full(len(self.start), 0.7)) * np.where(self.ill, 10 ** self.rng.uniform(-3, 0), 1)
        found = root(residuals, np.sqrt(guess), method="lm", options={"xtol": 1e-14, "ftol": 1e-14, "maxiter": 600})
        # The method only creeps up on a compartment that is empty, so it is emptied, and the rest solved again.
        there = found.x**2 > 1e-7
        found = root(lambda roots: residuals(roots * there), found.x * there, method="lm", options={"maxiter": 200})
        state = self.size * (found.x * there) ** 2
        level = state[self.ill].sum() / self.size
        return state if level > 1e-6 and np.abs(found.fun).max() < 1e-10 * level else None

    def run(self, start):
        """The later half. The infected are followed in logarithms, so that no trough is lost."""

        def rates(_, values):
            state = np.where(self.ill, np.exp(np.clip(values, -600, 50)), values)
            return self.f(state) / np.where(self.ill, state, 1)

        first = np.where(self.ill, np.log(np.maximum(start, 1e-13 * self.size)), start)
        times = np.append(0, np.linspace(HORIZON / 2, HORIZON, 1500))
        allowed = np.where(self.ill, 1e-8, 1e-11 * self.size)
        path, report = odeint(
            rates, first, times, rtol=1e-8, atol=allowed, mxstep=60_000, tfirst=True, full_output=True
        )
        return np.where(self.ill, np.exp(path), path)[1:] if report["message"].endswith("successful.") else None

    def outbreak(self, share):
        state = np.array([self.analysis.disease_free[name] for name in self.names])
        moved = np.zeros_like(state)
        for group in (~np.isin(self.names, ["U", "W"]), np.isin(self.names, ["U", "W"])):
            if group.any():
                moved[group & self.ill] = state[group].sum() / (group & self.ill).sum()
        return (1 - share) * state + share * moved

    def on_the_runs(self):
        analysis, words = self.analysis, self.analysis.sentence
        lowest = min([point.level for point in analysis.endemic], default=self.size) / self.size
        small = min(1e-7, 1e-3 * lowest)
        for name, start in {"own": self.start, "small": self.outbreak(small), "large": self.outbreak(0.5)}.items():
            path = self.run(start)
            if path is None:
                continue
            level = path[:, self.ill].sum(axis=1) / self.size
            gone = level.max() < 1e-3 * small
            steady = not gone and np.ptp(level) < 1e-4 * level[-1]
            waves = not gone and np.ptp(level[750:]) > max(0.98 * np.ptp(level[:750]), 0.05 * level.max())
            waves &= np.count_nonzero(np.diff(np.sign(np.diff(level)))) > 4
            if steady and level[-1] > 1e-6 and not ((point := self.near(path[-1], 1e-2)) and point.stable):
                yield f"the {name} run rests at {path[-1]}, which is not listed as stable"
            should_go = analysis.regime == "disease-free" or (analysis.regime == "bistable" and name == "small")
            if (should_go or "burns out" in words) and (steady or waves):
                yield f"the {name} run persists, but: {words}"
            if analysis.regime == "endemic" and "burns out" not in words and gone and name == "small":
                yield f"the small outbreak dies out, but: {words}"
            if waves and not any(text in words for text in ("waves", "cannot settle")):
                yield f"the {name} run has waves, but: {words}"
            if steady and "and returns in waves" in words:
                yield f"the {name} run rests, but: {words}"
