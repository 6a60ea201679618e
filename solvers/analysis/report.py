"""Everything about one scenario's equilibria and thresholds."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, cast

import numpy as np

from models.errors import InputError
from models.scenario import Scenario
from solvers.analysis import stability
from solvers.analysis.disease_free import DiseaseFree, find_disease_free
from solvers.analysis.endemic import follow_branch, search_equilibria
from solvers.analysis.structure import structure_of
from solvers.analysis.threshold import REGIMES, UNDEFINED, critical_r0, formula_holds, formula_values, regimes
from solvers.arrays import Floats

FORCED = "a rate depends on time t, so the model has no equilibria, R₀ or R_C"

_UNEQUAL = (
    "Unequal orders break the population balance: what leaves one compartment is not what enters the next, "
    "so the total can drift."
)
_UNEQUAL_CONSERVED = "The equilibria are those for the start’s total, but the run may settle at another total."
_NOT_ISOLATED = "The equilibria are not isolated: they form a continuum, and the start decides where a run ends."
_UNSURE = "The search cannot be sure that it found every equilibrium of this model."
_NO_STATE = "The model has no disease-free equilibrium at these values, so R₀ is not defined."
_NO_INFECTION = "No flow is marked as a new infection, so R₀ is not defined."
_STALE_FORMULA = "The file’s formula for R_C disagrees with the model’s flows, so it is not used."


@dataclass(frozen=True)
class Equilibrium:
    """`critical_alpha` is the common order below which it is stable; `verdict` is for the scenario's own orders."""

    kind: Literal["disease-free", "endemic"]
    state: dict[str, float]
    eigenvalues: tuple[complex, ...]
    critical_alpha: float
    verdict: str

    @property
    def stable(self) -> bool:
        return self.verdict == "stable"

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "state": dict(self.state),
            "eigenvalues": [[value.real, value.imag] for value in self.eigenvalues],
            "critical_alpha": _finite(self.critical_alpha),
            "stable": self.stable,
            "verdict": self.verdict,
        }


@dataclass(frozen=True)
class Analysis:
    """R0 and `regime` are None without a disease-free state; R_C is None where the threshold is 1."""

    scenario: Scenario
    R0: float | None
    R_C: float | None
    R_C_source: Literal["formula", "fold"] | None
    R_C_condition: float | None  # the formula gives a threshold only where this is positive
    regime: str | None
    equilibria: tuple[Equilibrium, ...]
    F: list[list[float]]
    V: list[list[float]]
    conserved: tuple[tuple[str, ...], ...]
    isolated: bool
    complete: bool
    notes: tuple[str, ...]

    @cached_property
    def sensitivity(self) -> dict[str, float]:
        """For each parameter p, the index (p/R₀)·∂R₀/∂p. Empty where R₀ is 0 or undefined."""
        if not self.R0 or math.isinf(self.R0):
            return {}
        count, step = len(self.scenario.parameters), 1e-5
        nudges = 1 + step * np.vstack([np.eye(count), -np.eye(count)])
        r0 = disease_free_for(self.scenario, parameter_row(self.scenario) * nudges).r0
        # A nudge can leave the model's own domain, as when it parts births from deaths; the index is then NaN.
        indices = np.round((r0[:count] - r0[count:]) / (2 * step * self.R0), 9) + 0.0
        return dict(zip(self.scenario.parameters, indices.tolist(), strict=True))

    def detached(self) -> Self:
        """A copy for a cache, which must not hold a user's model. `dataclasses.replace` gives it a scenario again."""
        return replace(self, scenario=cast(Scenario, None))

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values; what is undefined or infinite is None."""
        return {
            "scenario": self.scenario.to_dict(),
            "R0": _finite(self.R0),
            "R_C": self.R_C,
            "R_C_source": self.R_C_source,
            "regime": self.regime,
            "equilibria": [equilibrium.to_dict() for equilibrium in self.equilibria],
            "sensitivity": {name: _finite(index) for name, index in self.sensitivity.items()},
            "next_generation": {
                "compartments": list(self.scenario.spec.infected),
                "F": [[_finite(value) for value in row] for row in self.F],
                "V": [[_finite(value) for value in row] for row in self.V],
            },
            "conserved": [list(group) for group in self.conserved],
            "isolated": self.isolated,
            "complete": self.complete,
            "notes": list(self.notes),
        }


def analyze(scenario: Scenario) -> Analysis:
    """Thresholds, equilibria and their stability at the scenario's own parameters, without its interventions."""
    base = disease_free_for(scenario, parameter_row(scenario))
    structure, model = base.structure, scenario.spec
    endemic = follow_branch(base)
    states = list(base.states[base.exists]) + list(endemic.states[0, : endemic.counts[0]])
    judged = _judge(scenario, base, states)
    isolated = not (base.exists[0] and judged.singular[0] and _has_flat_direction(base))
    complete = structure.one_branch and bool(endemic.followed[0] or (not isolated and math.isfinite(base.r0[0])))
    if not complete and (more := search_equilibria(base, states)):
        states = sorted(states + more, key=lambda state: state[structure.infected].sum())
        judged = _judge(scenario, base, states)
    equilibria = tuple(_equilibrium(scenario, states, judged, row) for row in range(len(states)))
    regime = regimes(base.r0, np.array([any(point.kind == "endemic" for point in equilibria)]))[0]
    r_c = _finite(critical_r0(base, endemic)[0])
    groups: dict[int, tuple[str, ...]] = {}
    for name, group, kept in zip(scenario.initial, structure.groups.tolist(), base.conserved[0].tolist(), strict=True):
        if kept:
            groups[group] = (*groups.get(group, ()), name)
    conserved = tuple(groups.values())
    notes = {
        _UNEQUAL: scenario.common_order is None,
        _UNEQUAL_CONSERVED: scenario.common_order is None and bool(conserved),
        _NOT_ISOLATED: not isolated,
        _NO_STATE: not base.exists[0],
        _NO_INFECTION: base.exists[0] and not any(flow.infection for flow in model.flows),
        _UNSURE: not complete,
        _STALE_FORMULA: model.threshold is not None and not formula_holds(model),
    }
    return Analysis(
        scenario=scenario,
        R0=None if regime == UNDEFINED else float(base.r0[0]),
        R_C=r_c,
        R_C_source=None if r_c is None else "formula" if formula_holds(model) else "fold",
        R_C_condition=_finite(formula_values(base)[0, 1]) if formula_holds(model) else None,
        regime=None if regime == UNDEFINED else REGIMES[regime],
        equilibria=equilibria,
        F=(base.new_infections[0] + 0.0).tolist() if base.exists[0] else [],
        V=(base.transitions[0] + 0.0).tolist() if base.exists[0] else [],
        conserved=conserved,
        isolated=isolated,
        complete=complete,
        notes=tuple(note for note, applies in notes.items() if applies),
    )


