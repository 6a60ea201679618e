"""The comparisons as plain text."""

import textwrap
from collections.abc import Iterable
from itertools import zip_longest

from models.model import Model
from models.registry import get_model
from solvers.papers.claims import comparisons

LABEL_WIDTH = 58
LINE_WIDTH = 100


def reproduction_text(model_ids: Iterable[str]) -> str:
    """A table for each model, with the reason under each row that differs."""
    return "\n\n".join(_section(get_model(model_id)) for model_id in model_ids) + "\n"


def _section(model: Model) -> str:
    heading = f"{model.title} [{model.id}]"
    lines = [heading, "=" * len(heading), *textwrap.wrap(model.source.citation if model.source else "", LINE_WIDTH)]
    rows = comparisons(model)
    if not rows:
        return "\n".join([*lines, "No printed values to compare."])
    cells = [("Quantity", "Printed", "Recomputed", "Verdict", "")]
    cells += [(r.label, r.printed, r.recomputed, "agrees" if r.agrees else "differs", r.reason or "") for r in rows]
    printed_width, recomputed_width = (max(len(cell[column]) for cell in cells) for column in (1, 2))
    lines.append("")
    for label, printed, recomputed, verdict, reason in cells:
        values = f"{printed:>{printed_width}}  {recomputed:>{recomputed_width}}  {verdict}"
        parts = textwrap.wrap(label, LABEL_WIDTH, subsequent_indent="  ")
        lines += [f"{part:{LABEL_WIDTH}}  {rest}".rstrip() for part, rest in zip_longest(parts, [values], fillvalue="")]
        lines += textwrap.wrap(reason, LINE_WIDTH, initial_indent="    > ", subsequent_indent="    > ")
    return "\n".join([*lines, "", f"{sum(row.agrees for row in rows)} of {len(rows)} agree."])
