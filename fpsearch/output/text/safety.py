"""Shows the results of a study as text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fpsearch.model.names import count, listing
from fpsearch.model.study import LEVELS
from fpsearch.output.text.blocks import (
    Block,
    Grid,
    Line,
    both,
    capitalised,
    exactly,
    left_out,
    number,
    probability,
    remarks,
    why_stopped,
)
from fpsearch.safety.assess import Assessment, ConditionVerdict
from fpsearch.safety.common_causes import CommonCause
from fpsearch.safety.dal import DalAllocation
from fpsearch.safety.fmea import FailureMode, Fmea
from fpsearch.safety.mel import EquipmentList
from fpsearch.safety.reliability_allocation import ReliabilityAllocation
from fpsearch.safety.safety_case import SafetyCase
from fpsearch.safety.study_results import StudyResult

_FEW, _MANY = 10, 200


def _optional_probability(value: float | None) -> str:
    return "-" if value is None else probability(value)


def _table(
    heading: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    numeric: Sequence[str] = (),
    most: int = _FEW,
) -> Iterator[Block]:
    """Yields a table of at most `most` rows under its heading, or nothing if there are no rows."""
    if rows:
        yield Line()
        if heading:
            yield Line(heading, "strong")
        yield Grid(headers, rows[:most], numeric)
        yield from left_out(len(rows), most)


def _opening(result: StudyResult, summary: str, in_report: bool, strong: bool = True) -> Line:
    """Returns the line that opens a result's text: its title and the summary.

    A report has named the study already, so there the line holds only the summary.
    """
    if in_report:
        return Line(f"{capitalised(summary)}.")
    return Line(f"{result.title}: {summary}", "strong" if strong else "")


def _closing(result: StudyResult, *lines: Line) -> Iterator[Block]:
    """Yields the end of a result's text: a blank line, the result's remarks, and the given `lines`."""
    yield Line()
    yield from remarks(result.remarks)
    yield from lines


def _conflict(requirements: Sequence[str]) -> Iterator[Block]:
    if requirements:
        yield from (Line(), Line("These cannot hold together:", "caution"))
        yield from (Line(f"- {text}") for text in requirements)


def headline(result: Assessment) -> str:
    """Returns the overall verdict in one sentence."""
    names = [name for name, one in result.conditions.items() if not one.ok]
    if not names:
        return "Every condition meets its objective."
    if any(not result.conditions[name].missed for name in names):
        return f"Not shown to meet the objectives: {both(names)}."
    return f"The objectives are missed by {both(names)}."


def assessment(result: Assessment, width: int, in_report: bool = False) -> Iterator[Block]:
    """Shows the verdicts, and then the cut sets, latent failures and common causes behind them."""
    conditions = result.conditions
    mission = "" if result.mission_time is None else f"; missions of {number(result.mission_time)} h"
    yield _opening(result, f"{count(len(conditions), 'failure condition')}{mission}", in_report, strong=False)
    yield Line(headline(result), "strong")
    headers = ["Condition", "Severity", "Order", "Needs", "Per hour", "Allowed", "Verdict"]
    yield from _table("", headers, [_verdict(*pair) for pair in conditions.items()], headers[2:6], _MANY)
    headers = ["Condition", "Cut set", "Per mission", "Breaks"]
    rows = [
        [
            name,
            " + ".join(s.events) or "no failure",
            _optional_probability(s.worst_case if result.by_worst_case else s.average),
            both(s.blamed),
        ]
        for name, one in conditions.items()
        for s in one.cut_sets
        if s.blamed
    ]
    yield from _table("Cut sets to blame", headers, rows, headers[2:3], 2 * _FEW)
    if result.latent_failures:
        yield from _dormancy(result)
    headers = ["Condition", "Cause", "Order", "Defeats", "Shortens", "For example", "Verdict"]
    causes = sorted(result.common_causes, key=lambda cause: bool(cause.ok))
    yield from _table("Common causes", headers, list(map(_cause, causes)), headers[2:5], 2 * _FEW)
    yield from _cause_cut_sets(result)
    claims = [claim for claim in result.independence if claim.decides]
    rows = [[claim.condition, " and ".join(claim.events), both(claim.decides)] for claim in claims]
    yield from _table(
        "Independence that the verdict rests on", ["Condition", "Events", "Decides"], rows, most=4
    )
    yield from _closing(result, *_exactness(result))


def _verdict(name: str, one: ConditionVerdict) -> list[str]:
    """Returns one condition's row in the table of verdicts."""
    if one.max_order is not None and (one.order is None or one.order > one.max_order + 1):
        order = f"> {one.max_order}"
    else:
        order = "none" if one.order is None else str(one.order)
    if one.missed:
        verdict = f"MISSED: {both(one.missed)}"
    else:
        verdict = "met" if one.ok else f"OPEN: {both(one.undecided)}"
    per_hour = _optional_probability(one.per_hour)
    if one.max_order is not None and one.per_hour is not None:
        per_hour = f">= {per_hour}"
    needs = str(one.objective.order or "-")
    return [
        name,
        one.severity,
        order,
        needs,
        per_hour,
        _optional_probability(one.objective.per_hour),
        verdict,
    ]


