"""Tells a scenario in plain words, for a reader who does not know the tool."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from fpsearch.decisions.report import Report
from fpsearch.model.function_model import FunctionModel, assemble, notes_of
from fpsearch.model.names import count
from fpsearch.model.physics import is_simulated
from fpsearch.model.segment import Segment
from fpsearch.output.text import searches, wording
from fpsearch.output.text.blocks import Line, both, percent, probability
from fpsearch.output.text.measure import (
    bare_impact,
    impact_text,
    total_cost,
)
from fpsearch.output.text.proof import Proof, proof_of
from fpsearch.output.text.water import junctions_short
from fpsearch.propagation.cascade import Cascade, Failure, failures_of
from fpsearch.propagation.shortage import Measured
from fpsearch.results import Status
from fpsearch.worst_case.ranking import Ranking, Scenario

PROTECTION, FRONTIER = "What to protect", "If the limit were stricter"
VARIED = "Different problems"
"""These are the headings of two analyses in a report."""


def criticality_heading(model: FunctionModel) -> str:
    return f"Which {wording.nouns_of(model).elements} matter"


class Story(NamedTuple):
    """A story is a cascade, with the model to draw it on and the failures that were there beforehand."""

    model: FunctionModel
    failures: Sequence[Failure]
    already_down: Collection[str] = ()
    is_ordered: bool = False
    """Whether the causes of a failure are a sequence of events, and not a set."""
    measured: Measured = Measured()
    routed: Scenario | Cascade | None = None
    """Under a physics that routes supply, this has the shortages, the bottlenecks and the whole impact."""

    @classmethod
    def of(cls, ranking: Ranking, scenario: Scenario) -> Story:
        """Returns the story of one scenario of a ranking, with the costs that the question set."""
        down, is_routed = ranking.question.failed, ranking.physics != "connectivity"
        if scenario._explain is None:
            steps: Sequence[Failure] = failures_of(ranking.model, {0: [*down, *scenario.primary]})
        else:
            steps = scenario._explain()
        if scenario._explain is not None and not is_routed:
            return cls(
                _with_causes(ranking.model, steps), steps, frozenset(down), scenario.sequence is not None
            )
        costs = {} if is_simulated(ranking.physics) else dict(ranking.question.cost)
        failures = [
            dataclasses.replace(failure, cost=costs[failure.function])
            if failure.function in costs
            else failure
            for failure in steps
        ]
        routed = scenario if is_routed else None
        return cls(
            ranking.model,
            failures,
            frozenset(down),
            measured=ranking,
            routed=routed,
        )

    @classmethod
    def of_cascade(cls, cascade: Cascade) -> Story:
        """Returns the story of a result of `propagate`."""
        if notes_of(cascade.model).is_outline:
            return cls(_with_causes(cascade.model, cascade.failures), cascade.failures)
        routed = None if cascade.physics == "connectivity" else cascade
        return cls(cascade.model, cascade.failures, measured=cascade, routed=routed)

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The segments that are shut off."""
        return notes_of(self.model).segments_among(failure.function for failure in self.failures)

    def is_shut_off(self, failure: Failure) -> bool:
        """Tells whether a function fails because the valves around its segment are closed."""
        segments = notes_of(self.model).segments or {}
        return failure.cause == "breaker" and len(failure.because) == 1 and failure.because[0] in segments

    def reasons(self) -> dict[str, str]:
        """Returns a sentence for each failure that says why it came about."""
        cuts, reasons = self._supply_cuts(), {}
        segment_of = {f.function: f.because[0] for f in self.failures if self.is_shut_off(f)}
        for failure in self.failures:
            name = failure.function
            if failure.cause == "primary":
                reasons[name] = "Already down" if name in self.already_down else "Primary failure"
            elif self.is_shut_off(failure):
                reasons[name] = f"Shut off with {wording.with_pipes(failure.because[0], self.model)}"
            elif failure.cause == "supply":
                causes = dict.fromkeys(segment_of.get(cut, cut) for cut in cuts[name])
                lost = both(wording.labelled(list(causes), self.model))
                reasons[name] = f"Cut off from every source by the loss of {lost}"
            else:
                reasons[name] = self._rule_reason(failure)
        return reasons

    def _rule_reason(self, failure: Failure) -> str:
        """Returns the sentence for a failure that a breaker, a gate's formula or a sequence brought about."""
        nouns, because, absent = wording.nouns_of(self.model), failure.because, failure.absent
        if self.is_ordered:
            return f"It {nouns.verb} after {', then '.join(because) or 'no failure'}"
        clauses = []
        if because:
            are = {1: "is", 2: "are both"}.get(len(because), "are all")
            clauses.append(f"{both(because)} {are} {nouns.state}")
        if absent:
            clauses.append(f"{both(absent)} {'is' if len(absent) == 1 else 'are'} not {nouns.state}")
        return f"It {nouns.verb} when {', and '.join(clauses)}" if clauses else f"It always {nouns.verb}"

    def _supply_cuts(self) -> dict[str, list[str]]:
        """Maps each failed function to the earlier failures upstream that cut its supply.

        A failure that was itself for lack of supply does not count as a cut.
        """
        step = {failure.function: failure.step for failure in self.failures}
        consumers: dict[str, list[str]] = {}
        for name in step:
            for supplier in self.model.functions[name].supplied_by:
                consumers.setdefault(supplier, []).append(name)
        cuts: dict[str, list[str]] = {name: [] for name in step}
        for cut in (failure.function for failure in self.failures if failure.cause != "supply"):
            reached = [cut]
            for (
                supplier
            ) in reached:  # The list grows during the loop, as the queue of a breadth-first search.
                for name in consumers.get(supplier, ()):
                    is_new = not cuts[name] or cuts[name][-1] != cut
                    if is_new and step[cut] < step[name]:
                        cuts[name].append(cut)
                        reached.append(name)
        return cuts


