"""The verdict in words."""

from models.numbers import rounded
from solvers.analysis.report import Analysis, Equilibrium


def badge(analysis: Analysis) -> tuple[str, str]:
    endemic = _endemic(analysis)
    if analysis.regime == "endemic" and not endemic:
        return "Outbreak", "endemic"
    if analysis.regime == "endemic" and not any(point.stable for point in endemic):
        return "Endemic, unstable", "waves"
    if analysis.regime == "bistable" and not any(point.stable for point in endemic):
        return "Bistable range, unstable", "waves"
    return (analysis.regime or "").capitalize(), analysis.regime or ""


def sentence(analysis: Analysis) -> str:
    if analysis.R0 is None:
        return "This model has no R₀ at these values; the table lists the equilibria that were found."
    digits = _digits_that_differ(analysis.R0, analysis.R_C)
    r0 = f"R₀ = {_fixed(analysis.R0, digits)}"
    r_c = "" if analysis.R_C is None else f"R_C = {_fixed(analysis.R_C, digits)}"
    endemic = _endemic(analysis)
    if abs(analysis.R0 - 1) < 1e-12:
        return f"{r0} is on the threshold: a few cases neither grow nor fade at first."
    if analysis.regime == "disease-free":
        below = r_c if analysis.R_C is not None and analysis.R0 < analysis.R_C else "1"
        return f"{r0} is below {below}: the disease dies out."
    if analysis.regime == "bistable":
        where = f"{r0} is below 1 but above {r_c}" if r_c else f"{r0} is below 1, but endemic states exist"
        if any(point.stable for point in endemic):
            return f"{where}: a small outbreak dies out, but an established one persists."
        return f"{where}, yet no endemic state is stable at this α: even a large outbreak cannot settle."
    if not endemic:
        return f"{r0} is above 1: an outbreak takes off{'' if analysis.isolated else ', and then burns out'}."
    return f"{r0} is above 1: the disease invades{_fate(endemic[-1], analysis.scenario.common_order)}."


def _fate(point: Equilibrium, alpha: float | None) -> str:
    limit = f"{point.critical_alpha:.3f}"
    decided_by_memory = alpha is not None and 0 < point.critical_alpha < 1
    if point.stable:
        return f", and memory damps its waves, as α is below {limit}" if decided_by_memory else " and becomes endemic"
    if point.verdict != "unstable":
        return ", and its endemic state is on the edge of stability"
    if decided_by_memory:
        return f" and returns in waves, as α is above {limit}"
    return ", but its endemic state is unstable at these orders"


def _endemic(analysis: Analysis) -> list[Equilibrium]:
    return [point for point in analysis.equilibria if point.kind == "endemic"]


def _digits_that_differ(r0: float, r_c: float | None) -> int:
    """So that the sentence never says that 1.00 is below 1."""
    others = [1.0] if r_c is None or r0 > 1 else [1.0, r_c]
    return next((d for d in range(2, 10) if all(f"{r0:.{d}f}" != f"{other:.{d}f}" for other in others)), 2)


def _fixed(value: float, digits: int) -> str:
    return f"{value:.{digits}f}".replace("-", "−") if abs(value) < 1000 else rounded(value)