def _cause(cause: CommonCause) -> list[str]:
    """Returns the table row of a common cause, with an example cut set that has its events in brackets."""
    example = " + ".join(
        f"[{e}]" if e in cause.events else e for members in cause.cut_sets[:1] for e in members
    )
    figures = number(cause.order), number(cause.defeats), number(cause.shortens)
    verdict = {True: "met", False: "MISSED", None: "OPEN"}[cause.ok]
    return [cause.condition, f"{cause.attribute} {cause.value}", *figures, example, verdict]


def _cause_cut_sets(result: Assessment) -> Iterator[Block]:
    sets = sorted(result.cause_cut_sets, key=lambda one: (one.ok, one.order))
    rows = [
        [one.condition, " + ".join((*one.causes, *one.events)), str(one.order), "met" if one.ok else "MISSED"]
        for one in sets
    ]
    headers = ["Condition", "Cut set", "Order", "Verdict"]
    yield from _table("Cut sets at the level of zones and other causes", headers, rows, ["Order"])


def _dormancy(result: Assessment) -> Iterator[Block]:
    """Yields the tables of the conditions that have dormant failures, and of these failures."""
    touched = {name for one in result.latent_failures for name in one.conditions}
    headers = ["Condition", "Worst mission", "Average mission", "Mean unavailability"]
    rows = [
        [name, *map(_optional_probability, (one.worst_case, one.average, one.unavailability))]
        for name, one in result.conditions.items()
        if name in touched
    ]
    yield from _table("With dormant failures", headers, rows, headers[1:], _MANY)
    headers = ["Event", "Rate", "Tested every", "Down before a test", "Order", "Severity"]
    rows = [
        [
            one.event,
            probability(one.rate),
            f"{number(one.test_interval)} h",
            probability(one.probability),
            str(one.order),
            one.severity,
        ]
        for one in result.latent_failures
    ]
    yield from _table("Significant latent failures", headers, rows, headers[1:5])