def parameter_row(scenario: Scenario) -> Floats:
    return np.array([list(scenario.parameters.values())], dtype=float)


def disease_free_for(scenario: Scenario, parameters: Floats) -> DiseaseFree:
    """The scenario's model and start with other rows of parameters."""
    if scenario.spec.is_forced:
        raise InputError("model" if scenario.model else "definition", FORCED)
    return find_disease_free(structure_of(scenario.spec), parameters, np.array(list(scenario.initial.values())))


def _judge(scenario: Scenario, base: DiseaseFree, states: list[Floats]) -> stability.Stability:
    rows = np.zeros(len(states), dtype=np.int64)
    stacked = np.array(states).reshape(len(states), len(scenario.initial))
    return stability.stability_at(base, rows, stacked, np.array([scenario.orders])[rows], scenario.tau)


def _has_flat_direction(base: DiseaseFree) -> bool:
    """Whether the disease-free state can move without any flow answering, other than by changing a conserved total."""
    structure, healthy = base.structure, ~base.structure.infected
    block = structure.jacobian(structure.inputs(base.states, base.parameters))[0][healthy][:, healthy]
    if not block.size or not np.isfinite(block).all():
        return False
    sizes = np.linalg.svd(block, compute_uv=False)
    return bool((sizes <= 1e-14 * sizes[0]).sum() > len(set(structure.groups[base.conserved[0] & healthy])))


def _equilibrium(scenario: Scenario, states: list[Floats], judged: stability.Stability, row: int) -> Equilibrium:
    state = dict(zip(scenario.initial, states[row].tolist(), strict=True))
    eigenvalues = [value for value in judged.eigenvalues[row].tolist() if not math.isnan(value.real)]
    return Equilibrium(
        kind="endemic" if any(state[name] > 0 for name in scenario.spec.infected) else "disease-free",
        state=state,
        eigenvalues=tuple(sorted(eigenvalues, key=lambda value: (value.real, value.imag))),
        critical_alpha=float(judged.critical_alpha[row]),
        verdict=stability.VERDICTS[judged.verdicts[row]],
    )


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
