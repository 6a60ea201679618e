"""The text in the editor, and the actions that replace, save or use it. It lives in the browser tab alone."""

import re
from pathlib import Path

from dashboard.panels import Reply, action, download, patch
from dashboard.shell.presets import replacing
from dashboard.state.keys import Text
from dashboard.state.link import MODEL
from dashboard.state.state import State
from models.definition import MAX_DEFINITION, parse_definition
from models.errors import InputError, shorten
from models.registry import catalog, get_model
from models.scenario import Scenario
from models.text import decode_text, plain_line_ends

TEXT = Text("_editor.text")
BEFORE = Text("_editor.before")
DRAFT = TEXT | MODEL  # what `draft_of` reads
TEMPLATE, IN_USE = "*template", "*in-use"


def draft_of(state: State) -> str:
    draft = TEXT.read(state)
    return text_in_use(state) if draft is None else draft


def text_in_use(state: State) -> str:
    own = state.definition
    return _copy_of(state.model.id) if own is None else plain_line_ends(own)


def _copy_of(model_id: str) -> str:
    """A catalogue file under a name of its own, and without what its paper printed."""
    model = get_model(model_id)
    text = re.split(r"^\[+paper\b", catalog()[model.id].text, maxsplit=1, flags=re.MULTILINE)[0].rstrip() + "\n"
    text = text.replace(f'id = "{model.id}"', f'id = "{f"my-{model.id}"[:40]}"', 1)
    return text.replace(f'title = "{model.title}"', f'title = "{model.title[:110]}, edited"', 1)


def _replace_draft(state: State, text: str) -> Reply:
    """The text that it replaces can be brought back."""
    before = TEXT.read(state)
    return Reply(patch=patch({TEXT.name: text} | ({} if before in (None, text) else {BEFORE.name: before})))


@action("editor-start", DRAFT, about="This model")
def start_from(state: State) -> Reply:
    if state.value == TEMPLATE:
        return _replace_draft(state, (Path(__file__).parent / "template.toml").read_text("utf-8"))
    return _replace_draft(state, text_in_use(state) if state.value == IN_USE else _copy_of(state.value))


@action("editor-undo", TEXT | BEFORE, about="This text")
def bring_back(state: State) -> Reply:
    return _replace_draft(state, BEFORE.read(state) or "")


@action("editor-open", TEXT, about="This file")
def open_file(state: State) -> Reply:
    try:
        text = decode_text(state.file)
        if len(text) > MAX_DEFINITION or "\0" in text:
            raise InputError("file", f"is not a text of at most {MAX_DEFINITION} characters")
    except InputError as error:
        return Reply(notices=[f"{shorten(state.file_name)} was not opened. {error}"])
    return _replace_draft(state, text)


@action("editor-save", DRAFT, about="This model", heavy=True)
def save_file(state: State) -> Reply:
    """A text with a mistake is saved too: it is the user's work."""
    text = draft_of(state)
    try:
        name = parse_definition(text).id
    except InputError:
        name = "my-model"
    return Reply(file=download(f"{name}.toml", "application/toml", text))


@action("editor-use", DRAFT, about="This model", heavy=True)
def use_model(state: State) -> Reply:
    scenario = Scenario.from_dict({"definition": draft_of(state)})
    return Reply(patch=replacing(scenario, view=None))
