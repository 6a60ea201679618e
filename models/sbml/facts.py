"""What SBML has no place for, kept in an annotation. The mathematics is never here, so an edited file stays true."""

import json
from typing import Any

from pydantic import Field

from models.errors import InputError
from models.record import Label, Record, Table
from models.scope import check_names


class Facts(Record):
    model: dict[str, Any] = Field({})  # the fields of a model file that hold no formula of the rates
    compartments: dict[str, dict[str, Any]] = Field({})
    parameters: dict[str, dict[str, Any]] = Field({})
    terms: tuple[Label, ...] = ()
    outputs: tuple[Label, ...] = ()
    built_in: tuple[Label, ...] = ()  # N and the orders, which SBML must define
    spellings: Table[Label] = Field({})  # by id, the names that are no valid id
    infections: tuple[Label, ...] = ()
    reactions: tuple[Label, ...] = ()

    def to_text(self) -> str:
        return json.dumps(self.model_dump(mode="json", exclude_defaults=True))

    @property
    def names(self) -> list[str]:
        return [*self.parameters, *self.terms, *self.outputs]


def read_facts(text: str) -> Facts | None:
    """None if they are damaged."""
    try:
        facts = Facts.from_dict(json.loads(text))
        check_names("", facts.spellings.values(), ())
    except (InputError, ValueError, RecursionError):
        return None
    return facts
