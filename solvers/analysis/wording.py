"""The verdict of an analysis in words: a short label, and a sentence.

The sentence first says where R₀ stands, and then what the disease does. It is made from the findings alone, unlike the
notes in `cautions`, which examine the model's flows.
"""

from models.numbers import rounded
from models.text import join_words
from solvers.analysis.findings import LASTING, Equilibrium, Findings, LongRunBehaviour
from solvers.analysis.regimes import ON_THE_THRESHOLD, WHOLE_POPULATION
from solvers.analysis.structure.classification import healthy_move_on

_MIN_DECIMALS, _MAX_DECIMALS = 2, 9
_MAX_FIXED_POINT = 1000  # from here on, a number is given in significant digits
_NUMBER_WORDS = {2: "two", 3: "three", 4: "four"}
# What some runs may do though an endemic state is stable. The first that occurs is mentioned.
_ALTERNATIVES = {
    LongRunBehaviour.WAVES: "returns in waves instead",
    LongRunBehaviour.EXTINCTION: "takes the population with it",
    LongRunBehaviour.EXPLODES: "grows without bound",
}


def badge(findings: Findings) -> tuple[str, str]:
    """Return a label of a few words for the verdict, and the name of its colour."""
    has_stable = bool(_stable_endemic(findings))
    if findings.lingers and findings.regime != "undecided":
        return "Lingers", "bistable"
    if findings.regime == "endemic" and (findings.settles_at or _settles_without(findings)):
        return "Endemic", "endemic"
    if findings.regime in ("endemic", "bistable") and findings.settles_at == () and findings.endemic:
        return "Drifts", "waves"
    if findings.regime == "endemic" and not findings.endemic:
        return ("Persists", "invades") if LASTING.intersection(findings.fates) else ("Outbreak", "outbreak")
    if findings.regime == "endemic" and not has_stable and findings.isolated:
        return "Endemic, unstable", "waves"
    if findings.regime == "bistable" and not has_stable:
        return "Bistable range, unstable", "fragile"
    if findings.regime == "disease-free" and findings.takes_off:
        return "Disease-free after an outbreak", "disease-free"
    return (findings.regime or "").capitalize(), findings.regime or ""


def verdict_sentence(findings: Findings) -> str:
    """Say what the disease does, and add a warning if an equilibrium is stable only as an artefact."""
    return _main_sentence(findings) + _artefact_warning(findings)


def _main_sentence(findings: Findings) -> str:
    if findings.regime == "undecided":
        return f"The verdict is undecided. {findings.doubt}"
    if findings.regime is None:
        return _sentence_without_disease_free_state(findings)
    if findings.R0 is not None and abs(findings.R0 - 1) < ON_THE_THRESHOLD:
        persists = any(point.critical_alpha > 0 for point in _stable_endemic(findings))
        established = ", and an established outbreak persists" if persists else ""
        return f"R₀ = 1.00 is on the threshold: a few cases neither grow nor fade at first{established}."
    if findings.settles_at == () and findings.endemic:
        drifts = "Unequal orders make the total drift, and leave this run no stable endemic level"
        return f"{_threshold_clause(findings)}. {drifts}."
    if findings.regime == "endemic" and findings.settles_at:
        return f"{_threshold_clause(findings)}: in the long run the disease persists, but the total drifts."
    if absent := _settles_without(findings):
        return (
            f"{_threshold_clause(findings)}: from this start, which has no {join_words(absent, 'or')}, the disease "
            f"becomes endemic. With any {join_words(absent, 'or')}, no endemic state is stable."
        )
    if findings.regime == "endemic":
        return _threshold_clause(findings) + _endemic_ending(findings)
    if findings.regime == "bistable":
        return _threshold_clause(findings) + _bistable_ending(findings)
    return _threshold_clause(findings) + _disease_free_ending(findings)


def _artefact_warning(findings: Findings) -> str:
    kinds = [point.kind for point in findings.equilibria if point.verdict == "artefact"]
    if not kinds:
        return ""
    if len(kinds) > 1:
        subject = f"{_NUMBER_WORDS.get(len(kinds), 'many').capitalize()} equilibria count"
    else:
        subject = "The disease-free state counts" if kinds[0] == "disease-free" else "An endemic state counts"
    label = findings.scenario.operator.label
    return f" {subject} as “stable” only as an artefact of the {label} operator, which says nothing of the disease."


