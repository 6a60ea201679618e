"""The plain data of an analysis.

`wording` puts these findings into words, and `results.Analysis` is the findings together with those words and with
what else is computed from them on demand.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal

from models.scenario import Scenario


class LongRunBehaviour(StrEnum):
    """What the disease does in a long run. Each value is a phrase for the sentences that users read."""

    FADES = "dies out"
    SETTLES = "settles endemic"
    WAVES = "returns in waves"
    PERSISTS = "persists without settling"
    EXPLODES = "grows without bound"
    EXTINCTION = "takes the population with it"
    FAILS = "cannot be solved"
    UNCLEAR = "unclear"


LASTING = frozenset({LongRunBehaviour.WAVES, LongRunBehaviour.PERSISTS, LongRunBehaviour.EXPLODES})


@dataclass(frozen=True)
class Equilibrium:
    """One equilibrium of a model, with its stability under the scenario's fractional derivative.

    Attributes
    ----------
    kind : {"disease-free", "endemic"}
    state : dict
        The amount in each compartment. It is None for a counter, which never comes to rest.
    eigenvalues : tuple of complex
        Those of the Jacobian, in order of their real parts, without the zero that each conserved total causes. Under
        Caputo's derivative, each row of the Jacobian is first scaled by τ^(1 − αᵢ).
    critical_alpha : float
        The common order below which the equilibrium is stable. It is above 1 if it is stable at every order.
    verdict : {"stable", "marginal", "unstable", "unknown", "artefact"}
        The stability at the scenario's own orders. "unknown" means that the Jacobian is not finite, and "artefact" that
        the equilibrium looks stable only because of the operator, though a real eigenvalue is positive.
    level : float
        The infected total.
    growth : float
        The growth rate of the population, at an equilibrium of shares. Otherwise it is 0.

    Examples
    --------
    >>> from models import Scenario
    >>> from models.registry import default_model_id
    >>> from solvers import analyze
    >>> point = analyze(Scenario.from_dict({"model": default_model_id()})).endemic[-1]
    >>> point.verdict, round(point.level, 3)
    ('stable', 0.191)
    """

    kind: Literal["disease-free", "endemic"]
    state: dict[str, float | None]
    eigenvalues: tuple[complex, ...]
    critical_alpha: float
    verdict: str
    level: float = 0
    growth: float = 0

    @property
    def amounts(self) -> dict[str, float]:
        """The state without its counters."""
        return {name: value for name, value in self.state.items() if value is not None}

    @property
    def stable(self) -> bool:
        """Whether the verdict is "stable"."""
        return self.verdict == "stable"

    def to_dict(self) -> dict[str, Any]:
        """Convert to plain JSON values. Each eigenvalue becomes a pair of its real and imaginary parts."""
        return {
            "kind": self.kind,
            "state": dict(self.state),
            "eigenvalues": [[value.real, value.imag] for value in self.eigenvalues],
            "critical_alpha": finite_or_none(self.critical_alpha),
            "stable": self.stable,
            "verdict": self.verdict,
        }


@dataclass(frozen=True)
class Findings:
    """The fields of `results.Analysis`, whose docstring describes them."""

    scenario: Scenario
    R0: float | None
    R_C: float | None
    R_C_source: Literal["formula", "fold"] | None
    R_C_condition: float | None
    regime: str | None
    equilibria: tuple[Equilibrium, ...]
    F: list[list[float]]
    V: list[list[float]]
    conserved: tuple[tuple[str, ...], ...]
    isolated: bool
    complete: bool
    notes: tuple[str, ...]
    infected: tuple[str, ...] = ()
    counters: tuple[str, ...] = ()
    disease_free: dict[str, float] | None = None
    basis: Literal["equilibrium", "shares", "start"] = "equilibrium"
    drift: int = 0
    nonlinear: bool = False
    takes_off: bool | None = None
    fates: tuple[LongRunBehaviour, ...] = ()
    lingers: bool = False
    doubt: str = ""
    R_C_along: str | None = None
    proportions: tuple[tuple[str, ...], ...] = ()
    settles_at: tuple[dict[str, float], ...] | None = None

    @property
    def endemic(self) -> list[Equilibrium]:
        """The endemic equilibria, in order of their infected total."""
        return [point for point in self.equilibria if point.kind == "endemic"]


def finite_or_none(value: float | None) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(value) if value is not None and math.isfinite(value) else None
