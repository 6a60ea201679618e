"""The model editor: a model file in a text box, with its equations and diagram beside it."""

from dashboard.views.editor.view import layout

__all__ = ["layout"]
