"""Each result of reliability and safety says how far it can be relied on."""

import dataclasses

import pytest

import fpsearch
from fpsearch.logic.bdd import probability_bounds
from fpsearch.reliability import probability
from fpsearch.results import Remark, RemarkKind, Status
from tests.gts.test_roles import crack, outcome, system

ANALYSES = [fpsearch.assess, fpsearch.mel, fpsearch.allocate_dal, fpsearch.allocate_reliability]


@pytest.fixture(scope="module")
def study():
    return fpsearch.load("hydraulics-study")


@pytest.mark.parametrize("analysis", [*ANALYSES, fpsearch.fmea, fpsearch.check])
def test_a_whole_study_is_exact(study, analysis):
    result = analysis(study)
    assert result.status is Status.EXACT
    assert all(isinstance(remark, Remark) for remark in result.remarks)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_study_without_its_longer_cut_sets_is_truncated(study, analysis):
    result = analysis(study, max_order=2)
    assert result.status is Status.TRUNCATED
    assert RemarkKind.TRUNCATION in {remark.kind for remark in result.remarks}


def test_an_fmea_without_all_single_failures_is_truncated():
    condition = {"cut_sets": [["a", "b"]], "severity": "MIN", "max_order": 0}
    assert fpsearch.fmea(fpsearch.build_study(conditions={"loss": condition})).status is Status.TRUNCATED


def test_an_unfinished_optimisation_is_bounded(study):
    levels = dataclasses.replace(fpsearch.allocate_dal(study), stopped="time limit")
    rates = dataclasses.replace(fpsearch.allocate_reliability(study), converged=False)
    assert levels.status is Status.BOUNDED
    assert rates.status is Status.BOUNDED


def test_an_uncertain_breach_makes_the_equipment_list_bounded(study):
    result = fpsearch.mel(study)
    breaches = (result.breaches[0]._replace(certain=False),)
    assert dataclasses.replace(result, breaches=breaches).status is Status.BOUNDED


def assessment_of(model):
    condition = {"when": "feared", "severity": "MIN"}
    return fpsearch.assess(fpsearch.build_study(model, mission_time=1, conditions={"loss": condition}))


def test_an_assessment_with_a_timer_is_bounded():
    assert assessment_of(crack()).status is Status.BOUNDED


def test_an_assessment_with_repeated_demands_is_estimated():
    model = system(
        {"asked": False, "stuck": False},
        "stuck",
        ("poll", "Dirac(0.001)", "not asked", "asked := true"),
        ("answers", outcome(1), "asked and not stuck", "asked := false"),
        ("sticks", outcome(1e-6), "asked and not stuck", "stuck := true"),
    )
    assert assessment_of(model).status is Status.ESTIMATED


def test_cut_sets_are_exact_within_the_limits_that_were_asked_for():
    assert fpsearch.cutsets(fpsearch.load("hydraulics"), max_order=2).status is Status.EXACT


def test_a_probability_is_exact_or_bounded(monkeypatch):
    model = fpsearch.load("hydraulics")
    assert fpsearch.probability(model).status is Status.EXACT
    monkeypatch.setattr(probability, "EXACT_STEPS", 1)
    monkeypatch.setattr(probability, "BOUNDING_STEPS", 1)
    monkeypatch.setattr(probability_bounds, "FIRST_SIZE", 1)
    assert fpsearch.probability(model).status is Status.BOUNDED
