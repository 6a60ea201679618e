"""R_C, the value of R₀ below which no endemic state is left, and the regime that follows."""

from functools import lru_cache

import numpy as np

from models.model import Model
from models.registry import is_shipped
from solvers.analysis.disease_free import DiseaseFree, find_disease_free
from solvers.analysis.endemic import Endemic, follow_branch
from solvers.analysis.structure import structure_of
from solvers.arrays import Booleans, Floats, Integers

REGIMES = ("disease-free", "bistable", "endemic")
DISEASE_FREE, BISTABLE, ENDEMIC = range(3)
UNDEFINED = -1


def regimes(r0: Floats, persists: Booleans) -> Integers:
    """`persists` says where an endemic state exists."""
    return np.where(np.isnan(r0), UNDEFINED, np.where(r0 > 1, ENDEMIC, np.where(persists, BISTABLE, DISEASE_FREE)))


def critical_r0(base: DiseaseFree, endemic: Endemic) -> Floats:
    """R_C for each row; NaN where the threshold is 1."""
    return by_formula(base) if formula_holds(base.structure.model) else _at_fold(base, endemic)


def formula_values(base: DiseaseFree) -> Floats:
    """Rows of the file's formula and its condition."""
    structure = base.structure
    assert structure.threshold is not None
    return structure.threshold(structure.inputs(base.states, base.parameters))


def by_formula(base: DiseaseFree) -> Floats:
    value, condition = formula_values(base).T
    return np.where((condition > 0) & np.isfinite(value) & base.exists, value, np.nan)


def _at_fold(base: DiseaseFree, endemic: Endemic) -> Floats:
    """R₀ at the fold along the transmission parameter."""
    structure = base.structure
    column = _transmission_column(structure.model)
    if column is None or _scales_all_infections(structure.model):
        values = base.r0 * endemic.fold
        again = np.isnan(values) | (base.r0 == 0)
        again &= column is not None and base.parameters[:, column] == 0
    else:
        values, again = np.full(len(base.r0), np.nan), np.isfinite(endemic.fold) | (base.parameters[:, column] == 0)
    if column is not None and again.any():
        parameters = base.parameters[again]
        parameters[parameters[:, column] == 0, column] = list(structure.model.parameters.values())[column].default or 1
        folds = follow_branch(find_disease_free(structure, parameters, base.initial), structure.transmission).fold
        parameters[:, column] = np.nan_to_num(folds)
        values[again] = np.where(np.isnan(folds), np.nan, find_disease_free(structure, parameters, base.initial).r0)
    return np.asarray(values)


def _transmission_column(model: Model) -> int | None:
    return list(model.parameters).index(model.transmission) if model.transmission else None


def _samples(model: Model, count: int) -> tuple[Floats, Floats]:
    """Parameters scattered about the defaults, and the default start."""
    specs = model.parameters.values()
    spread = np.random.default_rng(0).lognormal(0, 0.5, (count, len(specs)))
    centre = [parameter.default or parameter.slider_range[1] / 10 for parameter in specs]
    initial = np.array([compartment.initial for compartment in model.compartments.values()])
    return np.minimum(centre * spread, [parameter.bounds.high for parameter in specs]), initial


@lru_cache(maxsize=32)
def _scales_all_infections(model: Model) -> bool:
    """Whether the transmission parameter does just what the gain does, so that one branch serves both."""
    structure = structure_of(model)
    parameters, initial = _samples(model, 2)
    states = (initial.sum() or 1) * np.random.default_rng(0).dirichlet(np.ones(len(initial)), 2)
    by_gain, by_parameter = structure.inputs(states, parameters), structure.inputs(states, parameters)
    by_gain[:, structure.gain] *= 2
    by_parameter[:, structure.transmission] *= 2
    return np.allclose(structure.rates(by_gain)[:, 0], structure.rates(by_parameter)[:, 0], rtol=1e-12, atol=0)


def formula_holds(model: Model) -> bool:
    """Whether to use the file's formula. An edited model may still carry the formula of the one it came from."""
    return model.threshold is not None and (is_shipped(model) or formula_agrees_with_continuation(model))


@lru_cache(maxsize=32)
def formula_agrees_with_continuation(model: Model) -> bool:
    structure = structure_of(model)
    parameters, initial = _samples(model, 60)
    base = find_disease_free(structure, parameters, initial)
    endemic = follow_branch(base)
    if not np.array_equal(regimes(base.r0, endemic.counts > 0), regimes(base.r0, by_formula(base) < base.r0)):
        return False
    if structure.transmission is None:
        return True
    folds = follow_branch(base, structure.transmission).fold
    parameters[:, _transmission_column(model)] = folds
    at_folds = find_disease_free(structure, parameters[np.isfinite(folds)], initial)
    return np.allclose(by_formula(at_folds), at_folds.r0, rtol=1e-6, atol=0)