def _exactness(result: Assessment) -> Iterator[Line]:
    """Yields the lines that say how far the probabilities can be relied on."""
    time = result.mission_time or 1
    for name, one in result.conditions.items():
        if one.certain:
            advice = "If they are no failures, --role makes them nominal; else give their laws in the study."
            yield Line(
                f"The order of {name} counts almost certain events: {both(one.certain)}. {advice}", "caution"
            )
        if one.repeated and one.per_hour is not None:
            yield Line(
                f"The probability of {name} may be too low, since these can have several chances in a "
                f"mission: {both(one.repeated)}. The study can give each its `probability` per mission.",
                "caution",
            )
        if one.left_out == math.inf:
            yield Line(f"Nothing bounds the longer cut sets of {name}; give its `remainder`.", "caution")
        elif one.max_order is not None:
            yield Line(
                f"The longer cut sets of {name} add at most {probability(one.left_out / time)} per hour."
            )
        if (
            one.ok
            and not result.by_worst_case
            and (one.worst_case or 0) / time > (one.objective.per_hour or 1) * 1.001
        ):
            yield Line(f"{name} would miss its objective in the worst mission (--worst-case).", "caution")
    if bounded := [
        name
        for name, one in result.conditions.items()
        if not (one.exact or one.repeated) and one.max_order is None
    ]:
        yield Line(f"Orders are exact. Probabilities are upper bounds for {both(bounded)}.")
    elif all(one.exact for one in result.conditions.values()):
        text = f"{exactly(result.remarks)}."
        if result.latent_failures:
            which = "worst" if result.by_worst_case else "average"
            text += f" The {which} mission is judged."
        yield Line(text)


