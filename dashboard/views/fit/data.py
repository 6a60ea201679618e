"""The data: getting it in, showing how it was read, and mapping its columns to the model."""

import base64
import hashlib
from typing import get_args

from dash import html

from dashboard import compute
from dashboard import widgets as ui
from dashboard.panels import Reply, action, panel, patch
from dashboard.shell.presets import replacing
from dashboard.state.link import MODEL, SCENARIO
from dashboard.state.state import State, decoded_file
from dashboard.views.fit.keys import (
    CHOICES,
    COLUMNS,
    CREDIT,
    FILE,
    FILE_NAME,
    FREE,
    HIGH,
    LOW,
    READING,
    SETTINGS,
    STAMP,
    SUMS,
)
from dashboard.views.fit.running import starting
from models.errors import InputError, shorten
from models.model import Model
from models.numbers import exact
from models.table import MAX_FILE_BYTES, MAX_ROWS, ReadOptions, Table, read_table
from models.table.options import DateOrder, DecimalMark, Separator
from solvers.fit import Question, build_problem, example, targets

IGNORED, SUM, AUTOMATIC = "-", "+", "auto"
PREVIEW_ROWS = 200
_DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def layout() -> html.Section:
    upload = ui.upload("Open a file…", ".csv,.tsv,.txt,.xlsx", MAX_FILE_BYTES, open_file)
    box = ui.Widget("Paste", label="A table, copied from a spreadsheet", **read_pasted.props)
    paste = ui.Widget("Popover", box, label="Paste…")
    school = ui.button("Try the 1978 boarding-school example", load_example)
    reading = update.around(ui.stack(id="fit-data"))
    return ui.card("1. Data", [], ui.row(upload, paste, school), reading, class_name="stack")


def _file_keys(raw: bytes, name: str) -> dict[str, str | None]:
    return {
        FILE.name: base64.b64encode(raw).decode(),
        FILE_NAME.name: shorten(name, 60),
        STAMP.name: hashlib.sha256(raw).hexdigest(),
    }


@action("fit-open", about="This file", heavy=True)
def open_file(state: State) -> Reply:
    return _take(state.file, state.file_name)


@action("fit-paste", about="This table", heavy=True)
def read_pasted(state: State) -> Reply:
    return _take(state.value.encode("utf-8", "replace"), "The pasted table")


def _take(raw: bytes, name: str) -> Reply:
    """A file that cannot be read leaves the present one in place."""
    try:
        read_table(raw, ReadOptions())
    except Question:
        pass
    except InputError as error:
        return Reply(notices=[f"{shorten(name)} was not read, and nothing has changed. {error}"])
    return Reply(patch=patch(_file_keys(raw, name), FILE))


@action("fit-example", about="The example")
def load_example(_: State) -> Reply:
    school = example()
    settings = school.settings
    keys = _file_keys(school.raw, school.title) | {CREDIT.name: school.credit, SETTINGS["loss"].name: settings.loss}
    for index, column in enumerate(read_table(school.raw, ReadOptions()).fittable):
        keys[COLUMNS[index].name] = settings.columns.get(column, IGNORED)
    problem = build_problem(read_table(school.raw, ReadOptions()), school.scenario, settings)
    for free in problem.free:
        keys |= {
            FREE[free.name].name: "on",
            LOW[free.name].name: exact(free.low),
            HIGH[free.name].name: exact(free.high),
        }
    keys |= {SETTINGS["first_time"].name: exact(problem.times[0]), **starting(problem)}
    return Reply(patch=replacing(school.scenario, SCENARIO | FILE | CHOICES, **keys))


def table_of(state: State) -> Table:
    if FILE not in state:
        raise InputError("data", "open a file or paste a table first")
    given = {field: READING.read(state).get(field, AUTOMATIC) for field in ReadOptions.model_fields}
    options = ReadOptions.from_dict({field: value for field, value in given.items() if value != AUTOMATIC})
    compute.require_heavy()
    return read_table(decoded_file(FILE.read(state) or ""), options)


def mapping_of(state: State, table: Table) -> dict[str, str]:
    mapping = {}
    for index, column in enumerate(table.fittable):
        target = COLUMNS[index].read(state)
        if target not in dict(_targets(state.model)):
            target = _default_target(state.model, index)
        if target != IGNORED:
            mapping[column] = (SUMS[index].read(state) or "") if target == SUM else str(target)
    return mapping


def _targets(model: Model) -> ui.Options:
    return [(IGNORED, "not used"), *targets(model).items(), (SUM, "A sum of compartments…")]


def _default_target(model: Model, index: int) -> str:
    return IGNORED if index else next(iter(model.infected or model.compartments))


@panel("fit-data", "heavy", MODEL | STAMP | READING, also_reads=FILE | FILE_NAME | CREDIT, about="This table")
def update(state: State) -> Reply:
    limits = f"CSV, TSV or xlsx, up to {MAX_FILE_BYTES // 10**6} MB and {MAX_ROWS} rows"
    children: list[ui.Children] = [
        ui.hint(f"{limits}: a column of times or dates, and columns of counts. It stays in this browser tab.")
    ]
    if FILE in state:
        children = [html.H3(FILE_NAME.read(state)), ui.hint(CREDIT.read(state) or "")]
        try:
            children += _reading(state.model, table_of(state))
        except Question as question:
            answers = (
                ui.button(label, patch=patch({READING[question.field].name: value}))
                for value, label in question.choices.items()
            )
            children += [
                ui.notes(class_name="warning", items=[capitalised(question.reason)], role="alert"),
                ui.row(*answers),
            ]
        except InputError as error:
            again = ui.button("Read it automatically again", patch=patch({}, READING))
            children += [ui.notes(class_name="warning", items=[str(error)], role="alert"), ui.row(again)]
    return Reply({"fit-data": {"children": children}})


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _reading(model: Model, table: Table) -> list[ui.Children]:
    def option(field: str, label: str, choices: ui.Options) -> ui.Widget:
        return ui.choice(READING[field], label, [(AUTOMATIC, "automatic"), *choices], AUTOMATIC)

    overrides = ui.row(
        option("time_column", "Time column", [(c.name, c.name) for c in table.columns if c.kind != "text"]),
        option("separator", "Separator", [(name, name) for name in get_args(Separator)]),
        option("decimal", "Decimal mark", [(name, name) for name in get_args(DecimalMark)]),
        option("date_order", "Dates", [(name, _DATE_ORDERS[name]) for name in get_args(DateOrder)]),
        ui.field(READING["sheet"], "Sheet", optional=True, placeholder="auto"),
    )
    mappings = [
        ui.row(
            ui.choice(COLUMNS[index], f"“{shorten(column, 24)}” is", _targets(model), _default_target(model, index)),
            ui.when(COLUMNS[index], ui.field(SUMS[index], "Sum", placeholder="I+R"), value=SUM),
        )
        for index, column in enumerate(table.fittable)
    ]
    more = (
        [f"The first {PREVIEW_ROWS} of {len(table.lines)} rows are shown."] if len(table.lines) > PREVIEW_ROWS else []
    )
    header = [column.name for column in table.columns]
    return [
        ui.table("The data as it was read", "preview", header=header, rows=table.display_rows(PREVIEW_ROWS)),
        ui.notes(items=[" ".join([*table.notes, *more])]),
        *mappings,
        ui.fold("Read it differently", overrides),
    ]
