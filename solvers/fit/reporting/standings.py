"""The fit beside its rivals, as a table of texts."""

from models.numbers import rounded
from solvers.fit.posing.problem import FitProblem
from solvers.fit.reporting.result import FitReport, ModelFit, Rival

TITLES = {
    "memory": "Memory",
    "classical": "No memory",
    "background": "Background",
    "sudden change": "Sudden change",
    "gradual change": "Gradual change",
    "mean": "Plain mean",
}


def standings(problem: FitProblem, report: FitReport) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, lowest criterion first."""
    fits: dict[str, ModelFit | Rival] = {"memory": report.best, **{rival.name: rival for rival in report.rivals}}
    symbols = {name: quantity.symbol for name, quantity in problem.quantities().items()}
    symbols |= {"change.time": "at time", "change.factor": "transmission ×", "change.duration": "over"}
    lowest = min(fit.aic for fit in fits.values())
    held = ["Forecast’s loss"] * bool(problem.holdout)
    header = ["Explanation", f"{report.criterion} above the lowest", "Loss", *held, "Values"]
    rows = []
    for name, fit in sorted(fits.items(), key=lambda entry: entry[1].aic):
        values = [f"{symbols.get(key, 'mean')} {rounded(value, 3)}" for key, value in fit.values.items()]
        forecast = ["" if fit.holdout_loss is None else rounded(fit.holdout_loss)] * len(held)
        title = TITLES[name] + " (wins)" * (name == report.winner)
        rows.append([title, f"{fit.aic - lowest:.1f}", rounded(fit.loss, 5), *forecast, ", ".join(values)])
    return header, rows
