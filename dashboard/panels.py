"""How the page and the server talk. Each panel or action is one function from the state to a reply."""

import base64
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from dashboard import compute
from dashboard.state.keys import NOTHING, Keys
from dashboard.state.state import State
from dashboard.widgets import Children, Widget
from models.errors import InputError

Props = dict[str, Any]
Lane = Literal["live", "page", "heavy"]

BROKEN = "Something went wrong on the server, so this view is not up to date."

_log = logging.getLogger("fracepi")


@dataclass(frozen=True)
class Reply:
    parts: dict[str, Props] = field(default_factory=dict)  # new props, by component id
    patch: Props | None = None
    notices: list[str] = field(default_factory=list)
    undo: bool = False  # whether the notices offer to take the patch back
    file: dict[str, str] | None = None
    stops: bytes = b""  # of a slider's track, as `encode_stops` packs them
    later: bool = False  # whether those must wait, because other requests do

    def to_dict(self) -> Props:
        fields: Props = {"parts": self.parts, "patch": self.patch, "notices": self.notices, "file": self.file}
        fields |= {"undo": self.undo, "stops": self.stops, "later": self.later}
        return {name: value for name, value in fields.items() if value}


@dataclass(frozen=True, kw_only=True)
class Handler:
    """The page sends it the keys that it `reads`, and it can read no others."""

    name: str
    function: Callable[[State], Reply]
    reads: Keys
    about: str  # what it works on, to start the sentence that says it was too large
    heavy: bool = False  # whether it is known beforehand to be heavy work
    fallback: Reply | None = None  # what to show in place of that sentence

    def reply(self, keys: Mapping[str, str], file: bytes = b"") -> Props:
        """A user's mistake is an answer too, so that the page can show it in place."""
        try:
            if self.heavy:
                compute.require_heavy()
            return self.function(State(keys, self.reads, file)).to_dict()
        except InputError as error:
            return refusal(error)
        except Exception:
            _log.exception("%s failed", self.name)
            return {"problem": {"kind": "broken", "text": BROKEN}}

    def too_large(self, seconds: float) -> Props:
        if self.fallback:
            return self.fallback.to_dict()
        text = f"{self.about} is too large to work out within the server’s limit of {seconds:g} s, so it was stopped."
        return {"problem": {"kind": "too large", "text": text}}


@dataclass(frozen=True, kw_only=True)
class Action(Handler):
    """Runs once, when a control asks for it."""

    @property
    def props(self) -> Props:
        return {"action": self.name, "sends": self.reads}


@dataclass(frozen=True, kw_only=True)
class Panel(Handler):
    """Runs whenever a key that it `watches` changes.

    A `lazy` panel waits until it is in sight. One that `nests` has panels in its parts, which wait for it.
    One that goes `by_keys` minds only which keys there are, not their values. One `of_link` gets `state.link`.
    One that `rests` waits until its keys have stood still for a moment, so that it never competes with a drag.
    """

    watches: Keys
    lane: Lane
    lazy: bool = False
    nests: bool = False
    by_keys: bool = False
    of_link: bool = False
    rests: bool = False

    def around(
        self,
        children: Children,
        class_name: str | None = None,
        value: str | None = None,
        ahead: Action | None = None,
        watch: Keys | None = None,
    ) -> Widget:
        """The part of the page that it keeps up to date.

        `value` tells panels of one name apart. During a drag, the action `ahead` supplies the parts in its place.
        `watch` is for keys that are only known once every view is declared.
        """
        flags = {"lazy": self.lazy, "nests": self.nests, "byKeys": self.by_keys, "sendsLink": self.of_link}
        keys = {"watch": watch or self.watches, "sends": self.reads}
        return Widget(
            "Panel",
            children,
            name=self.name,
            lane=self.lane,
            value=value,
            rests=self.rests,
            ahead=ahead and ahead.name,
            className=class_name,
            **keys,
            **flags,
        )


HANDLERS: dict[str, Handler] = {}

_Kind = TypeVar("_Kind", bound=Handler)
_Function = Callable[[State], Reply]


def _registered(handler: _Kind) -> _Kind:
    if HANDLERS.setdefault(handler.name, handler) is not handler:
        raise ValueError(f"{handler.name} is declared twice")
    return handler


def panel(
    name: str, lane: Lane, watches: Keys, *, about: str, also_reads: Keys = NOTHING, **settings: Any
) -> Callable[[_Function], Panel]:
    reads = watches | also_reads
    return lambda function: _registered(
        Panel(name=name, function=function, lane=lane, watches=watches, reads=reads, about=about, **settings)
    )


def action(name: str, reads: Keys = NOTHING, *, about: str, heavy: bool = False) -> Callable[[_Function], Action]:
    return lambda function: _registered(Action(name=name, function=function, reads=reads, about=about, heavy=heavy))


def patch(keys: Mapping[str, str | None], clear: Keys = NOTHING, push: bool = False) -> Props:
    """A change to the state: drop `clear` and what depends on it, then set `keys`. `push` lets Back undo it."""
    return {"set": dict(keys), "clear": clear | clear.dependents() if clear else None, "push": push}


def download(name: str, media_type: str, content: str | bytes) -> dict[str, str]:
    body = {"text": content} if isinstance(content, str) else {"base64": base64.b64encode(content).decode()}
    return {"name": name, "type": media_type, **body}


def refusal(error: InputError) -> Props:
    return {"problem": {"kind": "input", "key": error.field, "reason": error.reason, "text": str(error)}}