def _sentence_without_disease_free_state(findings: Findings) -> str:
    if not findings.infected or not findings.endemic:
        return "This model has no R₀ at these values; the table lists the equilibria that were found."
    n_stable = len(_stable_endemic(findings))
    if n_stable > 1:
        outcome = f"settles in {_one_of_several(n_stable)}"
    else:
        outcome = "stays endemic" if n_stable else "persists, but cannot settle"
    return f"Cases keep arriving, so there is no disease-free state and no R₀: the disease {outcome}."


def _threshold_clause(findings: Findings) -> str:
    """Say where R₀ stands, or what takes its place."""
    r0, r_c, regime = findings.R0, findings.R_C, findings.regime
    if r0 is None:
        change = "grow" if regime == "endemic" else "fade"
        outcome = f"the infected share {change}s" if findings.basis == "shares" else f"a few cases {change}"
        return f"There is no R₀ here, and by the eigenvalues {outcome}"
    if findings.nonlinear:
        states = "Endemic states exist" if regime == "bistable" else "There is no endemic state"
        return f"R₀ = 0 says nothing here, as only many cases together infect anyone. {states}"
    if r0 == 0 and findings.takes_off:
        return "In the long run nobody is left to infect, so R₀ = 0"
    decimals = _decimals_that_differ(r0, r_c)
    basis = {"shares": " in shares", "start": " at the start"}.get(findings.basis, "")
    subject = f"R₀ = {_format(r0, decimals)}{basis} is"
    if r0 > 1:
        return f"{subject} above 1"
    threshold = "" if r_c is None else f"R_C = {_format(r_c, decimals)}"
    if regime == "endemic":
        return f"{subject} below 1, but passes 1 as the population grows"
    if regime == "bistable" and threshold:
        return f"{subject} below 1 but above {threshold}"
    if regime == "bistable":
        return f"{subject} below 1, but endemic states exist"
    return f"{subject} below {threshold if r_c is not None and r0 < r_c else 1}"


def _disease_free_ending(findings: Findings) -> str:
    if findings.lingers:
        return ": an established outbreak can persist for a very long time, though it ends at last."
    if findings.basis == "shares" and findings.drift > 0:
        return ": the infected share dies out, though their number can grow with the population."
    state = findings.disease_free
    if state and not any(state.values()) and len(state) > len(findings.infected):
        if healthy_move_on(findings.scenario.spec, state):
            takes_off = "an outbreak can take off, but " if findings.takes_off else ""
            return f": {takes_off}the susceptibles run out, and the disease dies out."
        return ": from this start the population dies out, and the disease with it."
    if findings.takes_off:
        return ": an outbreak can take off while many are still susceptible, but then the disease dies out."
    return ": the disease dies out."


def _bistable_ending(findings: Findings) -> str:
    if n_stable := len(_stable_endemic(findings)):
        where = f", in {_one_of_several(n_stable)}" if n_stable > 1 else ""
        return f": a small outbreak dies out, but an established one persists{where}."
    waves = " It can return in waves." if LongRunBehaviour.WAVES in findings.fates else ""
    letter = findings.scenario.spec.order_symbol
    return f". None of the endemic states is stable at this {letter}: even a large outbreak cannot settle.{waves}"


def _endemic_ending(findings: Findings) -> str:
    if stable := _stable_endemic(findings):
        if len(stable) > 1:
            outcome = f" and settles in {_one_of_several(len(stable))}"
        else:
            outcome = _stable_state_clause(findings, stable[0])
        alternatives = [words for behaviour, words in _ALTERNATIVES.items() if behaviour in findings.fates]
        exception = f"; from some starts it {alternatives[0]}" if alternatives else ""
        return f": the disease invades{outcome}{exception}."
    for behaviour in (LongRunBehaviour.EXPLODES, LongRunBehaviour.EXTINCTION):
        if behaviour in findings.fates and LongRunBehaviour.WAVES not in findings.fates:
            return f": the disease invades{', cannot settle,' if findings.endemic else ''} and {behaviour}."
    if not findings.endemic:
        return _ending_without_endemic_state(findings)
    if not findings.isolated and any(point.verdict == "marginal" for point in findings.endemic):
        return ": the disease invades and becomes endemic, at a level that depends on the start."
    return f": the disease invades{_no_stable_state_clause(findings)}."


def _ending_without_endemic_state(findings: Findings) -> str:
    has_waves = LongRunBehaviour.WAVES in findings.fates
    if has_waves or LongRunBehaviour.PERSISTS in findings.fates:
        outcome = "returns in waves" if has_waves else "persists"
        return f": the disease invades and {outcome}, though the model has no endemic equilibrium."
    if findings.lingers:
        return ": the disease invades and persists for a very long time, though it ends at last."
    if findings.takes_off is False:
        return ", but too few are susceptible at the start for an outbreak: the disease dies out."
    if findings.basis == "start" and findings.drift < 0:
        return ": an outbreak takes off, and ends as the susceptibles run out."
    burns_out = not findings.isolated or set(findings.fates) == {LongRunBehaviour.FADES}
    return f": an outbreak takes off{', and then burns out' if burns_out else ''}."


