"""A fit's curves, its residuals, and the loss over α."""

from dashboard.figures import base
from dashboard.figures.base import Figure, packed, plain
from solvers.fit import FitProblem, FitReport
from solvers.fit.posing.quantities import ALPHA
from solvers.fit.reporting.result import AlphaProfile

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "triangle-down")


def _colour(problem: FitProblem, target: str, index: int) -> str:
    return base.colours(problem.scenario.spec).get(target, base.palette(7 + index))


def fit_figure(problem: FitProblem, report: FitReport) -> Figure:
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
        if report.classical and report.with_memory:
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


def residuals_figure(problem: FitProblem, report: FitReport) -> Figure:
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


def profile_figure(report: FitReport, profile: AlphaProfile | None) -> Figure:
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
