"""The effective reproduction number R_t: the spectral radius of FV⁻¹, with the uninfected as they are at the time t.

As for R₀, the rates are linearised about no cases, so a saturation such as 1/(1 + cI) drops out. But the infected keep
their present numbers wherever they only stand for the size of a population: in a total such as N = S + I + R, and in
the susceptibles of a model that writes them as 1 − I. So the SIR model gives βS/(γN).

No equilibrium is needed, so R_t also exists for a model whose rates depend on time.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.expressions.tree import Expression, apply, map_names, named
from models.model import Model
from models.registry import is_shipped
from models.scenario import Scenario
from models.scope import TOTAL
from solvers.analysis.next_generation import R0Obstacle, check_assumptions, spectral_radius
from solvers.analysis.structure.classification import Roles, declared_roles, find_roles
from solvers.analysis.structure.reduced_system import split_new_infections
from solvers.arrays import Floats
from solvers.compiler.graph import Formulas, Node
from solvers.compiler.outputs import inputs_along
from solvers.compiler.system import FlowGraph
from solvers.integrate.run import Run

_PRESENT = " at present"  # after a name; the space keeps it apart from a model's own names


class _NextGeneration(NamedTuple):
    """Both formulas take a state without cases, the time, the inputs, a gain of 1, and then the present state."""

    matrices: Formulas  # F and V
    from_uninfected: Formulas  # the Jacobian of the infected with respect to the others


def has_effective_r(model: Model) -> bool:
    """Whether the model says who is infected, and by which flows."""
    return any(flow.infection for flow in model.flows) and not model.infected_readings


def effective_r(scenario: Scenario, run: Run) -> Floats | None:
    """Compute R_t along a run, with the parameters that its interventions and schedules set at each time.

    Returns
    -------
    ndarray of shape (n_times,), or None
        NaN at a time where the assumptions of the next-generation matrix fail, and None if they never hold.
    """
    if not has_effective_r(scenario.spec) or not len(run.t):
        return None
    order, values = np.argsort(run.t, kind="stable"), np.empty(len(run.t))
    times, states = run.t[order], run.y[: len(scenario.initial), order].T
    values[order] = effective_r_at(scenario, states, times, inputs_along(scenario, times))
    return None if np.isnan(values).all() else values


def effective_r_at(scenario: Scenario, states: Floats, times: Floats, inputs: Floats) -> Floats:
    """Compute R_t at several points.

    Parameters
    ----------
    scenario : Scenario
        Its own values decide which compartments and flows count, as they do for R₀.
    states : ndarray, shape (n_points, n_compartments)
    times : ndarray, shape (n_points,)
    inputs : ndarray, shape (n_points, n_inputs)
        In the order of the model's `input_names`.

    Returns
    -------
    ndarray, shape (n_points,)
        NaN where the assumptions of the next-generation matrix fail.
    """
    if is_shipped(model := scenario.spec):
        roles = declared_roles(model)
    else:
        own_inputs = np.array(list(scenario.inputs.values()), dtype=float)
        roles = find_roles(model, own_inputs, sum(map(abs, scenario.initial.values())))
    if not roles.infected:
        return np.full(len(times), np.nan)
    formulas = _compile(model, roles)
    uninfected = [name not in roles.infected for name in model.compartments]
    rows = np.concatenate([states * uninfected, times[:, None], inputs, np.ones((len(times), 1)), states], axis=1)
    with np.errstate(all="ignore"):
        F, V = formulas.matrices(rows).swapaxes(0, 1)
        defined = check_assumptions(F, V, formulas.from_uninfected(rows)) == R0Obstacle.NONE
        return spectral_radius(F, V, defined, r0_only=True)[0]


@lru_cache(maxsize=32)
def _compile(model: Model, roles: Roles) -> _NextGeneration:
    graph = FlowGraph(model, further=len(model.compartments))
    present = graph.names | {name: graph.gain + 1 + place for place, name in enumerate(model.compartments)}
    if TOTAL not in model.own_names:
        present[TOTAL] = graph.total(present[name] for name in model.counted)
    for name, tree in model.term_trees.items():
        present[name] = graph.build(tree, present)

    names: dict[str, Node] = graph.names | {name + _PRESENT: node for name, node in present.items()}
    names[TOTAL] = present[TOTAL] if TOTAL not in model.own_names else names[TOTAL]
    holder = _PopulationHolder(model, roles)
    for name, tree in model.term_trees.items():
        names[name] = graph.build(holder.hold(tree), names)
    # A rate that is itself a sum, such as Λ − I, is no population.
    graph.flows = [graph.build(holder.hold_within_summands(tree), names) for tree in model.rate_trees]

    flows, new_infections, transitions = split_new_infections(graph, roles)
    infected = [place for place, name in enumerate(model.compartments) if name in roles.infected]
    others = [place for place in graph.states if place not in infected]
    f_and_v = [graph.jacobian([nodes[i] for i in infected], infected) for nodes in (new_infections, transitions)]
    rates = graph.balances(flows)
    from_uninfected = graph.jacobian([rates[i] for i in infected], others)
    return _NextGeneration(graph.formulas(np.array(f_and_v)), graph.formulas(from_uninfected))


class _PopulationHolder:
    """Rewrites a formula so that its sums of people read the present state."""

    def __init__(self, model: Model, roles: Roles) -> None:
        self._model, self._infected = model, set(roles.infected)
        self._terms: Mapping[str, Expression] = model.term_trees

    def hold(self, tree: Expression) -> Expression:
        if tree.op in ("add", "sub") and self._is_population(tree):
            return map_names(tree, lambda leaf: named(leaf.name + _PRESENT))
        return apply(tree.op, *map(self.hold, tree.args)) if tree.args else tree

    def hold_within_summands(self, tree: Expression) -> Expression:
        if tree.op in ("add", "sub", "neg"):
            return apply(tree.op, *map(self.hold_within_summands, tree.args))
        return self.hold(tree)

    def _is_population(self, tree: Expression) -> bool:
        """Whether a sum adds the infected to uninfected people, or takes them from something free of infection."""
        summands = list(self._summands(tree, 1))
        cases = [(sign, part) for sign, part in summands if self._depends_on_infected(part)]
        rest = [part for _, part in summands if not self._depends_on_infected(part)]
        if not cases or not rest or not all(self._is_linear_in_people(part) for _, part in cases):
            return False
        adds_to_people = any(part.name in self._model.compartments for part in rest)
        return adds_to_people or all(sign < 0 for sign, _ in cases)

    def _summands(self, tree: Expression, sign: int) -> Iterator[tuple[int, Expression]]:
        if tree.op in ("add", "sub"):
            for place, argument in enumerate(tree.args):
                yield from self._summands(argument, -sign if place and tree.op == "sub" else sign)
        elif tree.name in self._terms and not self._is_total(tree):
            yield from self._summands(self._terms[tree.name], sign)
        else:
            yield sign, tree

    def _is_total(self, tree: Expression) -> bool:
        """Whether it is a sum of people that is held already, and so does not vary with a few cases."""
        if tree.name in self._terms:
            tree = self._terms[tree.name]
        return tree.op in ("add", "sub") and self._is_population(tree)

    def _depends_on_infected(self, tree: Expression) -> bool:
        return not self._is_total(tree) and not self._infected.isdisjoint(self._model.names_behind(tree))

    def _is_linear_in_people(self, tree: Expression) -> bool:
        """Whether it is a compartment or a sum of such, perhaps weighted or as a share: I, qI or (I + R)/N."""
        if tree.name in self._terms:
            return self._is_linear_in_people(self._terms[tree.name])
        varying = [argument for argument in tree.args if self._depends_on_infected(argument)]
        if tree.op in ("add", "sub"):
            return all(map(self._is_linear_in_people, varying))
        is_scaled = (tree.op == "mul" and len(varying) == 1) or (tree.op == "div" and varying == [tree.args[0]])
        return tree.name in self._model.compartments or (is_scaled and self._is_linear_in_people(varying[0]))
