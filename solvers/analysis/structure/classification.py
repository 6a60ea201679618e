"""Classification of a model's compartments and flows by their epidemiological roles.

A model file marks only the infected compartments and the new infections. The analysis must also know who is
susceptible, which compartments merely count, and which can be empty together. For a user's model this is found by
probing the rates. It can differ with the parameters, because a rate of 0 removes a flow.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.model import Model
from solvers.analysis.structure.probing import CANCELLATION, Probe
from solvers.arrays import Booleans, Floats

MAX_FACES = 40  # each face is searched for equilibria, and their number can double with every compartment

_OFF_ROUND = 0.99  # keeps a rounded parameter away from exactly 1, which is a case of its own
_STAGGER = 1e-3  # keeps rounded parameters unequal, or a difference of two would vanish
_ROUNDING = 1e-12  # the relative difference below which two rates or two Jacobians are the same
_SAME_FLOW = 1e-14  # the relative difference below which a loss and a gain are one transfer
_TRACE = 1e-12  # the infected are scaled by this to see a flow's leading order in them
_LINEAR_RATIO = 2.001  # twice the infected give at most this many times a loss that is of first order in them
_WORDS_FOR_THE_DEAD = ("death", "dead", "died", "deceased", "fatal", "cumul")

Names = tuple[str, ...]


@dataclass(frozen=True)
class Roles:
    """The part that each compartment and each flow plays. Flows are given by their index in the model.

    Attributes
    ----------
    kept : Names
        All compartments but the `empty` ones and the counters, which feed nothing back and never come to rest.
    infected : Names
        The infected compartments, without those whose members stay for good and infect nobody.
    infections : tuple of int
        The flows that count in F: the marked ones, and any other by which the infected infect the uninfected.
    contagions : tuple of int
        The infections, and also reinfections of the infected, whether they are marked or not.
    lossy : tuple of int
        The marked flows that have a loss written into them, as βSI − γI has.
    susceptible : Names
        The uninfected compartments from which infections draw.
    post_infection : Names
        The uninfected compartments that are reached only by way of infection, such as the recovered.
    groups : tuple of Names
        The sets of compartments between which individuals move, such as hosts and vectors.
    transfers : tuple of pairs of str
        The source and the target of each flow that moves individuals, also where it is written as a loss and a gain.
    empty : Names
        The compartments that are held at 0, because nothing fills them from the start.
    faces : tuple of Names
        The invariant faces of the state space: each set of compartments that can be the only ones not empty.
    scale_free : bool
        Whether f is homogeneous of degree 1, so that twice the population gives twice the flows, and the disease is
        transmitted at all.
    trusted : bool
        Whether this is a shipped model as declared. The tests check the equilibria of those against their
        polynomials, so they need no search.
    """

    kept: Names
    infected: Names
    infections: tuple[int, ...]
    contagions: tuple[int, ...]
    lossy: tuple[int, ...] = ()
    susceptible: Names = ()
    post_infection: Names = ()
    groups: tuple[Names, ...] = ()
    transfers: tuple[tuple[str, str], ...] = ()
    empty: Names = ()
    faces: tuple[Names, ...] = ()
    scale_free: bool = False
    trusted: bool = False


@lru_cache(maxsize=32)
def declared_roles(model: Model) -> Roles:
    """Read the roles from a shipped model's file, without probing."""
    names = tuple(model.compartments)
    marked = tuple(index for index, flow in enumerate(model.flows) if flow.infection)
    sources = {model.flows[index].source for index in marked}
    susceptible = tuple(name for name in names if name in sources and name not in model.infected)
    return Roles(
        kept=names,
        infected=model.infected,
        infections=marked,
        contagions=marked,
        susceptible=susceptible,
        post_infection=tuple(name for name in names if name not in (*susceptible, *model.infected)),
        groups=_connected_components(names, _transfers(model)),
        transfers=tuple(_transfers(model)),
        faces=(names,),
        trusted=True,
    )


