"""The report: one page for someone who will never run the tool."""

from __future__ import annotations

import dataclasses
import datetime
import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from fpsearch.checks import check
from fpsearch.decisions.report import Report
from fpsearch.model.function_model import notes_of, title_of
from fpsearch.model.names import count, listing
from fpsearch.model.notes import summary
from fpsearch.output.figures import bars, cascade_figure
from fpsearch.output.figures.plot import draw
from fpsearch.output.figures.structure import sources_of
from fpsearch.output.figures.style import Figure
from fpsearch.output.html.markup import WIDTH
from fpsearch.output.html.pages import page
from fpsearch.output.text import decisions, searches, story, wording
from fpsearch.output.text.blocks import Block, Grid, Line, number, probability
from fpsearch.output.text.views import view
from fpsearch.results import RemarkKind
from fpsearch.worst_case.ranking import Ranking, Scenario

_MOST_SCENARIOS = 30
_MOST_GROUPS = 400
_MOST_NAMES = 100_000
"""Characters in the list of one group's functions."""
_MOST_WARNINGS = 12
_FEW = 4

_METHODS = {
    "naive": "Enumeration of all combinations that can matter",
    "bnb": "Branch and bound over cut sets",
    "cpsat": "Constraint programming with OR-Tools CP-SAT",
    "runs": "All runs of the model within the limit",
    "dfg": "Growth along the Dual Function Graph, which finds interacting failures only",
}
_SAFETY = {
    "assessment": "Safety assessment",
    "fmea": "Failure modes and effects",
    "mel": "Equipment that must work at dispatch",
    "dal": "Development assurance levels",
    "reliability": "Failure-rate budgets",
}


class _ReasonRow(NamedTuple):
    """Functions that fail at one step for one reason."""

    step: int
    name: str
    others: str
    cost: float
    why: str


def render(report: Report, stored_model: str) -> str:
    """`stored_model` is the model as a JSON file holds it."""
    ranking = report.ranking
    model, question, scenarios = ranking.model, ranking.question, ranking.scenarios[:_MOST_SCENARIOS]
    stories = [story.Story.of(ranking, scenario) for scenario in scenarios]
    sections, nouns = list(_sections(report)), wording.nouns_of(model)
    placed = {
        "ranking": bars.ranking(ranking, top=_MOST_SCENARIOS),
        **{s["id"]: s["figure"] for s in sections},
    }
    name = title_of(model, with_folder=False)
    rest = len(ranking.scenarios) - len(scenarios)
    return page(
        "report.html",
        f"{name}: worst-case failure report",
        placed if scenarios else {},
        list(_cascades(stories, dict(question.cost))),
        name=name,
        nouns=nouns,
        headline=story.headline(ranking),
        tiles=list(_tiles(report)),
        summary=list(_summary(report)),
        ranking=scenarios
        and next(searches.scenarios(model, scenarios, question.costs_in(model), question.failed, WIDTH)),
        cut_short=Line(f"{count(rest, 'further scenario')} of the ranking are not shown." * bool(rest)),
        scenarios=[_scenario(*pair) for pair in zip(scenarios, stories, strict=True)],
        sections=sections,
        safety=dict(_safety(report)),
        basis=_basis(report, stored_model),
    )


def _safety(report: Report) -> Iterator[tuple[str, list[Block]]]:
    for key, part in report.safety._asdict().items() if report.safety else ():
        if part is not None:
            first, *blocks = view(part, WIDTH)
            opening = first._replace(text=first.text.removeprefix(f"{part.title}: "))  # type: ignore[union-attr,call-arg]
            yield _SAFETY[key], [Line(f"{opening.text[0].upper()}{opening.text[1:]}."), *blocks]  # type: ignore[union-attr]


def _cascades(stories: Sequence[story.Story], costs: Mapping[str, float]) -> Iterator[list[Figure]]:
    """Draws each cascade. A map hardly shows how one network brings down another, so layers follow it."""
    painters: dict[int, tuple[cascade_figure.Painter, cascade_figure.Painter]] = {}
    for told in stories:
        if id(told.model) not in painters:
            painters[id(told.model)] = (
                cascade_figure.Painter(told.model),
                cascade_figure.Painter(told.model, "layers"),
            )
        first, in_layers = painters[id(told.model)]
        figures = [first.draw(told, costs)]
        if first.has_map and any(failure.cause == "breaker" for failure in told.failures):
            figures.append(in_layers.draw(told, costs))
        yield figures


