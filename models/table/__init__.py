"""Tables as people save them."""

from models.table.options import MAX_FILE_BYTES, MAX_ROWS, ReadOptions
from models.table.reader import read_table
from models.table.table import Column, Table

__all__ = ["MAX_FILE_BYTES", "MAX_ROWS", "Column", "ReadOptions", "Table", "read_table"]
