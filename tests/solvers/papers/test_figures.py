"""Figures and tables as data."""

import numpy as np
import pytest

from models.errors import InputError
from models.registry import get_model
from solvers import simulate
from solvers.papers import figure_data, table_data
from tests.support import MODEL_IDS

PAPERS = {model: get_model(model).paper for model in MODEL_IDS if get_model(model).paper}


@pytest.mark.parametrize(("model", "index"), [(m, i) for m, paper in PAPERS.items() for i in range(len(paper.figures))])
def test_every_figure_has_both_methods_over_the_whole_horizon(model, index):
    figure = figure_data(get_model(model), index)
    assert figure.ours
    for panel in figure.panels:
        by_paper, by_solver = panel.curves[::2], panel.curves[1::2]
        assert {curve.method for curve in by_paper} == {PAPERS[model].method.name}
        assert {(curve.method, curve.failure) for curve in by_solver} == {("caputo", None)}
        assert [curve.label for curve in by_paper] == [curve.label for curve in by_solver]
        for curve in panel.curves:
            assert len(curve.t) == len(curve.y) <= 500
            assert curve.t[-1] == figure.scenario.t_end
            assert np.isfinite(curve.y).all()
        if panel.compartment:
            last = by_solver[-1]
            assert simulate(last.scenario, last.t)[panel.compartment] == pytest.approx(last.y, rel=1e-6)
        if figure.method_is_ours:
            assert all(
                a.y == pytest.approx(b.y, abs=0.02 * b.y.max()) for a, b in zip(by_paper, by_solver, strict=True)
            )


def test_the_distance_figure_reverses_with_the_method():
    figure = figure_data(get_model("pertussis-sirv"), 3)
    ends = [curve.y[-1] for curve in figure.panels[0].curves]
    assert figure.log_y
    assert ends[::2] == sorted(ends[::2])
    assert ends[1::2] == sorted(ends[1::2], reverse=True)


def test_a_series_figure_is_uncut_and_says_where_it_fails():
    curve = figure_data(get_model("hbv-seicr"), 3).panels[0].curves[0]
    assert curve.y[-1] == pytest.approx(0.484121, abs=1e-6)
    assert curve.valid_until < 0.1
    assert "I turns negative" in curve.failure


def test_a_table_over_time_has_printed_method_and_solver():
    table = table_data(get_model("hbv-seicr"), 1)
    assert table.header[2:] == ("Printed", "LADM", "Caputo")
    assert table.rows[5] == ("1", "1", "0.36356", "0.362805", "0.00307275")
    assert [case.alpha for _, case in table.scenarios] == [1, 0.95, 0.9, 0.85]
    assert sum(table.agrees) == 4
    assert all(table_data(get_model("hbv-seicr"), 3).agrees)


def test_a_table_of_claims_opens_each_case():
    table = table_data(get_model("pertussis-sirv"), 0)
    assert [(label, case.parameters["sigma"]) for label, case in table.scenarios] == [
        ("σ = 0.15", 0.15),
        ("σ = 0.1", 0.1),
        ("σ = 0.05", 0.05),
    ]
    signs = table_data(get_model("hbv-svir"), 0)
    assert [row[0] for row, same in zip(signs.rows, signs.agrees, strict=True) if not same] == ["index of ω"]


@pytest.mark.parametrize("read", [figure_data, table_data])
@pytest.mark.parametrize(("model", "index"), [("hbv-seicr", 5), ("hbv-seicr", -1), ("classic-sir", 0)])
def test_what_a_paper_does_not_have_is_refused(read, model, index):
    with pytest.raises(InputError):
        read(get_model(model), index)
