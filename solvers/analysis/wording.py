"""The verdict in words."""

from typing import TYPE_CHECKING

from models.numbers import rounded
from solvers.analysis.fates import Fate

if TYPE_CHECKING:
    from solvers.analysis.results import Analysis, Equilibrium

_COUNTS = {2: "two", 3: "three", 4: "four"}


def badge(analysis: "Analysis") -> tuple[str, str]:
    """A label, and the name of its colour."""
    stable = any(point.stable for point in analysis.endemic)
    if analysis.lingers and analysis.regime != "undecided":
        return "Lingers", "bistable"
    if analysis.regime == "endemic" and not analysis.endemic:
        lasting = {Fate.WAVES, Fate.PERSISTS, Fate.EXPLODES} & set(analysis.fates)
        return "Persists" if lasting else "Outbreak", "endemic"
    if analysis.regime == "endemic" and not stable and analysis.isolated:
        return "Endemic, unstable", "waves"
    if analysis.regime == "bistable" and not stable:
        return "Bistable range, unstable", "waves"
    return (analysis.regime or "").capitalize(), analysis.regime or ""


def sentence(analysis: "Analysis") -> str:
    return _on_the_disease(analysis) + _on_artefacts(analysis)


def _on_artefacts(analysis: "Analysis") -> str:
    kinds = [point.kind for point in analysis.equilibria if point.verdict == "artefact"]
    if not kinds:
        return ""
    one = "The disease-free state" if kinds[0] == "disease-free" else "An endemic state"
    subject = f"{one} counts" if len(kinds) == 1 else f"{_COUNTS.get(len(kinds), 'many').capitalize()} equilibria count"
    label = analysis.scenario.operator.label
    return f" {subject} as “stable” only as an artefact of the {label} operator, which says nothing of the disease."


def _on_the_disease(analysis: "Analysis") -> str:
    if analysis.regime == "undecided":
        return f"The verdict is undecided. {analysis.doubt}"
    if analysis.regime is None:
        return _without_a_disease_free_state(analysis)
    if analysis.R0 is not None and abs(analysis.R0 - 1) < 1e-12:
        return f"R₀ = 1.00 is on the threshold: a few cases neither grow nor fade at first{_established(analysis)}."
    lead = _threshold(analysis)
    if analysis.regime == "endemic":
        return lead + _after_invasion(analysis)
    if analysis.regime == "bistable":
        if any(point.stable for point in analysis.endemic):
            several = _several(analysis)
            return f"{lead}: a small outbreak dies out, but an established one persists{several and f', in {several}'}."
        waves = " It can return in waves." if Fate.WAVES in analysis.fates else ""
        return f"{lead}. None of the endemic states is stable at this α: even a large outbreak cannot settle.{waves}"
    if analysis.lingers:
        return f"{lead}: an established outbreak can persist for a very long time, though it ends at last."
    if analysis.basis == "shares" and analysis.drift > 0:
        return f"{lead}: the infected share dies out, though their number can grow with the population."
    if (
        analysis.disease_free
        and not any(analysis.disease_free.values())
        and len(analysis.disease_free) > len(analysis.infected)
    ):
        return f"{lead}: from this start the population dies out, and the disease with it."
    if analysis.takes_off:
        return f"{lead}: an outbreak can take off while many are still susceptible, but then the disease dies out."
    return f"{lead}: the disease dies out."


def _threshold(analysis: "Analysis") -> str:
    """Where R₀ stands, or what takes its place."""
    r0, r_c, regime = analysis.R0, analysis.R_C, analysis.regime
    if r0 is None:
        return f"There is no R₀ here, and by the eigenvalues a few cases {'grow' if regime == 'endemic' else 'fade'}"
    if analysis.nonlinear:
        states = "Endemic states exist" if regime == "bistable" else "There is no endemic state"
        return f"R₀ = 0 says nothing here, as only many cases together infect anyone. {states}"
    if r0 == 0 and analysis.takes_off:
        return "R₀ = 0 holds only once nobody is left to infect"
    digits = _digits_that_differ(r0, r_c)
    where = {"shares": " in shares", "start": " at the start"}.get(analysis.basis, "")
    lead = f"R₀ = {_fixed(r0, digits)}{where} is"
    if r0 > 1:
        return f"{lead} above 1"
    threshold = "" if r_c is None else f"R_C = {_fixed(r_c, digits)}"
    if regime == "endemic":
        return f"{lead} below 1, but passes 1 as the population grows"
    if regime == "bistable":
        return f"{lead} below 1 but above {threshold}" if threshold else f"{lead} below 1, but endemic states exist"
    return f"{lead} below {threshold if r_c is not None and r0 < r_c else 1}"


def _after_invasion(analysis: "Analysis") -> str:
    endemic, fates = analysis.endemic, set(analysis.fates)
    stable = [point for point in endemic if point.stable]
    if stable:
        others = [words for fate, words in _ALTERNATIVES.items() if fate in fates]
        fate = f" and settles in {_several(analysis)}" if len(stable) > 1 else _settling(analysis, stable[0])
        return f": the disease invades{fate}{f'; from some starts it {others[0]}' if others else ''}."
    for outcome in (Fate.EXPLODES, Fate.EXTINCTION):
        if outcome in fates and Fate.WAVES not in fates:
            return f": the disease invades{', cannot settle,' * bool(endemic)} and {outcome}."
    if not endemic:
        return _without_an_endemic_state(analysis)
    if not analysis.isolated and any(point.verdict == "marginal" for point in endemic):
        return ": the disease invades and becomes endemic, at a level that depends on the start."
    return f": the disease invades{_unsettled(analysis)}."


