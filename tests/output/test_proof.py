"""Tests that the claim of exactness follows a result's status."""

import dataclasses

import pytest

import fpsearch
from fpsearch.output.text.blocks import Line
from fpsearch.output.text.proof import proof_of
from fpsearch.results import truncation


def test_a_proven_ranking_is_exact_only_if_nothing_was_left_out():
    ranking = fpsearch.search(fpsearch.FunctionModel({"Pump": {"probability": 0.1, "cost": 1}}), max_order=1)
    assert proof_of(ranking).line("1 s") == Line("Exact: this ranking is proven (1 s).")
    assert proof_of(ranking).line_about("Ranking") == Line("Ranking: this ranking is proven.")
    truncated = dataclasses.replace(ranking, remarks=(truncation("some runs are left out"),))
    assert proof_of(truncated).line() == Line("Otherwise exact: this ranking is proven.", "caution")


@pytest.fixture(scope="module")
def of_network():
    functions = {"Well": {"probability": 0.1}, "Town": {"supplied_by": "Well", "cost": 5}}
    return fpsearch.search(fpsearch.FunctionModel(functions), max_order=1)


@pytest.mark.parametrize(
    ("physics", "words"),
    [
        ("connectivity", "if only disconnection counts"),
        ("capacity", "for flows within capacities"),
        ("dc", "under DC power flow"),
    ],
)
def test_the_proof_of_a_network_names_the_results_physics(of_network, physics, words):
    ranking = dataclasses.replace(of_network, physics=physics)
    assert proof_of(ranking).statement == f"this ranking is proven {words}"
    stopped = dataclasses.replace(ranking, proven=False, stopped="time limit", bound=9, unit="MW")
    why = "Stopped at the time limit: worse scenarios may exist, with an impact of at most 9 MW"
    if physics == "connectivity":
        assert proof_of(stopped).statement == f"Not proven. {why}. Only disconnection is counted"
    else:
        assert proof_of(stopped).statement == f"Not proven {words}. {why}"


def test_a_proof_that_is_out_of_reach_says_how_to_go_on(of_network):
    ranking = dataclasses.replace(of_network, physics="dc", proven=False, stopped="too many sets", bound=None)
    line = proof_of(ranking).line()
    assert line.style == "caution"
    assert line.text.startswith("Not proven under DC power flow. There are too many sets to try")
    assert "--method naive" in line.text