def _with_causes(outline: FunctionModel, failures: Sequence[Failure]) -> FunctionModel:
    """Returns a copy of an outline that has an edge from each cause in a cascade to its effect.

    An outline lists a model's elements without their dependencies, so a figure would have no arrows.
    """
    functions = dict(outline.functions)
    for failure in failures:
        if failure.because:
            functions[failure.function] = functions[failure.function]._replace(breakers=(failure.because,))
    return assemble(outline._parts._replace(functions=functions))


def headline(ranking: Ranking) -> str:
    """Returns the opening of a report, which names the worst case and its impact."""
    if (worst := ranking.worst) is None:
        scope = searches.scope(ranking.question, odds)
        if ranking.stopped or ranking.unsolved:
            return searches.nothing_found(ranking)
        kind = searches.condition(ranking.question) or " with any impact"
        return f"Of the {scope}, there is none{kind}. This says nothing of rarer or larger ones."
    damage = f"an impact of {_share_of_total(worst.impact, ranking)}"
    effect, state = "leaves", wording.extent(ranking.model, worst.failed)
    if wording.nouns_of(ranking.model).has_one_kind:
        effect, state = "puts", f"{len(worst.failed):,} of {wording.size_of(ranking.model)} out of action"
    if ranking.physics == "hydraulic":
        effect, state = "leaves", junctions_short(worst)
    elif worst.shortages:
        effect, state = "leaves", f"{state} and {len(worst.shortages):,} short of supply"
    if not worst.primary and not ranking.question.failed:
        return f"Without any failure the model has {state}, with {damage}. Nothing found adds to it."
    if not worst.primary:
        return f"What is already down leaves {state}, with {damage}. Nothing found adds to it."
    verb = "fails" if len(worst.primary) == 1 else "fail together"
    if not wording.nouns_of(ranking.model).has_one_kind:
        verb = "occurs" if len(worst.primary) == 1 else "all occur"
        if len(worst.primary) == 2:
            verb = "both occur"
    case = f"The worst case{'' if ranking.proven else ' found'}{searches.condition(ranking.question)}"
    names = both([f"“{name}”" for name in wording.labelled(worst.primary, ranking.model)])
    text = f"{case} is that {names} {verb}. This {effect} {state}, with {damage}."
    if ties := sum(scenario.impact == worst.impact for scenario in ranking.scenarios[1:]):
        more = "At least " if ties + 1 == len(ranking.scenarios) else ""
        text += f" {more}{count(ties, 'other scenario')} {'is' if ties == 1 else 'are'} as bad."
    return text


def _share_of_total(impact: float, ranking: Ranking) -> str:
    """Returns a phrase such as "30 out of 120 MW (25%)", or only the impact if there is no total."""
    if (total := total_cost(ranking)) is None:
        return impact_text(impact, ranking)
    share = f" ({percent(impact / total)})" if total else ""
    return f"{bare_impact(impact, ranking)} out of {impact_text(total, ranking)}{share}"


def odds(value: float) -> str:
    """Writes a probability as "1 in 1,000", where that is easier to read."""
    if not 1e-12 <= value <= 0.5:
        return probability(value)
    rounded = float(f"{1 / value:.2g}")
    return f"{'' if math.isclose(rounded * value, 1) else 'about '}1 in {rounded:,.13g}"


def proof_lines(report: Report) -> list[Line]:
    """Returns a line for each of the report's analyses that says how far it is proven."""
    parts = {
        "The worst scenarios": report.ranking,
        VARIED: report.varied,
        PROTECTION: report.hardening,
        criticality_heading(report.ranking.model): report.criticality,
        FRONTIER: report.frontier,
    }
    if report.ranking.question.varied:
        del parts[VARIED]
    skipped = Proof(Status.TRUNCATED, "Not worked out, since the run had stopped")
    return [(skipped if part is None else proof_of(part)).line_about(name) for name, part in parts.items()]
