"""Input that can be read in more than one way."""

from collections.abc import Mapping

from models.errors import InputError


class Question(InputError):
    """Only the user can settle this. `field` is the option to set; `choices` maps each of its values to a label."""

    def __init__(self, field: str, reason: str, choices: Mapping[str, str]) -> None:
        super().__init__(field, reason)
        self.choices = dict(choices)
