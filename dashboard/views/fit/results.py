"""What a fit found."""

from dash import html

from dashboard import widgets as ui
from dashboard.figures.fit import fit_figure, profile_figure, residuals_figure
from dashboard.shell.presets import replacing
from models.numbers import rounded
from solvers.fit import FitProblem, FitReport
from solvers.fit.reporting.result import Estimate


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
            "Residuals",
            [],
            ui.plot("residuals", "The residuals over time", "low", figure=residuals_figure(problem, report)),
        ),
        ui.card(
            "The loss over α",
            [],
            ui.plot("profile", "The least loss at each α", "low", figure=profile_figure(report, report.profile)),
        ),
    ]
    curves = ui.plot("fit", "The data and the fitted curves", "wide low", figure=fit_figure(problem, report))
    body = [html.Div(findings, role="status", className="stack"), html.Div(tables, className="pair"), curves]
    return [
        ui.Widget("Arrival"),
        ui.card("3. The fit", [use], *body, class_name="stack"),
        html.Div(plots, className="pair"),
    ]


def _estimate(estimate: Estimate) -> list[object]:
    value = rounded(estimate.value, 6)
    return [
        estimate.symbol,
        [f"{value}, on a bound", "bad"] if estimate.on_bound else value,
        estimate.interval_text,
        " to ".join(map(rounded, estimate.bounds)),
    ]


def _comparison(report: FitReport) -> ui.Widget:
    fits = {"With memory": report.best} if report.with_memory else {}
    fits |= {"Classical (α = 1)": report.classical} if report.classical else {}
    rows = [[e.symbol, *(rounded(fit.values.get(e.name, 1), 6) for fit in fits.values())] for e in report.estimates]
    rows.append(
        [report.loss_label[:1].upper() + report.loss_label[1:], *(rounded(fit.loss, 6) for fit in fits.values())]
    )
    rows.append(
        [f"{report.criterion} (lower is better)", *(f"{fit.aic:.2f}".replace("-", "−") for fit in fits.values())]
    )
    return ui.table("The classical fit beside the one with memory", header=["Fit", *fits], rows=rows)
