"""A parameter's slider, wherever it stands."""

from dashboard import widgets as ui
from dashboard.state.keys import Text
from models.model import Model


def parameter_slider(model: Model, name: str, key: Text) -> ui.Widget:
    parameter = model.parameters[name]
    return ui.slider(
        key,
        model.symbol(name),
        parameter.meaning,
        parameter.default,
        parameter.slider_range,
        parameter.bounds,
        log_floor=parameter.log_floor if parameter.scale == "log" else None,
        unit=parameter.unit or None,
        ours=parameter.ours,
    )