def _tiles(report: Report) -> Iterator[tuple[str, str, str]]:
    ranking, hardening = report.ranking, report.hardening
    if (worst := ranking.worst) is not None:
        total = math.fsum(ranking.question.costs_in(ranking.model).values())
        yield (
            "Worst impact" if ranking.proven else "Worst impact found",
            number(worst.impact),
            f"of {number(total)} in all",
        )
        odds, chance = story.odds(worst.probability), probability(worst.probability)
        yield "Its probability", odds, f"or {chance}" * (odds != chance)
        if hardening is not None and hardening.protect and not ranking.question.require:
            yield (
                f"With {count(len(hardening.protect), wording.nouns_of(ranking.model).candidate)} protected",
                number(hardening.after),
                "is the worst impact left",
            )
        yield (
            "This ranking is",
            *(("proven", "within the limits below") if ranking.proven else ("not proven", "see below")),
        )


def _summary(report: Report) -> Iterator[Line]:
    ranking, question = report.ranking, report.ranking.question
    if report.safety is not None:
        from fpsearch.output.text.safety import headline

        yield Line(headline(report.safety.assessment), "strong" if report.safety.assessment.ok else "caution")
    scope = searches.scope(question, story.odds).removeprefix("distinct ")
    scope += searches.condition(dataclasses.replace(question, interacting=False))
    if not ranking.proven:
        yield Line(f"The search covered {scope}. {searches.verdict(ranking, timed=False)}", "caution")
    elif ranking.worst is not None:
        yield Line(f"Of all {scope}, none does more damage. This is proven, not estimated.")
    for label, words in searches.changes(question).items():
        yield Line(f"{label}: {listing(words, 400)}.")
    if report.hardening is not None and report.hardening.protect:
        yield Line(decisions.advice(report.hardening))
    invented = [
        a for a in notes_of(ranking.model).assumptions if a.key in ("probability", "cost") and a.by_reader
    ]
    if invented:
        yield Line(f"These figures rest on assumed values: {'; '.join(summary(invented))}.", "caution")


def _scenario(scenario: Scenario, told: story.Story) -> dict[str, Any]:
    down = wording.extent(told.model, scenario.failed)
    figures = (
        f"Impact {number(scenario.impact)}, with {down}. Probability {story.odds(scenario.probability)}."
    )
    return {
        "name": wording.joined(scenario.primary, told.model),
        "figures": figures,
        "groups": list(_groups(told)),
    }


def _groups(told: story.Story) -> Iterator[_ReasonRow]:
    """A few functions get a row each; more share one."""
    reasons = told.reasons()
    costs: dict[tuple[int, str], dict[str, float]] = {}
    for failure in sorted(told.failures, key=lambda failure: (failure.step, -failure.cost)):
        costs.setdefault((failure.step, reasons[failure.function]), {})[failure.function] = failure.cost
    groups = list(costs.items())
    for (step, why), members in groups[:_MOST_GROUPS]:
        if len(members) <= _FEW:
            yield from (_ReasonRow(step, name, "", cost, why) for name, cost in members.items())
        else:
            yield _shared_row(step, members, why)
    if rest := {name: cost for _, members in groups[_MOST_GROUPS:] for name, cost in members.items()}:
        yield _shared_row(
            groups[_MOST_GROUPS][0][0], rest, "At this step or later, through the failures above"
        )


def _shared_row(step: int, costs: Mapping[str, float], why: str) -> _ReasonRow:
    names = [f"{name} ({number(cost)})" if cost else name for name, cost in costs.items()]
    return _ReasonRow(
        step, listing(list(costs), 50), listing(names, _MOST_NAMES), math.fsum(costs.values()), why
    )


