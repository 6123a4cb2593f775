"""A scenario in plain words, for a reader who does not know the tool."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from fpsearch.decisions.report import Report
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.names import count
from fpsearch.output.text import decisions, searches
from fpsearch.output.text.blocks import Line, both, number, probability
from fpsearch.propagation.cascade import Failure, failures_of
from fpsearch.worst_case.ranking import Ranking, Scenario

PROTECTION, CRITICALITY, FRONTIER = "What to protect", "Which functions matter", "If the limit were stricter"
"""The headings of a report's analyses."""


class Story(NamedTuple):
    """A cascade, with those of its primary failures that were down beforehand."""

    model: FunctionModel
    failures: Sequence[Failure]
    already_down: Collection[str] = ()

    @classmethod
    def of(cls, ranking: Ranking, scenario: Scenario) -> Story:
        costs, down = dict(ranking.question.cost), ranking.question.failed
        failures = [
            dataclasses.replace(failure, cost=costs[failure.function])
            if failure.function in costs
            else failure
            for failure in scenario._cascade or failures_of(ranking.model, {0: [*down, *scenario.primary]})
        ]
        return cls(ranking.model, failures, frozenset(down))

    def reasons(self) -> dict[str, str]:
        """Why each function failed."""
        cuts, reasons = self._cuts(), {}
        for failure in self.failures:
            name = failure.function
            if failure.cause == "primary":
                reasons[name] = "Already down" if name in self.already_down else "Primary failure"
            elif failure.cause == "supply":
                lost = both(searches.labelled(cuts[name], self.model))
                reasons[name] = f"Cut off from every source by the loss of {lost}"
            elif notes_of(self.model).remarks:
                reasons[name] = f"It holds after {', then '.join(failure.because) or 'no failure'}"
            elif len(failure.because) == 1:
                reasons[name] = f"It fails when {failure.because[0]} is down"
            else:
                all_of = "all" if failure.because[2:] else "both"
                reasons[name] = f"It fails when {both(failure.because)} are {all_of} down"
        return reasons

    def _cuts(self) -> dict[str, list[str]]:
        """For each failed function, the earlier failures upstream of it that were not for lack of supply."""
        step = {failure.function: failure.step for failure in self.failures}
        consumers: dict[str, list[str]] = {}
        for name in step:
            for supplier in self.model.functions[name].supplied_by:
                consumers.setdefault(supplier, []).append(name)
        cuts: dict[str, list[str]] = {name: [] for name in step}
        for cut in (failure.function for failure in self.failures if failure.cause != "supply"):
            for supplier in (reached := [cut]):
                for name in consumers.get(supplier, ()):
                    if cuts[name][-1:] != [cut] and step[cut] < step[name]:
                        cuts[name].append(cut)
                        reached.append(name)
        return cuts


def headline(ranking: Ranking) -> str:
    if (worst := ranking.worst) is None:
        scope = searches.scope(ranking.question, odds)
        if ranking.stopped:
            return searches.nothing_found(ranking.question, ranking.stopped)
        kind = searches.condition(ranking.question) or " with any impact"
        return f"Of the {scope}, there is none{kind}. This says nothing of rarer or larger ones."
    total = math.fsum(ranking.question.costs_in(ranking.model).values())
    share = f" ({_percent(worst.impact / total)})" if total else ""
    damage = f"an impact of {number(worst.impact)} out of {number(total)}{share}"
    down = f"{len(worst.failed):,} of {count(len(ranking.model.functions), 'function')}"
    state = f"{down} out of action" if worst._cascade is None else searches.extent(worst)
    if not worst.primary:
        return f"What is already down leaves {state}, with {damage}. Nothing found adds to it."
    verb = "fails" if len(worst.primary) == 1 else "fail together"
    case = f"The worst case{'' if ranking.proven else ' found'}{searches.condition(ranking.question)}"
    names = both([f"“{name}”" for name in searches.labelled(worst.primary, ranking.model)])
    effect = "puts" if worst._cascade is None else "leaves"
    text = f"{case} is that {names} {verb}. This {effect} {state}, with {damage}."
    if ties := sum(scenario.impact == worst.impact for scenario in ranking.scenarios[1:]):
        more = "At least " * (ties + 1 == len(ranking.scenarios))
        text += f" {more}{count(ties, 'other scenario')} {'is' if ties == 1 else 'are'} as bad."
    return text


def odds(chance: float) -> str:
    """`1 in 1,000`, where that is easier to read."""
    if not 1e-12 <= chance <= 0.5:
        return probability(chance)
    rounded = float(f"{1 / chance:.2g}")
    return f"{'' if math.isclose(rounded * chance, 1) else 'about '}1 in {rounded:,.13g}"


def verdicts(report: Report) -> Mapping[str, Line]:
    ranking = report.ranking
    lines = {
        "The worst scenarios": Line(
            searches.verdict(ranking, timed=False), "" if ranking.proven else "caution"
        )
    }
    parts = {PROTECTION: report.hardening, CRITICALITY: report.criticality, FRONTIER: report.frontier}
    skipped = Line("Not worked out, since the run had stopped.", "caution")
    return lines | {
        name: skipped if part is None else decisions.verdict(part, timed=False)
        for name, part in parts.items()
    }


def _percent(share: float) -> str:
    if 0.99 < share < 1:
        return "over 99%"
    return f"{share:.0%}" if share >= 0.095 else f"{100 * share:.2g}%"
