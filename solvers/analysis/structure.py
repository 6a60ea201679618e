"""What the analysis derives once from a model's flows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.model import Model
from models.registry import is_shipped
from solvers.arrays import Booleans, Floats, Integers
from solvers.program.graph import Formulas
from solvers.program.system import FlowGraph


@dataclass(frozen=True, eq=False)
class Structure:
    """Formulas take rows of `inputs`. In all of them, the input `gain` multiplies every flow of new infections."""

    model: Model
    infected: Booleans
    # Compartments that flows connect share a number; the total of each such group may be conserved.
    groups: Integers
    together: Booleans  # whether two compartments are in one group
    probes: Floats  # two unremarkable states of a population near 1
    susceptible: Booleans
    # The kernels' program: setup, rates, slopes, registers, and where f and its derivatives end up.
    code: tuple[Integers, Integers, Floats, Integers]
    slope_at: dict[int, Integers]  # by the free input: [∂f/∂y, ∂f/∂input]
    gain: int
    transmission: int | None
    rates: Formulas  # f, the gross flow through each compartment, and new infections
    infected_rates: Formulas  # f of the infected compartments
    jacobian: Formulas
    next_generation: Formulas  # F and V
    threshold: Formulas | None  # the file's R_C and its condition
    one_branch: bool  # whether every endemic state must lie on the branch that leaves the disease-free state

    def inputs(self, states: Floats, parameters: Floats) -> Floats:
        rows = np.zeros((len(parameters), self.gain + 1))
        rows[:, : states.shape[1]] = states
        rows[:, states.shape[1] + 1 : self.gain] = parameters
        rows[:, self.gain] = 1
        return rows


@lru_cache(maxsize=32)
def structure_of(model: Model) -> Structure:
    graph = FlowGraph(model)
    names = list(model.compartments)
    infected = [names.index(name) for name in model.infected]
    healthy = [index for index in graph.states if index not in infected]
    marked = list(zip(graph.flows, model.flows, strict=True))
    flows = [graph.apply("mul", node, graph.gain) if flow.infection else node for node, flow in marked]
    rates = graph.balances(flows)
    gross = [graph.apply("add", *pair) for pair in zip(graph.inflows(flows), graph.outflows(flows), strict=True)]
    jacobian = graph.jacobian(rates, graph.states)

    transmission = graph.names[model.transmission] if model.transmission else None
    free = [graph.gain] if transmission is None else [graph.gain, transmission]
    slope_at = {by: np.column_stack([jacobian, graph.jacobian(rates, [by])]) for by in free}
    outputs = [*rates, *(node for slopes in slope_at.values() for node in slopes.ravel().tolist())]
    setup, step = graph.staged_code([*graph.states, *free], outputs)

    new = graph.infection_inflows()
    gains = graph.inflows([graph.zero if flow.infection else node for node, flow in marked])
    transfers = [graph.apply("sub", *pair) for pair in zip(graph.outflows(graph.flows), gains, strict=True)]
    matrices = [graph.jacobian([nodes[index] for index in infected], infected) for nodes in (new, transfers)]
    groups = _connected_groups(model)
    sources = {flow.source for flow in model.flows if flow.infection}
    # With one infected compartment and the rest linear, each level of infection fixes the whole state.
    linear = not any(graph.depends(node, healthy) for node in jacobian[:, healthy].ravel().tolist())
    return Structure(
        model=model,
        infected=np.isin(graph.states, infected),
        groups=groups,
        together=groups[:, None] == groups,
        probes=np.array(
            [phase * (1.5 + np.sin(phase * np.arange(1, len(names) + 1))) / len(names) for phase in (1, 2.3)]
        ),
        susceptible=np.array([name in sources and name not in model.infected for name in names]),
        code=(setup, step, graph.registers(), np.array(rates, dtype=np.int64)),
        slope_at=slope_at,
        gain=graph.gain,
        transmission=transmission,
        rates=graph.formulas(np.array([rates, gross, new])),
        infected_rates=graph.formulas(np.array(rates)[infected]),
        jacobian=graph.formulas(jacobian),
        next_generation=graph.formulas(np.array(matrices)),
        threshold=_threshold(graph),
        # The shipped models are checked against their polynomials' roots in the tests.
        one_branch=is_shipped(model) or (len(infected) == 1 and linear),
    )


def _connected_groups(model: Model) -> Integers:
    names = list(model.compartments)
    groups = np.arange(len(names), dtype=np.int64)
    transfers = [(names.index(f.source), names.index(f.target)) for f in model.flows if f.source and f.target]
    for source, target in transfers:
        groups[groups == groups[target]] = groups[source]
    # A model written as bare equations has no transfers, but its grand total may still be conserved.
    return groups if transfers else np.zeros_like(groups)


def _threshold(graph: FlowGraph) -> Formulas | None:
    if graph.model.threshold_trees is None:
        return None
    terms, formula, condition = graph.model.threshold_trees
    names = dict(graph.names)
    for name, tree in terms.items():
        names[name] = graph.build(tree, names)
    return graph.formulas([graph.build(formula, names), graph.build(condition, names)])