def _sections(report: Report) -> Iterator[dict[str, Any]]:
    def section(
        key: str, heading: str, result: Any, texts: list[str], grid: Grid, legend: str
    ) -> dict[str, Any]:
        lines = [*map(Line, texts), *([] if result.proven else [decisions.verdict(result, timed=False)])]
        return {
            "id": key,
            "heading": heading,
            "lines": lines,
            "figure": draw(result),
            "grid": grid,
            "legend": legend,
        }

    nouns = wording.nouns_of(report.ranking.model)
    if hardening := report.hardening:
        legend = f"A protected {nouns.candidate} no longer fails by itself"
        if nouns.has_one_kind:
            legend += ", but still fails when what it needs does"
        legend += ". Each costs 1 of the budget, unless the model gives its protection cost."
        yield section(
            "hardening",
            story.PROTECTION,
            hardening,
            [decisions.advice(hardening)],
            decisions.hardening_grid(hardening),
            legend,
        )
    if stakes := report.criticality:
        legend = (
            f"Alone: the impact if only this {nouns.candidate} fails. Worst: the worst scenario in which it "
            "is a primary failure. Adds: how much less that scenario does without it. Gain: how far the "
            "worst case of all falls if it is protected."
        )
        yield section(
            "criticality",
            story.criticality_heading(stakes.model),
            stakes,
            [decisions.most_hidden(stakes)],
            decisions.criticality_grid(stakes),
            legend,
        )
    if (frontier := report.frontier) and frontier.steps[1:]:
        text = "The rarer the scenarios that count as plausible, the worse the worst case."
        legend = (
            "A row is the worst case for every limit from its own probability down to that of the next row."
        )
        yield section(
            "frontier",
            story.FRONTIER,
            frontier,
            [text],
            decisions.frontier_grid(frontier),
            legend,
        )


def _basis(report: Report, stored_model: str) -> dict[str, list[tuple[str, str]]]:
    """Each entry is a text, and what follows it in code type."""
    ranking: Ranking = report.ranking
    notes, findings = notes_of(ranking.model), check(ranking.model)
    nouns = notes.nouns
    size = f"{wording.size_of(ranking.model)}, of which {findings.can_fail:,} can fail by themselves."
    sources = f"Sources: {listing(list(fed), 600)}." if (fed := sources_of(ranking.model)) else ""
    warnings = [str(w.without_folder()) for w in notes.warnings] + [
        w.message
        for w in findings.warnings
        if w.kind != "file" and nouns.has_one_kind and not notes.is_outline
    ]
    if rest := warnings[_MOST_WARNINGS:]:
        warnings[_MOST_WARNINGS:] = [f"And {len(rest):,} more, which fpsearch check lists."]
    meaning: list[str] = list(report.remarks)
    if not any(remark.kind is RemarkKind.MEANING for remark in report.remarks):
        unrepaired = f"A {nouns.candidate} works or is faulty, and is not repaired."
        meaning.insert(0, f"{unrepaired} Primary failures are independent.")
    if findings.supply_links:
        meaning.append(
            "In a network, the impact is service disconnected. Flow, pressure and overload are not modelled."
        )
    changes = [
        f"{label}: {listing(words, 2000)}." for label, words in searches.changes(ranking.question).items()
    ]
    texts = {
        "Limits": [f"Only {searches.scope(ranking.question)}.", *changes],
        "Assumed defaults": [*findings.assumptions] or ["None."],
        "Warnings": warnings or ["None."],
        "Meaning": meaning,
        "Method": [f"{_METHODS.get(ranking.method, 'Local search')}."],
        "Proof": [
            f"{part}: {line.text.removeprefix('Exact: ')}" for part, line in story.verdicts(report).items()
        ],
        "Made": [f"On {datetime.date.today().isoformat()}, by fpsearch {version('fpsearch')}."],
    }
    digests = [(f"{name}:", digest) for name, digest in notes.files]
    if not notes.is_outline:
        digests.insert(0, ("The model as analysed:", hashlib.sha256(stored_model.encode()).hexdigest()))
    return {
        "Model": [(text, "") for text in (ranking.model.description, size, sources) if text],
        "SHA-256": digests,
        **{term: [(text, "") for text in entries] for term, entries in texts.items()},
    }
