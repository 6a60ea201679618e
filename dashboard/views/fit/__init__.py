"""Fit: a table of data, what to fit to it, and the result. Data and progress stay in the browser tab."""

from dash import html

from dashboard import widgets as ui
from dashboard.state.state import State
from dashboard.views.fit import data, running, setup

__all__ = ["layout"]


def layout(state: State) -> list[ui.Children]:
    return [html.Div([data.layout(), setup.layout(state)], className="pair"), running.layout()]
