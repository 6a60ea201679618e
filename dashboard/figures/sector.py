"""Eigenvalues in the complex plane. Angles are true and the radius is logarithmic, so the sector stays a sector.

The other operators have a bounded region in its place.
"""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace
from models.numbers import rounded
from models.operators import Operator
from models.symbols import symbol_of
from solvers.analysis.results import Analysis
from solvers.operators import critical_order, stability_boundary

# Each fits inside the one before, so that eigenvalues that coincide all show.
_MARKS = (("square-open", 14), ("diamond", 11), ("circle", 10), ("circle-open", 19), ("triangle-left", 9))
_COLOURS = (base.INK, "var(--c7)", "var(--c2)", "var(--c0)", "var(--c3)", "var(--c8)")
_ARC = np.linspace(0, 1, 25)
_SHOWS = {
    every: f"{which} of each equilibrium, in the upper half of the complex plane. The radius is logarithmic"
    for every, which in ((True, "The eigenvalues"), (False, "The eigenvalue that decides the stability"))
}
_MAX_DECADES = 9
_KEY_ROWS = 5
_LEFT, _TOP, _ROW = -1.3, 1.3, 0.135
_UNSTABLE = base.line("sector", [], [], "var(--c1)", 1.2, fill="toself", fillcolor="var(--sector)", hoverinfo="skip")


def equilibrium_name(analysis: Analysis, index: int) -> str:
    """E₀ is the disease-free state that the start leads to; the others count from 1."""
    from_one = analysis.basis == "start" or analysis.equilibria[0].kind == "endemic"
    return _symbol(index + from_one)


@lru_cache(maxsize=64)
def _symbol(number: int) -> str:
    return symbol_of(f"E{number}")


def sector_figure(analysis: Analysis, alpha: float | None, every_eigenvalue: bool = True) -> Figure:
    """The upper half of the plane. With unequal orders, `alpha` is None and there is no sector.

    Without `every_eigenvalue`, each equilibrium has one mark: the eigenvalue that decides its stability.
    """
    operator, tau = analysis.scenario.operator, analysis.scenario.tau
    spectra = [
        point.eigenvalues if every_eigenvalue else _deciding(point.eigenvalues, operator, tau)
        for point in analysis.equilibria
    ]
    sizes = [abs(value) for spectrum in spectra for value in spectrum if value]
    outer = math.ceil(math.log10(max(sizes, default=1)) + 0.1)
    if not operator.is_caputo:  # room for the region's far end, up to α = 0.85
        outer = min(max(outer, math.ceil(math.log10(7 / tau))), outer + 3)
    # Fast eigenvalues alone would leave the region, which ends near 1/τ, no room at the centre.
    smallest = min(sizes, default=0.1) if operator.is_caputo else min([*sizes, 0.1 / tau])
    centre = max(math.floor(math.log10(smallest) - 0.3), outer - _MAX_DECADES)
    data = list(_rings(centre, outer))
    if alpha is not None:
        data += _sector(alpha) if operator.is_caputo or alpha == 1 else _region(operator, alpha, tau, centre, outer)
    names = tuple([equilibrium_name(analysis, index) for index in range(len(spectra))])
    data += [_eigenvalues(spectrum, index, names[index], centre, outer) for index, spectrum in enumerate(spectra)]
    data += _key(names, tuple([(point.kind, point.verdict) for point in analysis.equilibria]))
    if not alpha:
        words = f"Unequal orders<br>have no {'sector' if operator.is_caputo else 'single region'}"
        data.append(
            base.labels("note", [0.08], [1.16], [words], size=10, textposition="middle right", cliponaxis=False)
        )
    figure = base.reused(_axes(analysis.scenario.spec.id), data)
    return base.following(figure, analysis.scenario, _SHOWS[every_eigenvalue])


@lru_cache(maxsize=64)
def _axes(model_id: str) -> Figure:
    hidden = {"visible": False, "constrain": "domain"}
    x, y = hidden | {"range": [_LEFT - 0.08, 1.28]}, hidden | {"scaleanchor": "x", "range": [-0.21, _TOP + 0.08]}
    return base.figure([], x, y, model_id, margin={"l": 2, "r": 2, "t": 0, "b": 8}, showlegend=False)


def _deciding(eigenvalues: Sequence[complex], operator: Operator, tau: float) -> list[complex]:
    """The one that turns unstable at the lowest order; of several, the one that fades most slowly."""
    nonzero = [value for value in eigenvalues if value]
    if not nonzero:
        return list(eigenvalues[:1])
    # They are in order of their real parts. So a real one can decide only if it is the last, or if it is positive.
    candidates = [value for value in nonzero[:-1] if value.imag > 0 or value.real > 0]
    if not candidates:
        return nonzero[-1:]
    return [
        min([nonzero[-1], *reversed(candidates)], key=lambda each: round(critical_order(operator, [tau * each]), 9))
    ]


