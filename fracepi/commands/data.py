"""`fracepi data`: a table as it was read, as clean CSV."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from models.table import Table

_READER_OPTIONS = {
    "encoding": "the code page of a file that is not Unicode, such as cp1250",
    "separator": "tab, semicolon, bar, comma, aligned (two spaces or more) or space",
    "decimal": "the decimal mark: point or comma",
    "date_order": "dmy, mdy or ymd",
    "sheet": "the name of a workbook's sheet",
    "time_column": "the name of the column that holds the times",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a CSV, TSV, text or .xlsx file; - for standard input")
    add_reader_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with fields_as_flags():
        table = load_table(args.file, args)
    sys.stdout.buffer.write(table.to_csv().encode())  # UTF-8 whatever the locale, so that no name is lost
    return 0


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the table (each is taken from the file unless given)")
    for name, meaning in _READER_OPTIONS.items():
        group.add_argument(_flag(name), help=meaning)


def load_table(file: str, args: argparse.Namespace) -> "Table":
    """Read `file` with the options in `args`, and say how on standard error."""
    from models.table import MAX_FILE_BYTES, ReadOptions, read_table

    options = ReadOptions.from_dict({name: getattr(args, name) for name in _READER_OPTIONS})
    table = read_table(read_bytes(file, MAX_FILE_BYTES), options)
    print(*table.notes, sep="\n", file=sys.stderr)
    return table


def read_bytes(file: str, limit: int) -> bytes:
    """At most one byte over `limit`: enough for the reader to refuse a file that is too large."""
    if file == "-":
        return sys.stdin.buffer.read(limit + 1)
    with Path(file).open("rb") as stream:
        return stream.read(limit + 1)


@contextmanager
def fields_as_flags(*fields: str) -> Iterator[None]:
    """Reword errors about the reader's options, or about `fields`, to name the flag that mends them."""
    from models.errors import InputError, Question

    try:
        yield
    except Question as question:
        answers = (
            f"{_flag(question.field)} {value}" + (f" ({label})" if label != value else "")
            for value, label in question.choices.items()
        )
        raise InputError(_flag(question.field), f"{question.reason} Add {' or '.join(answers)}.") from None
    except InputError as error:
        if error.field in (*_READER_OPTIONS, *fields):
            raise InputError(_flag(error.field), error.reason) from None
        raise


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")
