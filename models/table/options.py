"""What a user can say about a file, and how large it may be."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from models.record import Label, Record, Table

MAX_FILE_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_OTHER_ROWS = 200  # titles, comments and footers
MAX_COLUMNS = 2000
MAX_CELLS = MAX_FILE_BYTES  # empty ones too; only a ragged table can pass it
MAX_LABEL = 120
MAX_CONDITIONS = 20
ALL = "*"  # in `where`: every value, added up

Encoding = Literal[
    "utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257",
    "cp437", "cp850", "mac-roman", "cp932", "gbk", "big5", "cp949",
]  # fmt: skip
Separator = Literal["tab", "semicolon", "bar", "comma", "aligned", "space"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Repeats = Literal["sum", "mean", "last"]
Wanted = Annotated[Label, BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)]


class ReadOptions(Record):
    """Whatever is left out is taken from the file, or asked for.

    `where` picks one series by the values of some columns. `count` names the time by which to count a line list.
    """

    encoding: Encoding | None = None
    separator: Separator | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    sheet: Label | None = None
    time_column: Label | None = None
    where: Table[Wanted] = Field({}, max_length=MAX_CONDITIONS)
    count: Label | None = None
    repeats: Repeats | None = None
    period: Literal["week", "month"] | None = None

    @property
    def summed(self) -> list[str]:
        return [name for name, value in self.where.items() if value == ALL]