def find_roles(model: Model, parameters: Floats, population: float, empty: Names = ()) -> Roles:
    """Find the roles by probing, for one set of parameters and a typical population.

    Roles depend on which values are 0 or 1, and hardly on the rest. The other values are rounded to half decades, so
    that dragging a slider mostly finds its answer in the cache.
    """
    return _probed_roles(model, empty, *map(_to_half_decade, (*parameters.tolist(), population)))


def never_filled(model: Model, parameters: Floats, population: float, occupied: Booleans) -> Names:
    """Find the compartments that stay empty from a start in `occupied`, even if every infection is brought in."""
    return _never_filled(model, occupied.tobytes(), *map(_to_half_decade, (*parameters.tolist(), population)))


@lru_cache(maxsize=256)
def _never_filled(model: Model, occupied: bytes, *values: float) -> Names:
    probe, names = _rounded_probe(model, values), list(model.compartments)
    flows = zip(model.flows, probe.active_flows(), strict=True)
    seeded = np.isin(names, [flow.target or "" for flow, active in flows if flow.infection and active])
    filled = _closure(probe, np.frombuffer(occupied, dtype=bool) | seeded, np.ones(len(names), dtype=bool))
    return tuple(name for name, is_filled in zip(names, filled, strict=True) if not is_filled)


def _to_half_decade(value: float) -> float:
    if value in (0, 1):
        return value
    return math.copysign(_OFF_ROUND, value) * 10 ** (math.floor(2 * math.log10(abs(value))) / 2)


def _rounded_probe(model: Model, values: tuple[float, ...], empty: Names = ()) -> Probe:
    """`values` are the rounded parameters, followed by the population."""
    parameters = np.array([value if value == 1 else value * (1 - _STAGGER * n) for n, value in enumerate(values[:-1])])
    return Probe(model, parameters, values[-1], empty)


@lru_cache(maxsize=256)
def _probed_roles(model: Model, empty: Names, *values: float) -> Roles:
    probe, names = _rounded_probe(model, values, empty), np.array(list(model.compartments))

    def named(mask: Booleans) -> Names:
        return tuple(names[mask].tolist())

    can_fill = ~np.isin(names, empty)
    marked_infected = np.isin(names, model.infected) & can_fill
    marked_flows = np.array([flow.infection for flow in model.flows])
    contagions = marked_flows | _unmarked_contagions(model, probe, marked_infected)
    from_uninfected = np.array([flow.source not in model.infected for flow in model.flows])
    infections = marked_flows | (contagions & from_uninfected & (marked_flows.any() or bool(empty)))

    infected = marked_infected & ~_inert_compartments(probe, marked_infected, infections)
    kept = ~_counters(probe.jacobians(), infected) & can_fill
    infected &= kept

    sources = np.isin(names, [flow.source or "" for flow, new in zip(model.flows, infections, strict=True) if new])
    if not sources.any():  # bare equations name no source, so take whatever raises the incidence
        sources = (probe.flow_jacobian(probe.states[0])[infections] > 0).any(axis=0)
    susceptible = kept & ~marked_infected & sources

    net, gross = probe.rates()
    homogeneous = np.abs(probe.rates(2.0)[0] - 2 * net) <= _ROUNDING * gross
    # Without any transmission most models are linear, and a share could grow just because the others leave sooner.
    is_switched_off = bool(contagions.any() and not (contagions & probe.active_flows()).any())

    transfers = _transfers(model) + _split_transfers(model, probe)
    links = [transfer for transfer in transfers if set(transfer) <= set(named(kept))]
    if not transfers:  # bare equations: all that seem to be people form one group
        total_is_conserved = (np.abs(net.sum(axis=1)) <= CANCELLATION * gross.sum(axis=1)).all()
        newly_infected = np.isin(names, [flow.target or "" for flow in model.flows if flow.infection])
        people = named(kept & (total_is_conserved | ~infected | newly_infected))
        links = [(people[0], name) for name in people]
    return Roles(
        kept=named(kept),
        infected=named(infected),
        infections=_indices(infections),
        contagions=_indices(contagions),
        lossy=_indices(marked_flows & _lossy_flows(probe, marked_infected)),
        susceptible=named(susceptible),
        post_infection=named(_post_infection(probe, kept, infected, susceptible)),
        groups=_connected_components(named(kept), links),
        transfers=tuple(transfers),
        empty=empty,
        faces=tuple(map(named, _invariant_faces(probe, kept))),
        scale_free=bool(homogeneous[:, kept].all()) and not is_switched_off,
    )


