"""The Dash components that assets/widgets/ defines. A control's `name` is its key in the state."""

from collections.abc import Sequence
from typing import Any, Literal

from dash import html
from dash.development.base_component import Component

from models.numbers import Bounds, exact

Options = Sequence[tuple[str, str]]
Children = Any


class Widget(Component):
    _namespace = "fracepi"

    def __init__(self, kind: str, /, children: Children = None, **props: Any) -> None:
        given = {name: value for name, value in props.items() if value is not None}
        self._type = kind
        self._prop_names = ["children", *given]
        self._valid_wildcard_attributes = []
        super().__init__(children=children, **given)


def panel(
    name: str,
    children: Children,
    watch: str,
    lane: Literal["live", "page", "heavy"],
    *,
    sends: str | None = None,
    lazy: bool = False,
    nests: bool = False,
    by_keys: bool = False,
    sends_link: bool = False,
    value: str | None = None,
    class_name: str | None = None,
) -> Widget:
    """Runs the handler `name` whenever a key that matches `watch` changes, and also `sends` it other keys.

    A `lazy` panel waits until it is in sight. One that `nests` has panels in its parts, which wait for it.
    One that goes `by_keys` minds only which keys there are, not their values. `sends_link` sends `_link` alone.
    `value` tells panels of one name apart.
    """
    flags = {"lazy": lazy, "nests": nests, "byKeys": by_keys, "sendsLink": sends_link, "value": value}
    return Widget("Panel", children, name=name, watch=watch, lane=lane, sends=sends, className=class_name, **flags)


def when(pattern: str, children: Children, *, value: str | None = None, absent: bool = False) -> Widget:
    """Shows `children` while a key matches (with this `value`), or while none does."""
    return Widget("When", children, pattern=pattern, value=value, absent=absent)


def slider(
    name: str,
    symbol: str,
    meaning: str,
    default: float,
    span: tuple[float, float],
    bounds: Bounds,
    *,
    log_floor: float | None = None,
    whole: bool = False,
    **props: Any,
) -> Widget:
    track = {"min": span[0], "max": span[1], "floor": log_floor}
    return Widget(
        "Slider",
        name=name,
        symbol=symbol,
        meaning=meaning,
        fallback=exact(default),
        limits=vars(bounds) | {"whole": whole},
        **track,
        **props,
    )


def field(name: str, label: str, bounds: Bounds | None = None, *, whole: bool = False, **props: Any) -> Widget:
    """A box for a number within `bounds`, or else for text."""
    return Widget("Field", name=name, label=label, limits=bounds and vars(bounds) | {"whole": whole}, **props)


def choice(name: str, label: str, options: Options, fallback: str, **props: Any) -> Widget:
    return Widget("Choice", name=name, label=label, options=list(options), fallback=fallback, **props)


def button(label: str, **props: Any) -> Widget:
    """Give it a `patch`, or an `action` with perhaps a `value`."""
    return Widget("Button", label=label, **props)


def plot(id: str, label: str, class_name: str | None = None, **props: Any) -> Widget:
    return Widget("Plot", id=id, label=label, className=class_name, **props)


def text(content: str = "", tag: str = "p", class_name: str | None = None, **props: Any) -> Widget:
    return Widget("Text", text=content, tag=tag, className=class_name, **props)


def hint(content: str = "", class_name: str = "", **props: Any) -> Widget:
    return text(content, class_name=f"hint {class_name}", **props)


def notes(id: str | None = None, class_name: str | None = None, **props: Any) -> Widget:
    return Widget("Notes", id=id, className=class_name, **props)


def table(caption: str, class_name: str | None = None, **props: Any) -> Widget:
    return Widget("Table", caption=caption, className=class_name, **props)


def row(*children: Children, class_name: str = "") -> html.Div:
    return html.Div(list(children), className=f"row {class_name}")


def stack(*children: Children, class_name: str = "", **props: Any) -> html.Div:
    return html.Div(list(children), className=f"stack {class_name}", **props)


def card(title: Children, controls: Sequence[Children], *body: Children, class_name: str = "") -> html.Section:
    head = html.Div([text(title, "h2") if isinstance(title, str) else title, *controls], className="card-head")
    return html.Section([head, *body], className=f"card {class_name}")


def fold(title: str, *children: Children, class_name: str = "fold", **props: Any) -> html.Details:
    return html.Details([html.Summary(title), stack(*children)], className=class_name, **props)