_ALTERNATIVES = {
    Fate.WAVES: "returns in waves instead",
    Fate.EXTINCTION: "takes the population with it",
    Fate.EXPLODES: "grows without bound",
}


def _without_an_endemic_state(analysis: "Analysis") -> str:
    if lasting := [fate for fate in (Fate.WAVES, Fate.PERSISTS) if fate in analysis.fates]:
        persists = "returns in waves" if lasting[0] == Fate.WAVES else "persists"
        return f": the disease invades and {persists}, though the model has no endemic equilibrium."
    if analysis.lingers:
        return ": the disease invades and persists for a very long time, though it ends at last."
    if analysis.takes_off is False:
        return ", but too few are susceptible at the start for an outbreak: the disease dies out."
    if analysis.basis == "start" and analysis.drift < 0:
        return ": an outbreak takes off, and ends as the susceptibles run out."
    ends = not analysis.isolated or set(analysis.fates) == {Fate.FADES}
    return f": an outbreak takes off{', and then burns out' if ends else ''}."


def _settling(analysis: "Analysis", point: "Equilibrium") -> str:
    """At the one stable endemic state."""
    words = " and becomes endemic"
    if analysis.scenario.common_order is not None and point.critical_alpha < 1:
        operator = analysis.scenario.operator
        cause = "memory" if operator.is_caputo else f"the {operator.label} derivative"
        words = f", and {cause} damps its waves{_as_alpha_is('below', analysis, point)}"
    elif point.growth < 0 and point.level >= (1 - 1e-9) * sum(point.amounts.values()):
        words = f" and {Fate.EXTINCTION}"
    elif point.growth:
        words = f" and keeps a steady share of a {'growing' if point.growth > 0 else 'shrinking'} population"
    lost = [analysis.scenario.spec.symbol(name) for name in analysis.infected if not point.state[name]]
    rivals = any(other.state[name] for other in analysis.endemic for name in analysis.infected if not point.state[name])
    return words + (f", while {', '.join(lost)} die{'s' * (len(lost) == 1)} out" if rivals else "")


def _unsettled(analysis: "Analysis") -> str:
    """Endemic states exist, but none is stable."""
    point = max(reversed(analysis.endemic), key=lambda each: each.critical_alpha)
    if point.verdict == "artefact":
        return ", but has no endemic state to settle in"
    if point.verdict != "unstable":
        return ", and its endemic state is on the edge of stability"
    if analysis.scenario.common_order is None:
        return ", but its endemic state is unstable at these orders"
    collapses = any(other.stable for other in analysis.equilibria) and Fate.WAVES not in analysis.fates
    if collapses or set(analysis.fates) == {Fate.FADES}:
        return ", but no endemic state is stable, so it cannot settle"
    if 0 < point.critical_alpha < 1:
        return f" and returns in waves{_as_alpha_is('above', analysis, point)}"
    operator = analysis.scenario.operator
    if not operator.has_long_memory and point.critical_alpha == 0 and not analysis.scenario.spec.orders_read:
        waves = " and returns in waves:" if Fate.WAVES in analysis.fates else ", but"
        return f"{waves} under the {operator.label} derivative no α makes an endemic state stable"
    return (
        " and returns in waves, as no endemic state is stable"
        if Fate.WAVES in analysis.fates
        else ", but no endemic state is stable"
    )


def _as_alpha_is(side: str, analysis: "Analysis", point: "Equilibrium") -> str:
    """Where the rates move with α, so does the critical order, and it is no threshold for α."""
    return " at this α" if analysis.scenario.spec.orders_read else f", as α is {side} {point.critical_alpha:.3f}"


def _several(analysis: "Analysis") -> str:
    count = sum(point.stable for point in analysis.endemic)
    return f"one of {_COUNTS.get(count, count)} stable endemic states, depending on the start" if count > 1 else ""


def _established(analysis: "Analysis") -> str:
    return (
        ", and an established outbreak persists"
        if any(p.stable and p.critical_alpha > 0 for p in analysis.endemic)
        else ""
    )


def _without_a_disease_free_state(analysis: "Analysis") -> str:
    if not analysis.infected or not analysis.endemic:
        return "This model has no R₀ at these values; the table lists the equilibria that were found."
    stable = sum(point.stable for point in analysis.endemic)
    fate = (
        f"settles in {_several(analysis)}"
        if stable > 1
        else "stays endemic"
        if stable
        else "persists, but cannot settle"
    )
    return f"Cases keep arriving, so there is no disease-free state and no R₀: the disease {fate}."


def _digits_that_differ(r0: float, r_c: float | None) -> int:
    """So that the sentence never says that 1.00 is below 1."""
    others = [1.0] if r_c is None or r0 > 1 else [1.0, r_c]
    return next((d for d in range(2, 10) if all(f"{r0:.{d}f}" != f"{other:.{d}f}" for other in others)), 2)


def _fixed(value: float, digits: int) -> str:
    return f"{value:.{digits}f}".replace("-", "−") if abs(value) < 1000 else rounded(value)
