"""What a fit found, in plain values."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from models.numbers import rounded
from models.scenario import Scenario
from solvers.fit.posing.quantities import ALPHA

Memory = Literal["supported", "not supported", "undecided", "not tested"]


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` end the 95 % interval, which lies within `bounds`. An end that was not found is None."""

    name: str
    symbol: str
    value: float
    low: float | None
    high: float | None
    bounds: tuple[float, float]
    on_bound: bool

    @property
    def interval_text(self) -> str:
        ends = ["not found" if end is None else rounded(end) for end in (self.low, self.high)]
        return "not determined" if self.low is self.high is None else " to ".join(ends)


@dataclass(frozen=True)
class SeriesFit:
    """`fitted` and `residuals` are at `times`, the model times that have a value; `curve` is at `curve_times`."""

    column: str
    target: str
    times: list[float]
    observed: list[float]
    fitted: list[float]
    residuals: list[float]
    curve_times: list[float]
    curve: list[float]


@dataclass(frozen=True)
class ModelFit:
    scenario: Scenario
    values: dict[str, float]
    loss: float
    aic: float
    series: list[SeriesFit]


@dataclass(frozen=True)
class AlphaProfile:
    """The least loss at each α. The interval is where it lies below `cutoff`."""

    alpha: list[float]
    loss: list[float]
    cutoff: float


@dataclass(frozen=True)
class Finding:
    kind: str
    text: str
    warning: bool = True


@dataclass(frozen=True)
class FitReport:
    """`best` is the fit that was asked for. `classical` has α = 1; it is None if no solve at α = 1 succeeded."""

    best: ModelFit
    classical: ModelFit | None
    estimates: list[Estimate]
    profile: AlphaProfile | None
    loss_label: str
    criterion: Literal["AIC", "QAIC"]
    dispersion: float
    converged: bool
    memory: Memory
    findings: list[Finding]

    @property
    def with_memory(self) -> bool:
        """Whether the fit that was asked for is another one than the classical."""
        return ALPHA in self.best.values or self.best.scenario.common_order != 1

    def to_dict(self, curves: bool = True) -> dict[str, Any]:
        """Plain JSON values. Without `curves`, the plotting grids are left out."""
        data = {name: value for name, value in asdict(self).items() if not name.startswith("_")}
        for fit in filter(None, (data["best"], data["classical"])):
            fit["scenario"] = fit["scenario"].to_dict()
            for series in fit["series"] if not curves else ():
                del series["curve_times"], series["curve"]
        return data
