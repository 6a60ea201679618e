"""How a name such as `lambda1` is shown: λ₁."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import TypeVar

_Value = TypeVar("_Value")

GREEK = dict(
    zip(
        (  # noqa: SIM905
            "alpha beta gamma delta epsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho sigma tau "
            "upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
        ).split(),
        "αβγδεζηθϑικλμνξπρστυϕφχψωΓΔΘΛΞΠΣΦΨΩ",
        strict=True,
    )
)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_STEM_AND_INDEX = re.compile(r"([^\W\d_]+)(?:_?(\d+)|_(\w+))?")


def split_name(name: str) -> tuple[str, str]:
    """The letter or word and its index: `beta_h` gives (β, h)."""
    match = _STEM_AND_INDEX.fullmatch(name)
    if not match:
        return name, ""
    return GREEK.get(match[1], match[1]), match[2] or match[3] or ""


@lru_cache(maxsize=1024)
def symbol_of(name: str) -> str:
    stem, index = split_name(name)
    return stem + (index.translate(_SUBSCRIPTS) if index.isdigit() or not index else f"_{index}")


def meant(name: str, known: Collection[str]) -> str:
    """The one of `known` that is `name` in another spelling, as phi is φ; else `name` itself."""
    if name in known or not isinstance(name, str):
        return name
    for twins in ({}, {ord("ϕ"): "φ"}):
        alike = [each for each in known if symbol_of(each).translate(twins) == symbol_of(name).translate(twins)]
        if len(alike) == 1 and (not twins or not name.isascii() or not alike[0].isascii()):
            return alike[0]
    return name


def respelt(values: Mapping[str, _Value], known: Collection[str]) -> dict[str, _Value]:
    return {meant(name, known): value for name, value in values.items()}
