"""Figures as plain dicts: building `go.Figure` objects would cost ten times the solve."""
