"""The default solver, which keeps the full memory of the Caputo, Atangana–Baleanu and Caputo–Fabrizio derivatives.

`sum_of_exponentials` turns the fractional equation into a stiff system of ordinary ones. `radau` integrates that
system with adaptive steps, from the variables that `state` defines, and `dense_output` interpolates between the steps.
`nonsingular` adds what the two other derivatives need. `solve` drives one run, and `batch` many at once.
`neighbours` samples a batch for drawing.

`fixed_mesh` and `adjoint` are a second integrator, for optimal control, whose gradients need steps that do not move.
"""

from solvers.integrate.caputo.solve import solve

__all__ = ["solve"]
