"""The numerics: trajectories, thresholds and fits. No web code."""

from solvers.analysis import analyze
from solvers.integrate import simulate

__all__ = ["analyze", "simulate"]
