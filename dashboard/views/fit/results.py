"""What a fit found."""

from dash import html

from dashboard import widgets as ui
from dashboard.figures import base
from dashboard.figures.base import Figure, packed, plain
from dashboard.shell.presets import replacing
from models.numbers import rounded
from solvers.fit import FitProblem, FitReport
from solvers.fit.posing.quantities import ALPHA
from solvers.fit.reporting.result import AlphaProfile, Estimate

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "triangle-down")


def result_cards(problem: FitProblem, report: FitReport) -> list[ui.Children]:
    use = ui.button("Use these values", patch=replacing(report.best.scenario, view=None), className="primary", top=True)
    findings = [
        ui.notes(class_name="plain", items=[finding.text for finding in report.findings if not finding.warning]),
        ui.notes(class_name="warning", items=[finding.text for finding in report.findings if finding.warning]),
    ]
    header = ["Quantity", "Estimate", "95 % interval", "Bounds"]
    tables = [
        ui.table("The estimates", header=header, rows=[_estimate(estimate) for estimate in report.estimates]),
        _comparison(report),
    ]
    plots = [
        ui.card(
            "Residuals", [], ui.plot("residuals", "The residuals over time", "low", figure=_residuals(problem, report))
        ),
        ui.card(
            "The loss over α",
            [],
            ui.plot("profile", "The least loss at each α", "low", figure=_profile(report, report.profile)),
        ),
    ]
    curves = ui.plot("fit", "The data and the fitted curves", "wide low", figure=_curves(problem, report))
    body = [html.Div(findings, role="status", className="stack"), html.Div(tables, className="pair"), curves]
    return [
        ui.Widget("Arrival"),
        ui.card("3. The fit", [use], *body, class_name="stack"),
        html.Div(plots, className="pair"),
    ]


def _estimate(estimate: Estimate) -> list[object]:
    ends = ["not found" if end is None else rounded(end) for end in (estimate.low, estimate.high)]
    value = rounded(estimate.value, 6)
    interval = "not determined" if estimate.low is estimate.high is None else " to ".join(ends)
    return [
        estimate.symbol,
        [f"{value}, on a bound", "bad"] if estimate.on_bound else value,
        interval,
        " to ".join(map(rounded, estimate.bounds)),
    ]


def _with_memory(report: FitReport) -> bool:
    """Whether the fit that was asked for is another one than the classical."""
    return ALPHA in report.best.values or report.best.scenario.common_order != 1


def _comparison(report: FitReport) -> ui.Widget:
    fits = {"With memory": report.best} if _with_memory(report) else {}
    fits |= {"Classical (α = 1)": report.classical} if report.classical else {}
    rows = [[e.symbol, *(rounded(fit.values.get(e.name, 1), 6) for fit in fits.values())] for e in report.estimates]
    rows.append(
        [report.loss_label[:1].upper() + report.loss_label[1:], *(rounded(fit.loss, 6) for fit in fits.values())]
    )
    rows.append(
        [f"{report.criterion} (lower is better)", *(f"{fit.aic:.2f}".replace("-", "−") for fit in fits.values())]
    )
    return ui.table("The classical fit beside the one with memory", header=["Fit", *fits], rows=rows)


def _colour(problem: FitProblem, target: str, index: int) -> str:
    return base.colours(problem.scenario.spec).get(target, base.palette(7 + index))


def _curves(problem: FitProblem, report: FitReport) -> Figure:
    data = []
    for index, series in enumerate(report.best.series):
        colour, name = _colour(problem, series.target, index), plain(series.column)
        data.append(
            base.line(
                f"fit{index}",
                packed(series.curve_times),
                packed(series.curve),
                colour,
                2.4,
                name=f"fit: {series.target}",
                showlegend=True,
            )
        )
        if report.classical and _with_memory(report):
            other = report.classical.series[index]
            settings = {"name": "classical fit", "showlegend": not index, "legendgroup": "classical"}
            data.append(
                base.line(
                    f"classical{index}",
                    packed(other.curve_times),
                    packed(other.curve),
                    base.INK,
                    1.3,
                    "6px,4px",
                    **settings,
                )
            )
        size = 9 if len(series.times) < 80 else 6
        data.append(
            base.points(
                f"data{index}",
                series.times,
                series.observed,
                colour,
                _SYMBOLS[index % 8],
                size,
                name=f"data: {name}",
                showlegend=True,
            )
        )
    return base.figure(
        data, base.time_axis(problem.scenario.spec), base.axis("in the data’s units", rangemode="tozero"), "fit"
    )


def _residuals(problem: FitProblem, report: FitReport) -> Figure:
    data = [
        base.points(
            f"r{i}",
            s.times,
            s.residuals,
            _colour(problem, s.target, i),
            _SYMBOLS[i % 8],
            8,
            name=plain(s.column),
            showlegend=True,
        )
        for i, s in enumerate(report.best.series)
    ]
    y = base.axis(
        "data − fit" if problem.loss == "squares" else "deviance residual", zeroline=True, zerolinecolor=base.FAINT
    )
    return base.figure(data, base.time_axis(problem.scenario.spec), y, "residuals")


def _profile(report: FitReport, profile: AlphaProfile | None) -> Figure:
    if profile is None or not profile.alpha:
        return base.message("Tick α to see how the loss depends on it.")
    ends = [profile.alpha[0], profile.alpha[-1]]
    data = [
        base.line(
            "profile",
            profile.alpha,
            profile.loss,
            "var(--link)",
            mode="lines+markers",
            name="least loss",
            showlegend=True,
        ),
        base.line("cutoff", ends, [profile.cutoff] * 2, base.SOFT, 1.3, "6px,4px", name="95 % limit", showlegend=True),
        base.points(
            "best",
            [report.best.values[ALPHA]],
            [report.best.loss],
            base.INK,
            "diamond",
            11,
            name="best",
            showlegend=True,
        ),
    ]
    spread = min(profile.loss) > 0 and max(profile.loss) > 10 * min(profile.loss)
    y = (
        base.log_axis(report.loss_label, min(profile.loss) / 1.3, 1.3 * max(*profile.loss, profile.cutoff))
        if spread
        else base.axis(report.loss_label)
    )
    return base.figure(data, base.axis("α, order"), y, "profile", margin={"l": 64, "r": 14, "t": 32, "b": 40})
