"""What a model's source printed."""

from models.record import Record


class Paper(Record):
    """The `[paper]` table of a model file."""
