"""The table reader under its first name, which programs may use."""

from models.table import MAX_FILE_BYTES, MAX_ROWS, Column, ReadOptions, Table, read_table

__all__ = ["MAX_FILE_BYTES", "MAX_ROWS", "Column", "ReadOptions", "Table", "read_table"]
