"""The view of each kind of result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

from fpsearch.checks import Findings
from fpsearch.decisions.criticality.criticality import Criticality
from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.decisions.report import Report
from fpsearch.model.function_model import FunctionModel
from fpsearch.output.text import decisions, models, reliability, searches, story
from fpsearch.output.text.blocks import Block, Grid, Line, number
from fpsearch.propagation.cascade import Cascade
from fpsearch.reliability.cutsets import CutSets
from fpsearch.reliability.probability_result import Probability
from fpsearch.worst_case.compare import Comparison
from fpsearch.worst_case.dual_graph import DualFunctionGraph
from fpsearch.worst_case.ranking import Ranking


def view(result: object, width: int) -> Iterator[Block]:
    """`width` is in characters; long lists are shortened to fit."""
    if show := next((show for kind, show in _VIEWS.items() if isinstance(result, kind)), None):
        return show(result, width)
    from fpsearch.output.text import safety, steps, timed  # which import all of AltaRica

    return (steps.VIEWS | timed.VIEWS | safety.VIEWS)[type(result)](result, width)


def _comparison(result: Comparison, width: int) -> Iterator[Block]:
    headers = ["Method", "Impact", "Gap", "Proven", "Evaluated", "Seconds", "Peak MB", "Note"]
    for model, group in groupby(result.rows, key=lambda row: row.model):
        rows, excuses = [], []
        for row in group:
            if row.impact is None:
                excuses.append(Line(f"{row.method}: {row.note.partition(';')[0]}"))
            else:
                quality = number(row.impact), f"{row.gap:.1%}", "yes" if row.proven else "no"
                effort = f"{row.evaluated:,}", f"{row.seconds:.2f}", f"{row.megabytes:,.0f}"
                rows.append([row.method, *quality, *effort, row.note])
        yield from (Line(), Line(model, "strong"))
        yield Grid(headers, rows, numeric=headers[1:7], unbroken=["Method"])
        yield from excuses
    if result.interrupted:
        yield from (Line(), Line("Interrupted: only the searches that had ended are listed.", "caution"))


def _report(result: Report, width: int) -> Iterator[Block]:
    yield from searches.heading(result.ranking)
    yield Line(story.headline(result.ranking), "strong")
    if result.hardening is not None:
        yield Line(decisions.advice(result.hardening))
    if result.safety is not None:
        from fpsearch.output.text.safety import headline

        yield Line(headline(result.safety.assessment), "strong")
    yield Line()
    for part, line in story.verdicts(result).items():
        yield line._replace(text=f"{part}: {line.text.removeprefix('Exact: ')}")


_VIEWS: dict[type, Callable[[Any, int], Iterator[Block]]] = {
    FunctionModel: models.model,
    Cascade: models.cascade,
    DualFunctionGraph: models.dual_graph,
    Findings: models.findings,
    Ranking: searches.ranking,
    Criticality: decisions.criticality,
    Frontier: decisions.frontier,
    Hardening: decisions.hardening,
    Comparison: _comparison,
    CutSets: reliability.cut_sets,
    Probability: reliability.target_probability,
    Report: _report,
}