@lru_cache(maxsize=256)
def _sector(alpha: float) -> tuple[Trace, ...]:
    edge = np.zeros(len(_ARC) + 2, dtype=complex)
    edge[1:-1] = np.exp(_ARC * (0.5j * math.pi * alpha))
    tip, middle = 1.03 * edge.item(-2), 0.66 * edge.item(len(edge) // 2)
    inside = ["unstable"] if alpha > 0.3 else [""]
    return (
        {**_UNSTABLE, "x": edge.real, "y": edge.imag},
        base.labels("angle", [tip.real], [tip.imag], [f"{90 * alpha:.3g}°"], base.INK, textposition="top right"),
        base.labels("unstable", [middle.real], [middle.imag], inside, "var(--bad)"),
    )


@lru_cache(maxsize=256)
def _region(operator: Operator, alpha: float, tau: float, centre: int, outer: int) -> tuple[Trace, ...]:
    """A lens or a disc from 0 to 1/(aτ), which the logarithmic radius bends into a petal."""
    end = (-math.log10(operator.coefficients(alpha).instant * tau) - centre) / (outer - centre)
    reach = min(max(end, 0), 1)
    radii = reach * (1 - np.linspace(1, 0, 40) ** 3)
    angles = stability_boundary(operator, alpha, tau * 10 ** (centre + radii * (outer - centre)))
    edge = np.concatenate([radii * np.exp(1j * angles), reach * np.exp(1j * _ARC[::-1] * angles[-1]), [0]])
    middle = cmath.rect(0.55 * reach, 0.5 * angles[0])
    beyond = [reach, 1.0] if end < 1 else []
    tip = ["1/a" if tau == 1 else "1/(aτ)"] if 0 < end < 1 else []
    words = ["unstable"] if reach > 0.45 and angles[0] > 0.6 else []
    ray = ["artefact"] if end < 0.8 else []
    return (
        {**_UNSTABLE, "x": edge.real, "y": edge.imag},
        base.labels("ray", [1.1] * len(ray), [0.11] * len(ray), ray, "var(--bad)", 10, textposition="middle left"),
        base.line("artefact", beyond, [0] * len(beyond), "var(--c1)", 3, "2px,3px", hoverinfo="skip"),
        base.labels("tip", [reach] * len(tip), [-0.1] * len(tip), tip, size=10),
        base.labels("unstable", [middle.real] * len(words), [middle.imag] * len(words), words, "var(--bad)"),
    )


@lru_cache(maxsize=128)
def _key(names: tuple[str, ...], points: tuple[tuple[str, str], ...]) -> tuple[Trace, ...]:
    """Each point's kind and verdict. It is in the plot's own corner and not a legend, so that a drag can redraw it."""
    listed = sorted(sorted(range(len(points)), key=lambda index: points[index][1] != "stable")[:_KEY_ROWS])
    heights = [_TOP - _ROW * row for row in range(len(listed))]
    marks = [
        _marks("key", index) | {"x": [_LEFT], "y": [y], "hoverinfo": "skip"}
        for index, y in zip(listed, heights, strict=True)
    ]
    texts = [f"{names[index]} {': '.join(points[index])}" for index in listed]
    return (
        *marks,
        base.labels("key", [_LEFT + 0.11] * len(texts), heights, texts, base.INK, 11, textposition="middle right"),
    )


@lru_cache(maxsize=64)
def _marks(kind: str, index: int) -> Trace:
    return base.points(f"{kind}{index}", [], [], _COLOURS[index % len(_COLOURS)], *_MARKS[index % len(_MARKS)])


@lru_cache(maxsize=64)
def _rings(centre: int, outer: int) -> tuple[Trace, ...]:
    exponents = range(outer, centre, -1 if outer - centre < 5 else -2)
    radii = [(exponent - centre) / (outer - centre) for exponent in exponents]
    arc = np.append(np.exp(1j * np.linspace(0, math.pi, 33)), complex(np.nan, np.nan))
    rings = np.outer(radii, arc).ravel()
    marks = [f"10<sup>{exponent}</sup>".replace("-", "−") for exponent in exponents]
    return (
        base.line("rings", rings.real, rings.imag, "var(--line)", 1, hoverinfo="skip"),
        base.line("axes", [-1, 1, None, 0, 0], [0, 0, None, 0, 1], base.FAINT, 1, hoverinfo="skip"),
        base.labels("marks", [-radius for radius in radii], [-0.13] * len(radii), marks, size=10),
        base.labels("parts", [1.03, -0.02], [0, 0.88], ["Re λ", "Im λ"], textposition=["middle right", "middle left"]),
    )


def _eigenvalues(spectrum: Sequence[complex], index: int, name: str, centre: int, outer: int) -> Trace:
    x, y, texts = [], [], []
    for value in spectrum:
        radius = max(math.log10(abs(value)) - centre, 0.05) / (outer - centre) if value else 0
        place = cmath.rect(radius, abs(cmath.phase(value)))  # a pair shows as one
        x.append(place.real)
        y.append(place.imag)
        texts.append(f"{name}: λ = {complex_text(value)}")
    return {**_marks("point", index), "x": x, "y": y, "name": name, "text": texts, "hoverinfo": "text"}


def complex_text(value: complex) -> str:
    imaginary = f" ± {rounded(abs(value.imag))}i" if value.imag else ""
    return rounded(value.real) + imaginary