def fmea(result: Fmea, width: int, in_report: bool = False) -> Iterator[Block]:
    """Shows a row for each failure mode, without the columns that are empty throughout."""
    yield _opening(result, f"{count(len(result.failures), 'single failure')}", in_report)
    columns: dict[str, Callable[[FailureMode], str]] = {
        "Failure": lambda one: one.failure,
        "Rate": lambda one: "" if one.rate is None else probability(one.rate),
        "Probability": lambda one: "" if one.probability is None else probability(one.probability),
        "Local effects": lambda one: (
            listing(one.local, width // 3) if one.can_be_first else "cannot occur first"
        ),
        "Final effects": lambda one: listing(one.final, width // 3),
        "Conditions": lambda one: listing(one.conditions, width // 3),
        "Severity": lambda one: one.severity or "",
    }
    kept = {header: cell for header, cell in columns.items() if any(map(cell, result.failures))}
    rows = [[cell(one) or "-" for cell in kept.values()] for one in result.failures]
    yield from _table("", list(kept), rows, ["Rate", "Probability"], _MANY)
    harmless = result.has_conditions and "Conditions" not in kept
    verdict = f"{exactly(result.remarks)}."
    yield from _closing(
        result, Line(f"No single failure brings a condition about. {verdict}" if harmless else verdict)
    )


def mel(result: EquipmentList, width: int, in_report: bool = False) -> Iterator[Block]:
    """Shows each required item with the objectives that its failure would break."""
    total = count(len(result.required) + len(result.optional), "item")
    yield _opening(result, f"{len(result.required):,} of {total} must work at dispatch", in_report)
    if result.already_missed:
        text = f"Even with everything working, the objectives are not met for {both(result.already_missed)}."
        yield Line(text, "caution")
    reasons: dict[str, list[list[str]]] = {}
    for one in result.breaches:
        figure = number if one.objective == "order" else _optional_probability
        label = "order" if one.objective == "order" else "per hour"
        if not one.certain:
            label += ", not ruled out"
        own = reasons.setdefault(one.item, [])
        item = "" if own else one.item  # An item is named only in its first row.
        own.append([item, one.condition, label, figure(one.value), figure(one.limit)])
    headers = ["Item", "Condition", "Would break", "Without it", "Objective"]
    yield from _table("", headers, [row for own in reasons.values() for row in own], headers[3:], _MANY)
    yield from _closing(result)
    if result.optional and result.ok:
        yield Line(f"Any one of these may be failed: {listing(result.optional, 4 * width)}.")


def _dal_headline(result: DalAllocation) -> str:
    if result.conflict:
        return "these levels break the rules" if result.checked else "no allocation fits"
    cost = number(result.cost)
    if not result.checked:
        text = f"the cheapest levels cost {cost}" if result.proven else f"levels cost {cost}"
    elif result.cost == result.cheapest:
        text = f"these levels keep the rules; they cost {cost}, which is the least"
    else:
        text = f"these levels keep the rules; they cost {cost}, and others cost {number(result.cheapest)}"
    return text if result.ok else f"{text}, for the known cut sets alone"


def dal(result: DalAllocation, width: int, in_report: bool = False) -> Iterator[Block]:
    """Shows the items at each assurance level, and the rule by which each cut set meets its level."""
    yield _opening(result, _dal_headline(result), in_report)
    yield from _conflict(result.conflict)
    by_level = {
        level: [item for item, own in result.levels.items() if own == level] for level in reversed(LEVELS)
    }
    rows = [[level, listing(items, 6 * width)] for level, items in by_level.items() if items]
    yield from _table("", ["Level", "Items"], rows)
    rows = [
        [
            one.condition,
            " + ".join(f"{item} ({result.levels[item]})" for item in one.items),
            one.basic,
            "NONE" if one.option is None else str(one.option or "-"),
            listing([" / ".join(pair) for pair in one.independent], width // 3) or "-",
        ]
        for one in sorted(result.cut_sets, key=lambda one: one.option is not None)
    ]
    yield from _table(
        "", ["Condition", "Cut set", "Basic", "Option", "Must be independent"], rows, most=2 * _FEW
    )
    yield from _closing(result)
    if any(one.option in (1, 2) for one in result.cut_sets):
        yield Line("Option 1: one member has the basic level. Option 2: two have the next below it.")
    if result.stopped:
        yield Line(f"{why_stopped(result.stopped)}: cheaper levels may exist.", "caution")
    if result.proven:
        yield Line(f"{exactly(result.remarks)}.")


def reliability(result: ReliabilityAllocation, width: int, in_report: bool = False) -> Iterator[Block]:
    """Shows the allocated rates, and each condition's probability at these rates."""
    what = (
        f"the most lenient rates for {count(len(result.rates), 'event')}"
        if result.rates
        else "no rates will do"
    )
    if result.rates and result.conflict:
        what += ", but no rate mends the order"
    yield _opening(result, what, in_report)
    yield from _conflict(result.conflict)
    headers = ["Event", "Rate per hour", "Min", "Max", "Weight"]
    rows = [
        [
            name,
            probability(rate, 4),
            probability(result.ranges[name].least),
            probability(result.ranges[name].most),
            number(result.ranges[name].weight),
        ]
        for name, rate in result.rates.items()
    ]
    yield from _table("", headers, rows, headers[1:], _MANY)
    rows = [
        [name, probability(use.per_hour, 4), probability(use.objective)]
        for name, use in result.conditions.items()
    ]
    yield from _table("", ["Condition", "Per hour", "Allowed"], rows, ["Per hour", "Allowed"], _MANY)
    yield from _closing(result)
    if result.rates:
        yield Line("Verified: with these rates, `assess` finds every probability within its objective.")
    if not result.converged:
        yield Line("The optimiser did not settle, so more lenient rates may exist.", "caution")


def report_sections(case: SafetyCase, width: int) -> dict[str, list[Block]]:
    """Returns the view of each part of a safety case, under its heading in the report."""
    sections = {"Safety assessment": assessment(case.assessment, width, in_report=True)}
    if case.fmea is not None:
        sections["Failure modes and effects"] = fmea(case.fmea, width, in_report=True)
    if case.mel is not None:
        sections["Equipment that must work at dispatch"] = mel(case.mel, width, in_report=True)
    if case.dal is not None:
        sections["Development assurance levels"] = dal(case.dal, width, in_report=True)
    if case.reliability is not None:
        sections["Failure-rate budgets"] = reliability(case.reliability, width, in_report=True)
    return {heading: list(blocks) for heading, blocks in sections.items()}


VIEWS: dict[type, Callable[[Any, int], Iterator[Block]]] = {
    Assessment: assessment,
    Fmea: fmea,
    EquipmentList: mel,
    DalAllocation: dal,
    ReliabilityAllocation: reliability,
}
