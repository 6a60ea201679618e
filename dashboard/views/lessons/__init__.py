"""Lessons: a list of them, and a card that leads through one above whichever view a step needs."""

from dashboard.views.lessons.cards import layout, lesson_panel, start_button

__all__ = ["layout", "lesson_panel", "start_button"]
