"""Tests that the claim of exactness follows a result's status."""

import dataclasses

import fpsearch
from fpsearch.output.text.blocks import Line
from fpsearch.output.text.proof import proof_of
from fpsearch.results import truncation


def test_a_proven_ranking_is_exact_only_if_nothing_was_left_out():
    ranking = fpsearch.search(fpsearch.load("tutorial"))
    assert proof_of(ranking).line("1 s") == Line("Exact: this ranking is proven (1 s).")
    assert proof_of(ranking).line_about("Ranking") == Line("Ranking: this ranking is proven.")
    truncated = dataclasses.replace(ranking, remarks=(truncation("some runs are left out"),))
    assert proof_of(truncated).line() == Line("Otherwise exact: this ranking is proven.", "caution")
