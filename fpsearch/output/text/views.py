"""Picks the view of a result, which is the lines and tables that show it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from fpsearch.checks import Findings
from fpsearch.decisions.criticality.criticality import Criticality
from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.decisions.report import Report
from fpsearch.model.function_model import FunctionModel
from fpsearch.output.text import decisions, models, reliability, searches, story
from fpsearch.output.text.blocks import Block, Line
from fpsearch.output.text.comparison import comparison
from fpsearch.output.text.shortages import shortage_lines
from fpsearch.output.text.simulated import unsolved_lines
from fpsearch.output.text.valves import valve_lines
from fpsearch.propagation.cascade import Cascade
from fpsearch.reliability.cutsets import CutSets
from fpsearch.reliability.probability_result import Probability
from fpsearch.worst_case.compare import Comparison
from fpsearch.worst_case.dual_graph import DualFunctionGraph
from fpsearch.worst_case.ranking import Ranking


def view(result: object, width: int) -> Iterator[Block]:
    """Returns the lines and tables that show a result. Long lists are shortened to fit `width` characters."""
    if type(result) in _VIEWS:
        return _VIEWS[type(result)](result, width)
    # These modules import all of AltaRica, so they are loaded only for the results that need them.
    from fpsearch.output.text import safety, steps, timed

    views = _VIEWS | steps.VIEWS | timed.VIEWS | safety.VIEWS
    for result_type, show in views.items():
        if isinstance(result, result_type):
            return show(result, width)
    raise TypeError(f"{type(result).__name__} has no view")


def _report(result: Report, width: int) -> Iterator[Block]:
    """Shows what the `report` command prints: the main findings, and how far each is proven."""
    yield from searches.heading(result.ranking)
    yield Line(story.headline(result.ranking), "strong")
    if result.ranking.worst is not None:
        yield from shortage_lines(result.ranking.worst, result.ranking.model, width)
        yield from valve_lines(result.ranking.worst)
    if result.hardening is not None:
        yield Line(decisions.advice(result.hardening))
    if result.safety is not None:
        from fpsearch.output.text.safety import headline

        yield Line(headline(result.safety.assessment), "strong")
    yield Line()
    yield from unsolved_lines(result.ranking, width)
    yield from story.proof_lines(result)


_VIEWS: dict[type, Callable[[Any, int], Iterator[Block]]] = {
    FunctionModel: models.model,
    Cascade: models.cascade,
    DualFunctionGraph: models.dual_graph,
    Findings: models.findings,
    Ranking: searches.ranking,
    Criticality: decisions.criticality,
    Frontier: decisions.frontier,
    Hardening: decisions.hardening,
    Comparison: comparison,
    CutSets: reliability.cut_sets,
    Probability: reliability.target_probability,
    Report: _report,
}
