"""The keys that came with a request, read on demand."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from dashboard.compute import heavy
from dashboard.state.link import SCENARIO_KEYS, scenario_from_keys, unpack_definition
from models.errors import InputError
from models.model import Model
from models.registry import get_model
from models.scenario import Scenario
from solvers.analysis.threshold import formula_holds
from solvers.program.system import compile_system

MAX_PINS = 4
PIN_KEYS = r"^pin\."
MAX_PIN_NAME = 60

_SCENARIO = re.compile(SCENARIO_KEYS)
_PIN = re.compile(r"pin\.([1-9])\.(.+)")


@dataclass(frozen=True)
class Pin:
    number: int
    name: str
    scenario: Scenario


class State:
    def __init__(self, keys: Mapping[str, str]) -> None:
        self.keys = keys
        # Not a cached_property: before Python 3.12 that takes one lock for all requests.
        self._scenario: Scenario | None = None

    @property
    def model(self) -> Model:
        if "definition" in self.keys:
            return _own_model(self.keys["definition"])
        return get_model(self.keys.get("model", ""))

    @property
    def scenario_keys(self) -> dict[str, str]:
        return {key: text for key, text in self.keys.items() if _SCENARIO.match(key)}

    @property
    def scenario(self) -> Scenario:
        if self._scenario is None:
            if "definition" in self.keys:
                _own_model(self.keys["definition"])
            self._scenario = scenario_from_keys(self.scenario_keys)
        return self._scenario

    @property
    def value(self) -> str:
        """The argument of an action."""
        return self.keys.get("_value", "")

    def file(self, key: str = "_file") -> bytes:
        try:
            return base64.b64decode(self.keys.get(key, ""), validate=True)
        except ValueError:
            raise InputError("file", "did not arrive whole") from None

    def pin_keys(self) -> dict[int, dict[str, str]]:
        found: dict[int, dict[str, str]] = {}
        for key, text in self.keys.items():
            if match := _PIN.fullmatch(key):
                found.setdefault(int(match[1]), {})[match[2]] = text
        return dict(sorted(found.items()))

    def pins(self) -> list[Pin]:
        pins = []
        for number, keys in self.pin_keys().items():
            if number > MAX_PINS:
                raise InputError(f"pin.{number}", f"there are only pins 1 to {MAX_PINS}")
            name = keys.pop("name", "").strip()[:MAX_PIN_NAME] or f"Pin {number}"
            try:
                for key in keys.keys() - State(keys).scenario_keys.keys():
                    raise InputError(key, "is not a known part of a scenario")
                pins.append(Pin(number, name, State(keys).scenario))
            except InputError as error:
                raise error.within(f"pin.{number}") from None
        return pins


@lru_cache(maxsize=32)
def _own_model(packed: str) -> Model:
    """A user's model. Reading a new one and deriving its formulas is heavy work; after that it is as quick as any."""
    with heavy():
        model = Scenario.from_dict({"definition": unpack_definition(packed)}).spec
        compile_system(model)
        if not model.is_forced:
            formula_holds(model)
    return model
