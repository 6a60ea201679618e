"""Plan: a question, and the best schedule found for it. The question travels in links; the search stays in the tab."""

from dashboard import widgets as ui
from dashboard.state.state import State
from dashboard.views.plan import form, running

__all__ = ["layout"]


def layout(state: State) -> list[ui.Children]:
    return [form.layout(state.model), running.layout(state.model)]
