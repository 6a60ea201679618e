"""Explore: trajectories, thresholds and stability, all following the sliders."""

from dashboard.views.explore.layout import layout

__all__ = ["layout"]
