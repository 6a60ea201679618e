"""Each source's printed values, tables and figures, recomputed from its model file."""

from solvers.papers.claims import comparisons
from solvers.papers.figures import figure_data
from solvers.papers.note import printed_r0_note
from solvers.papers.tables import table_data
from solvers.papers.text import reproduction_text

__all__ = ["comparisons", "figure_data", "printed_r0_note", "reproduction_text", "table_data"]
