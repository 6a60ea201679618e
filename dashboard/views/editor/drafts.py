"""The text in the editor, and the actions that replace, save or use it. It lives in the browser tab alone."""

import re
from pathlib import Path

from dashboard import compute
from dashboard.panels import Reply, download, handler, patch
from dashboard.shell.presets import replacing
from dashboard.state.link import unpack_definition
from dashboard.state.state import State
from models.definition import MAX_DEFINITION, parse_definition
from models.errors import InputError, shorten
from models.registry import catalog, get_model
from models.scenario import Scenario
from models.text import decode_text

TEXT = "_editor.text"
BEFORE = "_editor.before"
SENT = r"^(model|definition|alpha|_editor\..*)$"
TEMPLATE, IN_USE = "*template", "*in-use"


def draft_of(state: State) -> str:
    return state.keys[TEXT] if TEXT in state.keys else text_in_use(state)


def text_in_use(state: State) -> str:
    return unpack_definition(state.keys["definition"]) if "definition" in state.keys else _copy_of(state.model.id)


def _copy_of(model_id: str) -> str:
    """A catalogue file under a name of its own, and without what its paper printed."""
    model = get_model(model_id)
    text = re.split(r"^\[+paper\b", catalog()[model.id].text, maxsplit=1, flags=re.MULTILINE)[0].rstrip() + "\n"
    text = text.replace(f'id = "{model.id}"', f'id = "{f"my-{model.id}"[:40]}"', 1)
    return text.replace(f'title = "{model.title}"', f'title = "{model.title[:110]}, edited"', 1)


def _replace_draft(state: State, text: str) -> Reply:
    """The text that it replaces can be brought back."""
    return Reply(patch=patch({TEXT: text} | ({BEFORE: state.keys[TEXT]} if state.keys.get(TEXT, text) != text else {})))


@handler("editor-start")
def start_from(state: State) -> Reply:
    if state.value == TEMPLATE:
        return _replace_draft(state, (Path(__file__).parent / "template.toml").read_text("utf-8"))
    return _replace_draft(state, text_in_use(state) if state.value == IN_USE else _copy_of(state.value))


@handler("editor-undo")
def bring_back(state: State) -> Reply:
    return _replace_draft(state, state.keys.get(BEFORE, ""))


@handler("editor-open")
def open_file(state: State) -> Reply:
    try:
        text = decode_text(state.file())
        if len(text) > MAX_DEFINITION or "\0" in text:
            raise InputError("file", f"is not a text of at most {MAX_DEFINITION} characters")
    except InputError as error:
        return Reply(notices=[f"{shorten(state.keys.get('_name', 'The file'))} was not opened. {error}"])
    return _replace_draft(state, text)


@handler("editor-save")
def save_file(state: State) -> Reply:
    """A text with a mistake is saved too: it is the user's work."""
    text = draft_of(state)
    try:
        with compute.heavy():
            name = parse_definition(text).id
    except InputError:
        name = "my-model"
    return Reply(file=download(f"{name}.toml", "application/toml", text))


@handler("editor-use")
def use_model(state: State) -> Reply:
    with compute.heavy():
        scenario = Scenario.from_dict({"definition": draft_of(state)})
    return Reply(patch=replacing(scenario, view=None))
