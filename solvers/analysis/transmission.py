"""The parameter along which R_C is taken, for a model that names no transmission parameter.

A model names one only if it scales every new infection. A relapse by contact has a rate of its own, so none does, yet
R₀ still has just one contact rate. That is the one that a reader would lower, and R_C is R₀ at the fold along it.
"""

from functools import lru_cache

import numpy as np

from models.model import Model
from models.registry import is_shipped
from models.symbols import split_name
from solvers.analysis.equilibria.disease_free import DiseaseFree, disease_free_at_defaults
from solvers.analysis.structure.probing import input_rows, probe_states
from solvers.analysis.structure.reduced_system import reduce_model

# R₀ must be one power of the parameter over both factors. The second shows a route of infection that it leaves out.
_FACTORS = np.array([0.5, 1e-4])
_TOLERANCE = 1e-7  # relative; the disease-free state is only solved for


@lru_cache(maxsize=32)
def transmission_parameter(model: Model) -> str | None:
    """Return the model's transmission parameter, or else the one contact rate in its R₀, or None.

    A contact rate is a factor of R₀ that moves neither the disease-free state nor the course of an infection. Several
    count as one if only their product matters, as with contacts a day and the chance that a contact infects.
    """
    if model.transmission or is_shipped(model) or model.is_forced or not model.parameters:
        return model.transmission
    dfe, names = disease_free_at_defaults(model), list(model.parameters)
    if not 0 < dfe.r0[0] < np.inf:
        return None
    directions = np.eye(len(names), len(model.input_names))
    lowered = dfe.parameters * _FACTORS[:, None, None] ** directions
    other = dfe.at(lowered.reshape(-1, lowered.shape[2]))
    with np.errstate(all="ignore"):
        powers = np.log(other.r0.reshape(len(_FACTORS), -1) / dfe.r0) / np.log(_FACTORS)[:, None]
    same_course = np.isclose(other.V, dfe.V, rtol=_TOLERANCE, atol=_TOLERANCE * np.abs(dfe.V).max()).all(axis=(1, 2))
    same_state = np.isclose(other.states, dfe.states, rtol=0, atol=_TOLERANCE * np.abs(dfe.states).max()).all(axis=1)
    is_factor = (powers[0] > _TOLERANCE) & np.isclose(powers[0], powers[1], rtol=_TOLERANCE, atol=0)
    is_rate = is_factor & np.ravel(same_course & same_state)[: len(names)] & ~np.isin(names, list(model.start_drivers))
    if not is_rate.any():
        return None
    state = probe_states(len(dfe.initial), 1)[0] * (np.abs(dfe.initial).sum() or 1)
    rates = dfe.system.rates(input_rows(state, lowered[0, is_rate]))[:, 0]
    if not np.allclose(rates, rates[0], rtol=_TOLERANCE, atol=0):
        return None
    return max((names[index] for index in np.flatnonzero(is_rate)), key=lambda name: split_name(name)[0] == "β")


def with_transmission_parameter(dfe: DiseaseFree) -> DiseaseFree:
    """Give a batch a system whose branches can be followed along `transmission_parameter`, if there is one."""
    system, name = dfe.system, transmission_parameter(dfe.system.model)
    if name == system.model.transmission:
        return dfe
    return dfe._replace(system=reduce_model(system.model, system.roles, system.in_shares, system.sums, name))