def _indices(mask: Booleans) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())


def _unmarked_contagions(model: Model, probe: Probe, infected: Booleans) -> Booleans:
    """Find the unmarked flows into an infected compartment that stop when nobody else is infected."""
    names, active = np.array(list(model.compartments)), probe.active_flows()
    found = np.zeros(len(model.flows), dtype=bool)
    for index, flow in enumerate(model.flows):
        if flow.source and flow.target in model.infected and active[index] and not flow.infection:
            found[index] = not probe.active_flows(~infected | (names == flow.source))[index]
    return found


def _lossy_flows(probe: Probe, infected: Booleans) -> Booleans:
    """Find the flows that hold a loss of first order in the infected."""
    doubled, single = (probe.flows(np.where(infected, share, 1.0))[1][0] for share in (2 * _TRACE, _TRACE))
    return np.asarray(probe.loss_is_of_infected & (single > 0) & (doubled < _LINEAR_RATIO * single))


def _closure(probe: Probe, present: Booleans, within: Booleans) -> Booleans:
    """Extend `present` by every compartment of `within` that it fills, directly or through others."""
    while (filled := probe.changing_compartments(present) & within & ~present).any():
        present = present | filled
    return present


def _inert_compartments(probe: Probe, infected: Booleans, infections: Booleans) -> Booleans:
    """Find the infected who never leave and infect nobody, such as people isolated for good, unless all are so."""
    inert = np.zeros_like(infected)
    for index in np.flatnonzero(infected):
        present = _closure(probe, ~infected | (np.arange(len(infected)) == index), infected)
        net, gross = (values[:, present & infected].sum(axis=1) for values in probe.rates(present))
        nobody_leaves = (np.abs(net) <= CANCELLATION * gross).all()
        inert[index] = nobody_leaves and not probe.active_flows(present)[infections].any()
    return inert if (infected & ~inert).any() else np.zeros_like(inert)


def _counters(jacobians: Floats, infected: Booleans) -> Booleans:
    """Among the compartments that the infection does not depend on, find those that only fill up, and all they feed."""
    size = len(infected)
    depends = (jacobians != 0).any(axis=0)  # [i, j] says whether fᵢ depends on yⱼ
    reachable = depends | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):  # the transitive closure, by repeated squaring
        reachable = reachable @ reachable
    needed = reachable[infected if infected.any() else depends.diagonal()].any(axis=0)
    counters = np.zeros(size, dtype=bool)
    for index in np.flatnonzero(~needed):
        component = reachable[index] & reachable[:, index]  # strongly connected
        blocks = jacobians[:, component][:, :, component]
        if np.allclose(blocks, blocks[0], rtol=_ROUNDING, atol=0):  # linear, so its eigenvalues say if it decays
            growth_rate = np.linalg.eigvals(blocks[0]).real.max()
            counters |= reachable[:, index] & (growth_rate >= -_ROUNDING * np.abs(blocks[0]).max())
    return counters if not counters.all() else ~counters


def _post_infection(probe: Probe, kept: Booleans, infected: Booleans, susceptible: Booleans) -> Booleans:
    """Find the uninfected compartments that infection fills, and nothing else does."""
    uninfected, indices = kept & ~infected, np.arange(len(kept))
    filled_by_others = np.array([probe.changing_compartments(indices != index)[index] for index in indices])
    return uninfected & ~_closure(probe, uninfected & (susceptible | ~filled_by_others), uninfected)


