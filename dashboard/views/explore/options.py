"""What the reader can choose in Explore."""

from dashboard.state.link import VALUES
from dashboard.state.options import Option, Pick, compartment_options, parameter_options
from dashboard.widgets import Options
from models.model import Model
from models.numbers import parse_number

ALL = "*"


def _overlays(model: Model) -> Options:
    orders = ", ".join(f"{order:g}" for order in model.orders)
    family = f"the paper’s α = {orders}" if model.source else f"α = {orders}"
    return [("none", "none"), ("classical", "α = 1 (no memory)"), ("family", family)]


def _axis_ends(text: str | None, _: Model) -> tuple[float, float] | None:
    if text is None:
        return None
    low, _separator, high = text.partition("_")
    ends = parse_number(low), parse_number(high)
    if ends[0] >= ends[1]:
        raise ValueError("must be the lower end of the axis, then _, then the upper end")
    return ends


SHOW = Pick("explore.show", "Show", lambda model: [(ALL, "all compartments"), *compartment_options(model)])
SCALE = Pick("explore.scale", "Scale of the y axis", [("linear", "Linear"), ("log", "Log")])
OVERLAY = Pick("explore.overlay", "Overlay", _overlays)
ALONG = Pick("explore.along", "along", parameter_options, lambda model: model.sweep or model.transmission)
LOCK = Option("explore.lock", _axis_ends, depends_on=[VALUES, SHOW, SCALE])
