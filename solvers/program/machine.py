"""The register machine. An instruction is the row (operation, destination, left, right)."""

import math

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.compiling import kernel, routine

OPERATIONS = ("mul", "add", "sub", "div", "neg", "pow", "exp", "log", "sqrt", "sin", "cos", "min", "max", "less")
MUL, ADD, SUB, DIV, NEG, POW, EXP, LOG, SQRT, SIN, COS, MIN, MAX, LESS = range(len(OPERATIONS))


@routine
def execute(code: Integers, registers: Floats) -> None:
    for line in range(code.shape[0]):
        operation = code[line, 0]
        left = registers[np.uint64(code[line, 2])]
        right = registers[np.uint64(code[line, 3])]
        if operation == MUL:
            value = left * right
        elif operation == ADD:
            value = left + right
        elif operation == SUB:
            value = left - right
        else:
            value = apply_rare(operation, left, right)
        registers[np.uint64(code[line, 1])] = value


@routine
def apply_rare(operation: int, left: float, right: float) -> float:
    if operation == DIV:
        return 0.0 if left == 0.0 else left / right  # S*I/N is 0 in an empty population
    if operation == NEG:
        return -left
    if operation == POW:
        return left**right
    if operation == EXP:
        return math.exp(left)
    if operation == LOG:
        return math.log(left)
    if operation == SQRT:
        return math.sqrt(left)
    if operation == SIN:
        return math.sin(left)
    if operation == COS:
        return math.cos(left)
    if operation == LESS:
        return 1.0 if left < right else 0.0
    if math.isnan(left) or math.isnan(right):
        return math.nan
    return left if (left < right) == (operation == MIN) else right


@kernel
def execute_rows(code: Integers, registers: Floats, outputs: Integers, inputs: Floats, results: Floats) -> None:
    """Run `code` once for each row of `inputs`, which fills the first registers."""
    for row in range(inputs.shape[0]):
        for column in range(inputs.shape[1]):
            registers[column] = inputs[row, column]
        execute(code, registers)
        for column in range(outputs.size):
            results[row, column] = registers[outputs[column]]