def _invariant_faces(probe: Probe, kept: Booleans) -> list[Booleans]:
    """List the whole space, then its faces from the smallest up. More than MAX_FACES means that some are left out."""
    size = len(kept)
    smallest = _closure(probe, np.zeros(size, dtype=bool), kept)
    # Every other face is the closure of a union of these.
    closures = (_closure(probe, smallest | (np.arange(size) == index), kept) for index in np.flatnonzero(kept))
    generators = {face.tobytes(): face for face in closures}
    found, queue = {kept.tobytes(): kept, smallest.tobytes(): smallest}, [smallest]
    while queue and len(found) <= MAX_FACES:
        smaller = queue.pop(0)
        for generator in generators.values():
            face = _closure(probe, smaller | generator, kept)
            if face.tobytes() not in found:
                found[face.tobytes()] = face
                queue.append(face)
    return list(found.values())[: MAX_FACES + 1]


def _transfers(model: Model) -> list[tuple[str, str]]:
    return [(flow.source, flow.target) for flow in model.flows if flow.source and flow.target]


def _split_transfers(model: Model, probe: Probe) -> list[tuple[str, str]]:
    """Find the transfers that were written as two flows: a loss in one place, and an equal gain in another."""
    flows = list(zip(model.flows, probe.flows()[0].T, strict=True))
    losses = [(flow.source, rates) for flow, rates in flows if flow.source and not flow.target and rates.any()]
    gains = [(flow.target, rates) for flow, rates in flows if flow.target and not flow.source]
    return [
        (source, target)
        for source, lost in losses
        for target, gained in gains
        if (np.abs(lost - gained) <= _SAME_FLOW * np.abs(lost)).all()
    ]


def _connected_components(names: Names, links: list[tuple[str, str]]) -> tuple[Names, ...]:
    root_of = {name: name for name in names}
    for one, other in links:
        root_of = {name: root_of[one] if root == root_of[other] else root for name, root in root_of.items()}
    return tuple(tuple(name for name in names if root_of[name] == root) for root in dict.fromkeys(root_of.values()))


def miscounted_in_total(model: Model) -> dict[str, str]:
    """Find the compartments that the built-in total N includes, though they hardly seem to be living people.

    This is a guess from the flows and the names. Only filling up is not enough, since the recovered of a closed
    epidemic do so too.

    Returns
    -------
    dict
        For each such compartment, what it seems to be: "a counter" or "a pathogen".
    """
    if not model.uses_total:
        return {}
    found = {}
    has_births = any(
        flow.source is None and flow.target not in model.infected and _has_outflow(model, flow.target)
        for flow in model.flows
    )
    has_transfers = bool(_transfers(model))
    for name in model.counted:
        inflows = [flow for flow in model.flows if flow.target == name]
        if not inflows:
            continue
        transfers_in = any(flow.source for flow in inflows)
        transfers_out = any(flow.source == name and flow.target for flow in model.flows)
        if name in model.infected:
            if has_transfers and not (transfers_in or transfers_out or any(flow.infection for flow in inflows)):
                found[name] = "a pathogen" if _has_outflow(model, name) else "a counter"
        elif not _has_outflow(model, name) and (
            _is_named_as_dead(model, name) or (has_transfers and (has_births or not transfers_in))
        ):
            found[name] = "a counter"
    return found


def _has_outflow(model: Model, name: str | None) -> bool:
    return any(flow.source == name for flow in model.flows)


def _is_named_as_dead(model: Model, name: str) -> bool:
    description = f"{name} {model.compartments[name].meaning}".lower()
    return name.rstrip("0123456789") == "D" or any(word in description for word in _WORDS_FOR_THE_DEAD)


def healthy_move_on(model: Model, kept: Collection[str]) -> bool:
    """Whether the uninfected can pass into a counter, as the vaccinated do. They then leave the analysis alive."""
    healthy = set(kept) - set(model.infected)
    return any(flow.source in healthy and flow.target and flow.target not in kept for flow in model.flows)
