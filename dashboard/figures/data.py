"""A table's columns over time."""

from collections.abc import Sequence

from dashboard.figures import base
from dashboard.figures.base import Figure, plain
from models.table import Table
from models.table.cells import show


def data_figure(table: Table, columns: Sequence[str]) -> Figure:
    dated = table.time.kind == "date"
    times = [show(time) if dated else time for time in table.time.values]
    size = 8 if len(times) < 80 else 5
    data = [
        base.points(
            f"column{index}",
            times,
            table.numbers(name),
            base.palette(index),
            size=size,
            name=plain(name),
            showlegend=True,
        )
        for index, name in enumerate(columns)
    ]
    x = base.axis(plain(table.time.name), type="date" if dated else "linear")
    return base.figure(data, x, base.axis("", rangemode="tozero"), tuple(columns))
