"""How the page and the server talk. Each panel or action is one function from the state to a reply."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from werkzeug.exceptions import HTTPException

from dashboard.compute import workload
from dashboard.state.state import State
from models.errors import InputError, shorten

Props = dict[str, Any]


@dataclass(frozen=True)
class Reply:
    parts: dict[str, Props] = field(default_factory=dict)  # new props, by component id
    patch: Props | None = None
    notices: list[str] = field(default_factory=list)
    file: dict[str, str] | None = None


Handler = Callable[[State], Reply]
HANDLERS: dict[str, Handler] = {}

_log = logging.getLogger("fracepi")


def handler(name: str) -> Callable[[Handler], Handler]:
    def register(function: Handler) -> Handler:
        HANDLERS[name] = function
        return function

    return register


def patch(keys: Mapping[str, str | None], clear: str | None = None, push: bool = False) -> Props:
    """A change to the state: drop the keys that match `clear`, then set `keys`. `push` lets Back undo it."""
    return {"set": dict(keys), "clear": clear, "push": push}


def download(name: str, media_type: str, text: str) -> dict[str, str]:
    return {"name": name, "type": media_type, "text": text}


def answer(message: Mapping[str, Any]) -> Props:
    """The one Dash callback of every lane. A user's mistake is an answer too, so the page can show it in place."""
    name = message["name"]
    try:
        if name not in HANDLERS:
            raise InputError("name", f"“{shorten(name)}” is not a panel or an action")
        with workload().light():
            reply = HANDLERS[name](State(message["state"]))
        return {key: value for key, value in vars(reply).items() if value}
    except InputError as error:
        return {"problem": {"key": error.field, "reason": error.reason, "text": str(error)}}
    except HTTPException:
        raise
    except Exception:
        _log.exception("%s failed", name)
        return {"problem": {"text": "Something went wrong on the server, so this view is not up to date."}}
