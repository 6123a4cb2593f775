"""Each result of reliability and safety says how far it can be relied on."""

import dataclasses

import pytest

import fpsearch
from fpsearch.logic.bdd import probability_bounds
from fpsearch.reliability import probability
from fpsearch.results import Remark, RemarkKind, Status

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


def test_an_assessment_with_repairs_is_bounded_and_with_repeated_demands_estimated():
    model = fpsearch.load("com-mon")
    condition = {"when": "lost", "severity": "MIN"}
    result = fpsearch.assess(fpsearch.build_study(model, mission_time=1, conditions={"loss": condition}))
    bounded = result.conditions["loss"]._replace(exact=False)
    repeated = bounded._replace(repeated=("start",))
    assert dataclasses.replace(result, conditions={"loss": bounded}).status is Status.BOUNDED
    assert dataclasses.replace(result, conditions={"loss": repeated}).status is Status.ESTIMATED


def test_cut_sets_are_exact_within_the_limits_that_were_asked_for():
    assert fpsearch.cutsets(fpsearch.load("hydraulics"), max_order=2).status is Status.EXACT


def test_a_probability_is_exact_or_bounded(monkeypatch):
    model = fpsearch.load("hydraulics")
    assert fpsearch.probability(model).status is Status.EXACT
    monkeypatch.setattr(probability, "EXACT_STEPS", 1)
    monkeypatch.setattr(probability, "BOUNDING_STEPS", 1)
    monkeypatch.setattr(probability_bounds, "FIRST_SIZE", 1)
    assert fpsearch.probability(model).status is Status.BOUNDED
