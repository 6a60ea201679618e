"""Long work that is done in slices. Its progress goes to the browser and back, so it is checked like any input."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, StrictBool

from models.errors import InputError
from models.record import Label, Record


class Sliced(Record):
    """`fraction`, `stage` and `done` are for the user. `problem` is the fingerprint of what is being worked on."""

    if_foreign: ClassVar[str]

    fraction: Annotated[float, Field(strict=True, ge=0, le=1)] = 0
    stage: Label = ""
    done: StrictBool = False
    problem: Label

    @classmethod
    def resumed(cls, fingerprint: str, given: Self | Mapping[str, Any] | None) -> Self:
        if given is None:
            return cls(problem=fingerprint)
        try:
            progress = cls.from_dict(given) if not isinstance(given, Sliced) else given
        except InputError as error:
            raise error.within("progress") from None
        if progress.problem != fingerprint:
            raise cls.mismatch()
        return progress

    @classmethod
    def mismatch(cls) -> InputError:
        return InputError("progress", cls.if_foreign)
