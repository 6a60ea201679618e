"""Trajectories."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dashboard.figures.captions import equation
from dashboard.figures.effective_r import effective_r_figure
from dashboard.figures.method import method_label
from dashboard.figures.quantities import MAX_FAMILY, Family, Look
from dashboard.figures.standalone import standalone
from dashboard.figures.trajectories import Overlay, stable_levels, trajectory_figure
from fracepi.display import Shown, Summary, checked_scenario, data_frame, fields_of, heading
from models import numbers
from models.errors import InputError
from models.model import checked, require
from models.numbers import DURATION, rounded
from models.scenario import Scenario
from solvers import analyze
from solvers.analysis.effective_reproduction import effective_r
from solvers.analysis.sweeps.parameter_sweep import ORDER
from solvers.arrays import Floats
from solvers.integrate import run, solve
from solvers.integrate.falling_counts import note_on_whole_run

if TYPE_CHECKING:
    import pandas
    from plotly.graph_objects import Figure

_ROWS = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Shown, run.Run):
    """The trajectories of one scenario, as `simulate` returns them.

    ``run["I"]`` gives the values of a compartment or a named output at the times `t`.

    Attributes
    ----------
    t : ndarray, shape (n_times,)
        The times. On a plotting grid, a time at which the state jumps comes twice: before the jump, and after it.
    y : ndarray, shape (n_compartments, n_times)
        A row for each of `names`.
    names : tuple of str
        The compartments.
    outputs : dict of str to ndarray
        The model's named outputs at `t`.
    method : str
        The name of the method that solved it.
    status : str
        ``"finished"``, or the kind of failure that ended the run early.
    failure : str or None
        That failure in words.
    valid_until : float or None
        Where a single series (GDTM, LADM) stops being valid, if that is before the horizon.
    scenario : Scenario
        What was solved.
    R_t : ndarray of shape (n_times,), or None
        The effective reproduction number: what R₀ would be with the uninfected and the rates as they are at `t`. With
        memory, the infected do not peak where it crosses 1. It is None if the model has none.
    notes : tuple of str
        Cautions on this run, in words.

    Examples
    --------
    >>> from fracepi import Scenario, simulate
    >>> run = simulate(Scenario.from_dict({"model": "pertussis-sirv", "alpha": 0.8}), times=[10, 50])
    >>> run.names, run.y.shape, run.failure
    (('S', 'I', 'R', 'V'), (4, 2), None)
    """

    scenario: Scenario

    @cached_property
    def R_t(self) -> Floats | None:
        return effective_r(self.scenario, self)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes = (method_label(self.scenario, self), self.failure, note_on_whole_run(self.scenario, self))
        return tuple(filter(None, notes))

    def to_pandas(self) -> "pandas.DataFrame":
        """A column for each compartment and output, indexed by `t`."""
        return data_frame({"t": self.t, **dict(zip(self.names, self.y, strict=True)), **self.outputs}, "t")

    def plot(self, *names: str, log: bool = False, orders: Iterable[float] | None = None) -> "Figure":
        """Draw the trajectories.

        Parameters
        ----------
        *names : str
            The compartments or outputs to draw. By default, all compartments. ``"R_t"`` by itself draws `R_t`.
        log : bool
            Whether the vertical axis is logarithmic.
        orders : iterable of float, optional
            Up to eight orders. The scenario is then solved at each of these, in place of its own, and each of `names`
            has a panel with a curve for each order.

        Examples
        --------
        >>> from fracepi import Scenario, simulate
        >>> figure = simulate(Scenario.from_dict({"model": "classic-sir"})).plot("I", orders=[0.8, 0.9, 1])
        >>> [trace.name for trace in figure.data if trace.showlegend]
        ['α = 0.8', 'α = 0.9', 'α = 1']
        """
        scenario, drawn, family, others = self._up_to_the_last_time(), self._in_order(), None, []
        if orders is not None:
            *others, (own_name, scenario, drawn) = _at_orders(scenario, orders)
            family = Family(ORDER, own_name)
        look = Look((), log, caution=method_label(scenario, drawn), family=family)
        if names == ("R_t",) and "R_t" not in (*self.names, *self.outputs):
            figure = effective_r_figure(scenario, drawn, others, look)
        else:
            known = [*self.names, *self.outputs]
            shown = tuple(dict.fromkeys(require(name, known, "names", "compartment") for name in names)) or self.names
            look = replace(look, shown=shown, multiples=family is not None and len(shown) > 1)
            levels = None if scenario.spec.is_forced or family else stable_levels(scenario, analyze(scenario))
            overlays = [Overlay(name, solved, scenario.spec) for name, _, solved in others]
            figure = trajectory_figure(scenario, drawn, overlays, levels, look)
        return standalone(figure, scenario)

    def _in_order(self) -> "Run":
        order, whole = np.argsort(self.t, kind="stable"), self.with_outputs_as_rows()
        return replace(whole, t=self.t[order], y=whole.y[:, order])

    def _up_to_the_last_time(self) -> Scenario:
        """A run that failed keeps its horizon, to show how much is missing."""
        end = float(self.t.max(initial=0))
        is_longer = end > (self.scenario.t_end if self.failure else DURATION.low)
        return self.scenario.replace(t_end=end) if is_longer else self.scenario

    def _summary(self) -> Summary:
        model, count = self.scenario.spec, len(self.t)
        rows = np.arange(count)
        if count > _ROWS:
            rows = np.unique(np.abs(self.t - np.linspace(self.t.min(), self.t.max(), _ROWS)[:, None]).argmin(axis=1))
        return Summary(
            f"{heading(self.scenario)}: {count} {'time' if count == 1 else 'times'}"
            + (f", of which {len(rows)} are shown" if count > _ROWS else ""),
            [f"t ({model.time_units})", *self.names],
            [[rounded(value) for value in (self.t[row], *self.y[:, row])] for row in rows],
            self.notes,
        )


def _at_orders(scenario: Scenario, orders: Iterable[float]) -> list[tuple[str, Scenario, Run]]:
    if isinstance(orders, str) or not isinstance(orders, Iterable):
        raise InputError("orders", "must be a list of numbers, such as [0.8, 0.9, 1]")
    values = sorted({checked(numbers.ORDER, order, "orders") for order in orders})
    if not 0 < len(values) <= MAX_FAMILY:
        raise InputError("orders", f"must be 1 to {MAX_FAMILY} different numbers")
    runs = [simulate(scenario.replace(alpha=order)) for order in values]
    return [
        (equation(scenario.spec, ORDER, order), each.scenario, each) for order, each in zip(values, runs, strict=True)
    ]


def simulate(scenario: Scenario, times: ArrayLike | None = None) -> Run:
    """Solve a scenario's equations.

    Parameters
    ----------
    scenario : Scenario
        The model, its values and the method.
    times : array_like, optional
        The times at which to report the solution, in any order. By default, a grid that is fit for plotting.

    Returns
    -------
    Run
        The trajectories. A run that cannot finish is cut where it failed.

    Warns
    -----
    RuntimeWarning
        If the run was cut. `Run.failure` holds the same words.

    Examples
    --------
    >>> from fracepi import Scenario, simulate
    >>> run = simulate(Scenario.from_dict({"model": "pertussis-sirv", "alpha": 0.8}), times=[50])
    >>> round(float(run["I"][0]), 5)
    0.42048
    """
    solved = solve(checked_scenario(scenario), times)
    if solved.failure:
        warnings.warn(solved.failure, RuntimeWarning, stacklevel=2)
    return Run(**fields_of(solved), scenario=scenario)
