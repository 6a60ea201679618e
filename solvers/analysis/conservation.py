"""Which totals stay the same, and whose equations give way to them."""

import numpy as np

from solvers.analysis.structure import Structure
from solvers.arrays import Booleans, Floats, Integers
from solvers.compiling import kernel
from solvers.program.machine import execute


def find_conserved(structure: Structure, inputs: Floats, population: float) -> Booleans:
    """For each row and compartment, whether its group's total is conserved at that row's parameters."""
    rates = structure.rates
    conserved = np.ones((len(inputs), len(structure.groups)), dtype=bool)
    probes = structure.probes * (population or 1.0)
    _probe_totals(rates.code, rates.registers.copy(), rates.outputs, structure.groups, probes, inputs, conserved)
    return conserved


@kernel
def _probe_totals(
    code: Integers,
    registers: Floats,
    outputs: Integers,
    groups: Integers,
    probes: Floats,
    inputs: Floats,
    conserved: Booleans,
) -> None:
    """Tested at two unremarkable states, because births μN cancel deaths only in value."""
    size = groups.size
    for row in range(inputs.shape[0]):
        for probe in range(probes.shape[0]):
            for column in range(inputs.shape[1]):
                registers[column] = probes[probe, column] if column < size else inputs[row, column]
            execute(code, registers)
            for i in range(size):
                net = gross = 0.0
                for j in range(size):
                    if groups[j] == groups[i]:
                        net += registers[outputs[0, j]]
                        gross += abs(registers[outputs[0, j]]) + abs(registers[outputs[1, j]])
                if not abs(net) <= 1e-14 * gross < np.inf:
                    conserved[row, i] = False


def conservation_laws(structure: Structure, states: Floats, conserved: Booleans) -> Integers:
    """For each compartment, the one whose equation gives way to their total, or −1. The fullest loses least by it."""
    if not conserved.any():
        return np.full(states.shape, -1, dtype=np.int64)
    fullest = np.where(structure.together, states[:, None, :], -np.inf).argmax(axis=2)
    return np.where(conserved, fullest, -1).astype(np.int64, copy=False)
