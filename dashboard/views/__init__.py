"""The views behind the tabs. The first is the default."""

from collections.abc import Callable
from typing import NamedTuple

from dashboard.state.state import State
from dashboard.views import editor, explore, fit, lessons, methods, papers, plan, thresholds
from dashboard.widgets import Children


class View(NamedTuple):
    title: str
    layout: Callable[[State], Children]  # given only the keys of the model
    has_verdict: bool = False


VIEWS = {
    "explore": View("Explore", explore.layout, has_verdict=True),
    "thresholds": View("Thresholds", thresholds.layout, has_verdict=True),
    "plan": View("Plan", plan.layout),
    "methods": View("Methods", methods.layout, has_verdict=True),
    "papers": View("Papers", papers.layout),
    "lessons": View("Lessons", lessons.layout),
    "editor": View("Editor", editor.layout),
    "fit": View("Fit", fit.layout),
}
