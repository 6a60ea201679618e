"""Eigenvalues in the complex plane. Angles are true and the radius is logarithmic, so the sector stays a sector."""

import cmath
import math
from functools import lru_cache

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, packed
from models.numbers import rounded
from models.symbols import symbol_of
from solvers.analysis.results import Analysis, Equilibrium

_SYMBOLS = ("square-open", "diamond-open", "circle", "triangle-up-open", "x", "star-open", "cross")
_COLOURS = (base.INK, "var(--c7)", "var(--c8)", "var(--c5)", "var(--c9)", "var(--c6)", "var(--c4)")
_ARC = np.linspace(-1, 1, 31)
_MAX_DECADES = 9
_BESIDE = ["middle right", "middle left"]
# Where the plot is narrow, the legend goes below so that the circle stays large.
_NARROW = {"xaxis": {"domain": [0, 0.75]}, "legend": {"orientation": "h", "x": 0, "y": 0, "font": {"size": 10.5}}}


def equilibrium_name(analysis: Analysis, index: int) -> str:
    """E₀ is the disease-free state that the start leads to; the others count from 1."""
    first = analysis.equilibria[0]
    return symbol_of(f"E{index + (first.kind == 'endemic' or analysis.basis == 'start')}")


def sector_figure(analysis: Analysis, alpha: float | None) -> Figure:
    """With unequal orders, `alpha` is None and there is no sector."""
    sizes = [abs(value) for point in analysis.equilibria for value in point.eigenvalues if value]
    outer = math.ceil(math.log10(max(sizes, default=1)) + 0.1)
    centre = max(math.floor(math.log10(min(sizes, default=0.1)) - 0.3), outer - _MAX_DECADES)
    data = list(_rings(centre, outer))
    if alpha is not None:
        edge = np.concatenate([[0], np.exp(1j * _ARC * alpha * math.pi / 2), [0]])
        settings: Trace = {"fill": "toself", "fillcolor": "var(--sector)", "hoverinfo": "skip", "showlegend": True}
        name = "unstable sector,<br>|arg λ| &lt; απ/2"
        data.append(base.line("sector", packed(edge.real), packed(edge.imag), "var(--c1)", 1.2, name=name, **settings))
        tip = 1.04 * edge[-2]
        place: Trace = {"textposition": "middle right", "cliponaxis": False}
        data.append(
            base.labels("angle", [tip.real + 0.04], [tip.imag + 0.04], [f"{90 * alpha:.3g}°"], base.INK, **place)
        )
    for index, point in enumerate(analysis.equilibria):
        data.append(_eigenvalues(point, index, equilibrium_name(analysis, index), centre, outer))
    words = "|λ| on a log scale;<br>angles are true" if alpha else "Unequal orders have no sector:<br>see the verdicts"
    hidden = {"visible": False, "range": [-1.12, 1.12], "constrain": "domain"}
    return base.figure(
        data,
        hidden | {"domain": [0, 0.58], "range": [-1.06, 1.3]},
        hidden | {"scaleanchor": "x", "range": [-1.04, 1.14]},
        analysis.scenario.spec.id,
        margin={"l": 2, "r": 2, "t": 2, "b": 4},
        legend={"x": 0.58, "y": 1, "yanchor": "top", "font": {"size": 12}},
        annotations=[base.remark(words, 0.98, 0.12, xanchor="right", yanchor="bottom", align="right")],
        meta={"narrow": _NARROW},
    )


@lru_cache(maxsize=64)
def _rings(centre: int, outer: int) -> tuple[Trace, ...]:
    exponents = range(outer, centre, -1 if outer - centre < 5 else -2)
    radii = [(exponent - centre) / (outer - centre) for exponent in exponents]
    circle = np.append(np.exp(1j * np.linspace(0, 2 * math.pi, 49)), complex(np.nan, np.nan))
    rings = np.outer(radii, circle).ravel()
    marks = [f"10<sup>{exponent}</sup>".replace("-", "−") for exponent in exponents]
    return (
        base.line("rings", packed(rings.real), packed(rings.imag), "var(--line)", 1, hoverinfo="skip"),
        base.line("axes", [-1, 1, None, 0, 0], [0, 0, None, -1, 1], base.FAINT, 1, hoverinfo="skip"),
        base.labels(
            "marks", [-0.02] * len(radii), [0.08 - r for r in radii], marks, size=10, textposition="middle left"
        ),
        base.labels("parts", [1.03, -0.02], [0, 1.08], ["Re λ", "Im λ"], textposition=_BESIDE, cliponaxis=False),
    )


def _eigenvalues(point: Equilibrium, index: int, name: str, centre: int, outer: int) -> Trace:
    places = [
        cmath.rect(max(math.log10(abs(value)) - centre, 0.05) / (outer - centre), cmath.phase(value)) if value else 0j
        for value in point.eigenvalues
    ]
    texts = [f"{name}: λ = {complex_text(value)}" for value in point.eigenvalues]
    style = index % len(_SYMBOLS)
    return base.points(
        *(f"point{index}", [z.real for z in places], [z.imag for z in places], _COLOURS[style], _SYMBOLS[style], 9),
        name=f"{name} {point.kind}: {point.verdict}",
        text=texts,
        hoverinfo="text",
        showlegend=True,
    )


def complex_text(value: complex) -> str:
    imaginary = f" {'+' if value.imag > 0 else '−'} {rounded(abs(value.imag))}i" if value.imag else ""
    return rounded(value.real) + imaginary
