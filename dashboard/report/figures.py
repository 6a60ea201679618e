"""The report's figures: the page's own, with the choices that the page opens with, set for print."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module

from dashboard import printing
from dashboard.figures.bands import band_figure
from dashboard.figures.base import Figure
from dashboard.figures.bifurcation import bifurcation_figure
from dashboard.figures.bifurcation_notes import bifurcation_notes
from dashboard.figures.captions import equation, ranges_used
from dashboard.figures.correlations import correlation_figure
from dashboard.figures.effective_r import effective_r_figure
from dashboard.figures.flows import flow_figure
from dashboard.figures.method import method_label
from dashboard.figures.portrait import default_across, default_up, portrait_figure
from dashboard.figures.quantities import Family, Look
from dashboard.figures.regime_map import regime_map_figure
from dashboard.figures.reproduction import reproduction_figure
from dashboard.figures.sector import sector_figure
from dashboard.figures.sensitivity import sensitivity_figure
from dashboard.figures.trajectories import Overlay, stable_levels, trajectory_figure
from dashboard.report.markup import element, inline_svg, prose
from dashboard.report.parts import Missing, NotApplicable, Parts
from models.errors import InputError
from models.inference.people import infected_people
from models.scenario import Scenario
from solvers.analysis.effective_reproduction import has_effective_r
from solvers.analysis.long_run import paths_from_several_starts
from solvers.analysis.results import Analysis
from solvers.analysis.sweeps.bifurcation import POINTS, bifurcation_diagram
from solvers.analysis.sweeps.parameter_sweep import ORDER, axis_values
from solvers.analysis.sweeps.regime_map import default_axes, map_regimes, map_size
from solvers.analysis.sweeps.threshold_curves import threshold_curves
from solvers.analysis.verification import needs_verification
from solvers.arrays import Floats
from solvers.integrate import solve
from solvers.integrate.run import Run
from solvers.sampling import results as samples
from solvers.sampling.design import DEFAULT_RUNS, DEFAULT_SEED, halton_design
from solvers.sampling.ensemble import plotting_times, solve_outcomes, solve_trajectories
from solvers.sampling.regimes import classify_runs

_CURVE_POINTS = 121
_MOST_PANELS = 24

_Captioned = tuple[Figure, str]


class Figures:
    """Draws and numbers them. Each is a part of its own, and none goes through the server's cache."""

    def __init__(self, scenario: Scenario, parts: Parts) -> None:
        import_module("dashboard.printing.writing")  # here, where no deadline can leave Matplotlib half loaded
        self._scenario, self._model, self._parts, self._count = scenario, scenario.spec, parts, 0

    def diagram(self) -> str:
        """The compartments and their flows."""
        thick = " Thick arrows are new infections." if any(flow.infection for flow in self._model.flows) else ""
        return self._drawn(2, ("The flow diagram", lambda: (flow_figure(self._model), f"The model’s flows.{thick}")))

    def over_time(self, run: Run, analysis: Analysis | Missing) -> str:
        """The run, the same at other orders, and its effective reproduction number."""
        known = analysis if isinstance(analysis, Analysis) else None
        look = Look(tuple(self._model.compartments), caution=method_label(self._scenario, run))
        return self._drawn(
            1,
            ("The trajectories", lambda: self._trajectories(run, known, look)),
            ("The figure of R_t", lambda: self._effective_r(run, look)),
        ) + self._drawn(2, ("The comparison of orders", lambda: self._orders(run, look)))

    def of_r0(self, analysis: Analysis) -> str:
        """R₀ along a parameter, and its sensitivity to each."""
        if analysis.R0 is None:
            return ""
        return self._drawn(
            1,
            ("The figure of R₀ along a parameter", lambda: self._r0_along(analysis)),
            ("The sensitivity of R₀", lambda: _sensitivity(analysis)),
        )

    def of_steady_states(self, analysis: Analysis) -> str:
        """Their eigenvalues, and the runs that lead to them."""
        return self._drawn(
            1,
            ("The figure of the eigenvalues", lambda: _eigenvalues(analysis)),
            ("The phase portrait", lambda: self._portrait(analysis)),
        )

    def of_thresholds(self, analysis: Analysis) -> str:
        """What the disease does along one parameter, and over two."""
        return self._drawn(
            1,
            ("The bifurcation diagram", lambda: self._bifurcation(analysis)),
            ("The regime map", lambda: self._regimes(analysis)),
        )

    def of_sample(self) -> str:
        """The runs over the scenario's ranges."""
        return self._drawn(2, ("The bands of uncertainty", self._bands), ("The figure of PRCC", self._correlations))

    def _drawn(self, columns: int, *wanted: tuple[str, Callable[[], _Captioned]]) -> str:
        drawn, missing = [], []
        for name, build in wanted:
            result = self._parts.attempt(name, partial(self._figure, build, name, columns))
            if isinstance(result, Missing):
                missing.append(result.markup)
            else:
                drawn.append(result)
                self._count += 1
        rows = (
            [element("div", drawn, "plots halves")]
            if columns == 1 and drawn
            else [element("div", each, "plots") for each in drawn]
        )
        return "".join([*rows, *missing])

    def _figure(self, build: Callable[[], _Captioned], name: str, columns: int) -> str:
        (figure, caption), number = build(), self._count + 1
        sheet = printing.arranged(figure, columns)
        picture = inline_svg(printing.written(sheet, "svg"), f"f{number}", name)
        words = [element("b", f"Figure {number}. "), prose(self._model, " ".join([caption, *sheet.cautions]))]
        return element("figure", [picture, element("figcaption", words)])

    def _trajectories(self, run: Run, analysis: Analysis | None, look: Look) -> _Captioned:
        people = infected_people(self._model)
        look = replace(look, shown=people or look.shown)
        figure = trajectory_figure(self._scenario, run, [], stable_levels(self._scenario, analysis), look)
        return figure, f"The {'infected' if people else 'compartments'} over time."

    def _effective_r(self, run: Run, look: Look) -> _Captioned:
        if not has_effective_r(self._model):
            raise NotApplicable("This model has no reproduction number along a run.")
        words = "The effective reproduction number R_t: how many cases one case would cause at each time."
        if min(self._scenario.orders) < 1:
            words += " With memory, the infected do not peak where it crosses 1."
        return _with_data(effective_r_figure(self._scenario, run, [], replace(look, shown=()))), words

    def _orders(self, run: Run, look: Look) -> _Captioned:
        scenario, model, own = self._scenario, self._model, self._scenario.common_order
        overlays, after = [], ""
        for order in sorted(set(model.orders) - {own}):
            name = equation(model, ORDER, order)
            try:
                other = solve(scenario.replace(alpha=order))
            except InputError as error:
                self._parts.caution(f"The curves for {name} are not drawn. {error}")
                continue
            self._parts.caution(other.failure and f"The curves for {name} are cut short. {other.failure}")
            overlays.append(Overlay(name, other, model))
            after = after or (name if own and order > own else "")
        own_name = equation(model, ORDER, own) if own else "unequal orders"
        shown = (*model.compartments, *model.outputs)
        if len(shown) > _MOST_PANELS:
            self._parts.caution("The model’s outputs are not drawn: there are too many panels for a page.")
            shown = tuple(model.compartments)
        look = replace(look, shown=shown, multiples=len(shown) > 1, family=Family(ORDER, own_name, after))
        drawn = "compartment and output" if shown[-1] in model.outputs else "compartment"
        words = f"Each {drawn} over time. The solid curve is this scenario, with {own_name}."
        return trajectory_figure(scenario, run, overlays, None, look), words

    def _swept(self) -> str:
        """The parameter that the page's threshold plots open with."""
        model = self._model
        if model.infected_readings:
            raise NotApplicable("It depends on who is infected, which the equations leave open.")
        if not (model.parameters and model.infected):
            raise NotApplicable("It needs a parameter, and a compartment that is infected.")
        return model.sweep or model.transmission or next(iter(model.parameters))

    def _r0_along(self, analysis: Analysis) -> _Captioned:
        scenario, name = analysis.scenario, self._swept()
        curves = threshold_curves(scenario, name, axis_values(scenario, name, _CURVE_POINTS))
        words = f"R₀ against {self._model.symbol(name)}. The dot marks this scenario."
        return reproduction_figure(scenario, name, curves, analysis), words

    def _portrait(self, analysis: Analysis) -> _Captioned:
        self._swept()
        names = default_across(self._model), default_up(self._model)
        figure = portrait_figure(analysis, paths_from_several_starts(analysis), names)
        return figure, (
            "Phase portrait. Each run starts at a dot, and the thick one from the values above. "
            "Paths can cross in a projection, or with memory."
        )

    def _bifurcation(self, analysis: Analysis) -> _Captioned:
        scenario, name = analysis.scenario, self._swept()
        diagram = bifurcation_diagram(scenario, name, axis_values(scenario, name, POINTS), _seeds(analysis))
        words = [f"Bifurcation diagram along {self._model.symbol(name)}.", *bifurcation_notes(diagram, analysis, name)]
        return bifurcation_figure(scenario, name, diagram, analysis, False), " ".join(words)

    def _regimes(self, analysis: Analysis) -> _Captioned:
        self._swept()
        scenario, names = analysis.scenario, default_axes(self._model)
        xs, ys = (axis_values(scenario, name, map_size(scenario)) for name in names)
        figure = regime_map_figure(scenario, names, map_regimes(scenario, names, xs, ys, _seeds(analysis)))
        return figure, f"What the disease does at each pair of values, on a grid of {len(xs)}×{len(ys)}."

    def _bands(self) -> _Captioned:
        draws = halton_design(self._scenario, DEFAULT_RUNS, DEFAULT_SEED)
        bands = samples.bands_of(solve_trajectories(draws, plotting_times(draws), self._parts.budget()))
        self._parts.caution(bands.caution)
        figure = band_figure(
            self._scenario, bands, infected_people(self._model) or tuple(self._model.compartments), False
        )
        return (
            figure,
            f"The median and its bands over {bands.runs} runs, with seed {DEFAULT_SEED}. {ranges_used(self._scenario)}",
        )

    def _correlations(self) -> _Captioned:
        draws = halton_design(self._scenario, DEFAULT_RUNS, DEFAULT_SEED)
        outcomes = solve_outcomes(draws, self._parts.budget())
        verdicts = None if self._model.is_forced else classify_runs(draws, self._parts.budget())
        found = samples.prcc_by_outcome(draws, verdicts, outcomes)
        done = len(outcomes.peak)
        self._parts.caution(samples.failure_text(outcomes.failures, done, samples.WITHOUT_OUTCOMES))
        words = [f"Partial rank correlations (PRCC) over {done} runs, and their 95 % intervals."]
        if verdicts and len(verdicts.r0) != done:
            words.append(f"Those of R₀ are over {len(verdicts.r0)} runs.")
        figure = _with_data(correlation_figure(self._scenario, found))
        return figure, " ".join([*words, *samples.prcc_notes(self._model, found)])


def _sensitivity(analysis: Analysis) -> _Captioned:
    words = "The sensitivity of R₀. An index of −0.5 means that raising that value by 1 % lowers R₀ by 0.5 %."
    return _with_data(sensitivity_figure(analysis)), words


def _eigenvalues(analysis: Analysis) -> _Captioned:
    if not analysis.equilibria:
        raise NotApplicable("No steady state was found.")
    order = analysis.scenario.common_order
    words = "The eigenvalues in the upper half-plane, with true angles and a logarithmic radius."
    return sector_figure(analysis, order), words + (
        " One in the shaded region makes its state unstable." if order else ""
    )


def _with_data(figure: Figure) -> Figure:
    """In place of an empty plot that says why, as the page shows one, the report says it in words."""
    if not figure["data"]:
        raise NotApplicable(figure["layout"]["annotations"][0]["text"])
    return figure


def _seeds(analysis: Analysis) -> Floats | None:
    return analysis.states if needs_verification(analysis.scenario.spec) else None
