"""What a user can say about a file, and how large it may be."""

from typing import Literal

from models.record import Label, Record

MAX_FILE_BYTES = 1_000_000
MAX_UNPACKED_BYTES = 8_000_000
MAX_ROWS = 5000
MAX_OTHER_ROWS = 200  # titles, comments and footers
MAX_COLUMNS = 100
MAX_CELLS = 100_000

Encoding = Literal[
    "utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257",
    "cp437", "cp850", "mac-roman", "cp932", "gbk", "big5", "cp949",
]  # fmt: skip
Separator = Literal["tab", "semicolon", "bar", "comma", "aligned", "space"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]


class ReadOptions(Record):
    """Whatever is left out is taken from the file, or asked for."""

    encoding: Encoding | None = None
    separator: Separator | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    sheet: Label | None = None
    time_column: Label | None = None
