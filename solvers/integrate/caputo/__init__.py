"""The full-memory solver: the default method."""

from solvers.integrate.caputo.solve import solve

__all__ = ["solve"]