def _stable_state_clause(findings: Findings, point: Equilibrium) -> str:
    """Describe the one stable endemic state, and name any strain that is absent from it."""
    scenario = findings.scenario
    if scenario.common_order is not None and point.critical_alpha < 1:
        cause = "memory" if scenario.operator.is_caputo else f"the {scenario.operator.label} derivative"
        clause = f", and {cause} damps its waves{_critical_order_clause(findings, point, 'below')}"
    elif point.growth < 0 and point.level >= WHOLE_POPULATION * sum(point.amounts.values()):
        clause = f" and {LongRunBehaviour.EXTINCTION}"
    elif point.growth:
        clause = f" and keeps a steady share of a {'growing' if point.growth > 0 else 'shrinking'} population"
    else:
        clause = " and becomes endemic"
    absent = [name for name in findings.infected if not point.state[name]]
    if not any(other.state[name] for other in findings.endemic for name in absent):
        return clause
    return f"{clause}, while {', '.join(map(scenario.spec.symbol, absent))} {'dies' if len(absent) == 1 else 'die'} out"


def _no_stable_state_clause(findings: Findings) -> str:
    """Describe endemic states of which none is stable, by the one that comes nearest to it."""
    scenario, has_waves = findings.scenario, LongRunBehaviour.WAVES in findings.fates
    point = max(reversed(findings.endemic), key=lambda each: each.critical_alpha)
    if point.verdict == "artefact":
        return ", but has no endemic state to settle in"
    if point.verdict != "unstable":
        return ", and its endemic state is on the edge of stability"
    if scenario.common_order is None:
        return ", but its endemic state is unstable at these orders"
    collapses = any(other.stable for other in findings.equilibria) and not has_waves
    if collapses or set(findings.fates) == {LongRunBehaviour.FADES}:
        return ", but no endemic state is stable, so it cannot settle"
    if 0 < point.critical_alpha < 1:  # past a Hopf bifurcation in the order
        return f" and returns in waves{_critical_order_clause(findings, point, 'above')}"
    if not scenario.operator.has_long_memory and point.critical_alpha == 0 and not scenario.spec.orders_read:
        link = " and returns in waves:" if has_waves else ", but"
        letter = scenario.spec.order_symbol
        return f"{link} under the {scenario.operator.label} derivative no {letter} makes an endemic state stable"
    return " and returns in waves, as no endemic state is stable" if has_waves else ", but no endemic state is stable"


def _critical_order_clause(findings: Findings, point: Equilibrium, side: str) -> str:
    """Where the rates depend on α, so does the critical order, which is then no threshold for α."""
    model = findings.scenario.spec
    return model.with_order_symbol(
        " at this α" if model.orders_read else f", as α is {side} {point.critical_alpha:.3f}"
    )


def _settles_without(findings: Findings) -> list[str]:
    """What the start lacks, such as predators, if its run therefore settles though no endemic state is stable."""
    if findings.fates[:1] != (LongRunBehaviour.SETTLES,) or _stable_endemic(findings):
        return []
    scenario, unstable = findings.scenario, [point for point in findings.endemic if point.verdict == "unstable"]
    empty = (name for name, amount in scenario.initial.items() if not amount)
    return [scenario.spec.symbol(name) for name in empty if any(point.state[name] == 0 for point in unstable)]


def _stable_endemic(findings: Findings) -> list[Equilibrium]:
    return [point for point in findings.endemic if point.stable]


def _one_of_several(count: int) -> str:
    return f"one of {_NUMBER_WORDS.get(count, count)} stable endemic states, depending on the start"


def _decimals_that_differ(r0: float, r_c: float | None) -> int:
    """Find enough decimals that the sentence never says that 1.00 is below 1."""
    thresholds = [1.0] if r_c is None or r0 > 1 else [1.0, r_c]
    for decimals in range(_MIN_DECIMALS, _MAX_DECIMALS + 1):
        if all(f"{r0:.{decimals}f}" != f"{threshold:.{decimals}f}" for threshold in thresholds):
            return decimals
    return _MIN_DECIMALS


def _format(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}".replace("-", "−") if abs(value) < _MAX_FIXED_POINT else rounded(value)
