"""Tables as people save them."""

from solvers.fit.table.options import MAX_FILE_BYTES, MAX_ROWS, ReadOptions
from solvers.fit.table.reader import read_table
from solvers.fit.table.table import Column, Table

__all__ = ["MAX_FILE_BYTES", "MAX_ROWS", "Column", "ReadOptions", "Table", "read_table"]
