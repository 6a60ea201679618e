"""Verdicts on models as a researcher would paste them, through the public interface."""

import numpy as np
import pytest

from fracepi import analyze, simulate
from models.inference.people import infected_people
from solvers.analysis.regimes import REGIMES
from solvers.analysis.sweeps.threshold_curves import threshold_curves
from solvers.analysis.wording import badge
from tests.generated_counts import FAMILIES
from tests.support import case_text, custom

_BLOCKS = (block.split("\n", 1) for block in case_text("pasted_models.txt").split("\n## ")[1:])
MODELS = {heading.split(" | ")[0]: (text, *heading.split(" | ")[1:]) for heading, text in _BLOCKS}


def analysed(name):
    return analyze(custom(MODELS[name][0]))


@pytest.mark.parametrize("name", MODELS)
def test_r0_the_regime_and_whom_it_counts(name):
    _, people, r0, regime = MODELS[name]
    result = analysed(name)
    assert (result.R0, result.regime) == (pytest.approx(float(r0)), regime)
    assert [each.replace("_", "") for each in infected_people(result.scenario.spec)] == people.replace("_", "").split()
    assert "cannot be solved" not in result.fates


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
def test_generated_models(family, seed):
    assert family(seed) == "right"


def test_an_endemic_state_that_needs_nobody_to_be_vaccinated_makes_nothing_bistable():
    chosen = custom(case_text("models/vaccination-by-imitation.eq"))
    result = analyze(chosen)
    assert result.regime == "disease-free" and result.sentence.endswith("the disease dies out.")
    assert [point.state["V"] for point in result.endemic] == [0] and "only if there were no V" in result.notes[0]
    assert {REGIMES[each] for each in threshold_curves(chosen, "beta", np.array([0.1, 0.5, 1])).regimes} == {
        "disease-free"
    }
    assert analyze(chosen.replace(initial={"V": 0})).regime == "endemic"


def test_a_run_without_predators_is_not_said_never_to_settle():
    result = analysed("predator absent at the start")
    assert "which has no P, the disease becomes endemic" in result.sentence and badge(result)[0] == "Endemic"
    assert simulate(result.scenario, [2000]).y[:, 0] == pytest.approx([60, 40, 0], abs=1e-4)


@pytest.mark.parametrize("alpha", [1, 0.8, 0.5])
def test_doses_that_run_out_kill_nobody_and_show_no_layer(alpha):
    result = analyze(custom(case_text("models/doses-run-out.eq"), alpha=alpha))
    assert "the susceptibles run out" in result.sentence and "population" not in result.sentence
    assert result.equilibria[0].eigenvalues == pytest.approx([-0.2]) and set(result.fates) == {"dies out"}


def test_a_compartment_that_doses_keep_empty_holds_nobody():
    result = analysed("doses with births")
    assert result.R0 == result.disease_free["S"] == result.equilibria[0].state["S"] == 0


def test_those_who_are_vaccinated_are_not_lost():
    assert analysed("closed SIV").notes == ("Without infection the susceptibles run out, so R₀ is taken at the start.",)


def test_the_note_on_the_cycle_comes_once():
    result = analyze(custom(case_text("models/dengue.eq")))
    (note,) = result.notes
    assert "Its square, 4.474," in note and repr(result).count(note) == 1


@pytest.mark.parametrize("name", ["foxes with mange", "cholera and phage"])
def test_predation_and_births_less_deaths_are_no_misprints(name):
    assert analysed(name).notes == ()


def test_phages_are_no_part_of_cholera():
    assert analysed("cholera and phage").infected == ("I", "B")
