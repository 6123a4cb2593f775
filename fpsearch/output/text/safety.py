"""The results of a study."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fpsearch.model.names import count, listing
from fpsearch.model.study import LEVELS
from fpsearch.output.text.blocks import (
    Block,
    Grid,
    Line,
    both,
    exactly,
    left_out,
    number,
    probability,
    remarks,
    why_stopped,
)
from fpsearch.safety.assess import Assessment, Judgement
from fpsearch.safety.common_causes import CommonCause
from fpsearch.safety.dal import DalAllocation
from fpsearch.safety.fmea import Fmea
from fpsearch.safety.mel import EquipmentList
from fpsearch.safety.reliability_allocation import ReliabilityAllocation
from fpsearch.safety.study_results import Finding

_FEW, _MANY = 10, 200


def _chance(value: float | None) -> str:
    return "-" if value is None else probability(value)


def _table(
    heading: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    numeric: Sequence[str] = (),
    most: int = _FEW,
) -> Iterator[Block]:
    if rows:
        yield from (Line(), *[Line(heading, "strong")] * bool(heading))
        yield Grid(headers, rows[:most], numeric)
        yield from left_out(len(rows), most)


def _closing(result: Finding, *lines: Line) -> Iterator[Block]:
    yield Line()
    yield from remarks(result.remarks)
    yield from lines


def _conflict(requirements: Sequence[str]) -> Iterator[Block]:
    if requirements:
        yield from (Line(), Line("These cannot hold together:", "caution"))
        yield from (Line(f"- {text}") for text in requirements)


def headline(result: Assessment) -> str:
    names = [name for name, one in result.conditions.items() if not one.ok]
    if not names:
        return "Every condition meets its objective."
    if any(not result.conditions[name].missed for name in names):
        return f"Not shown to meet the objectives: {both(names)}."
    return f"The objectives are missed by {both(names)}."


def assessment(result: Assessment, width: int) -> Iterator[Block]:
    conditions = result.conditions
    mission = "" if result.mission_time is None else f"; missions of {number(result.mission_time)} h"
    yield Line(f"{result.title}: {count(len(conditions), 'failure condition')}{mission}")
    yield Line(headline(result), "strong")
    headers = ["Condition", "Severity", "Order", "Needs", "Per hour", "Allowed", "Verdict"]
    yield from _table("", headers, [_verdict(*pair) for pair in conditions.items()], headers[2:6], _MANY)
    headers = ["Condition", "Cut set", "Per mission", "Breaks"]
    rows = [
        [
            name,
            " + ".join(s.events) or "no failure",
            _chance(s.worst_case if result.by_worst_case else s.average),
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


def _verdict(name: str, one: Judgement) -> list[str]:
    is_beyond = one.max_order is not None and (one.order is None or one.order > one.max_order + 1)
    order = f"> {one.max_order}" if is_beyond else "none" if one.order is None else str(one.order)
    verdict = (
        f"MISSED: {both(one.missed)}" if one.missed else "met" if one.ok else f"OPEN: {both(one.undecided)}"
    )
    is_partial = one.max_order is not None and one.per_hour is not None
    figures = ">= " * is_partial + _chance(one.per_hour), _chance(one.objective.per_hour)
    return [name, one.severity, order, str(one.objective.order or "-"), *figures, verdict]


def _cause(cause: CommonCause) -> list[str]:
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
    touched = {name for one in result.latent_failures for name in one.conditions}
    headers = ["Condition", "Worst mission", "Average mission", "Mean unavailability"]
    rows = [
        [name, *map(_chance, (one.worst_case, one.average, one.unavailability))]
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
        which = "worst" if result.by_worst_case else "average"
        yield Line("Exact." + f" The {which} mission is judged." * bool(result.latent_failures))


def fmea(result: Fmea, width: int) -> Iterator[Block]:
    yield Line(f"{result.title}: {count(len(result.failures), 'single failure')}", "strong")
    columns: dict[str, Callable[[Any], str]] = {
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


def mel(result: EquipmentList, width: int) -> Iterator[Block]:
    total = count(len(result.required) + len(result.optional), "item")
    yield Line(f"{result.title}: {len(result.required):,} of {total} must work at dispatch", "strong")
    if result.already_missed:
        text = f"Even with everything working, the objectives are not met for {both(result.already_missed)}."
        yield Line(text, "caution")
    reasons: dict[str, list[list[str]]] = {}
    for one in result.breaches:
        figure = number if one.objective == "order" else _chance
        label = ("order" if one.objective == "order" else "per hour") + ", not ruled out" * (not one.certain)
        own = reasons.setdefault(one.item, [])
        own.append([one.item * (not own), one.condition, label, figure(one.value), figure(one.limit)])
    headers = ["Item", "Condition", "Would break", "Without it", "Objective"]
    yield from _table("", headers, [row for own in reasons.values() for row in own], headers[3:], _MANY)
    optional = Line(f"Any one of these may be failed: {listing(result.optional, 4 * width)}.")
    yield from _closing(result, *[optional] * bool(result.optional and result.ok))


def dal(result: DalAllocation, width: int) -> Iterator[Block]:
    if not result.checked:
        what = (
            "no allocation fits"
            if result.conflict
            else f"{'the cheapest ' * result.proven}levels cost {number(result.cost)}"
        )
    elif result.conflict:
        what = "these levels break the rules"
    else:
        best = (
            "which is the least"
            if result.cost == result.cheapest
            else f"and others cost {number(result.cheapest)}"
        )
        what = f"these levels keep the rules; they cost {number(result.cost)}, {best}"
    what += ", for the known cut sets alone" * (not (result.ok or result.conflict))
    yield Line(f"{result.title}: {what}", "strong")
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
    options = Counter(one.option for one in result.cut_sets)
    lines = [Line("Option 1: one member has the basic level. Option 2: two have the next below it.")] * bool(
        options[1] + options[2]
    )
    if result.stopped:
        lines.append(Line(f"{why_stopped(result.stopped)}: cheaper levels may exist.", "caution"))
    yield from _closing(result, *lines, *[Line("Exact.")] * result.proven)


def reliability(result: ReliabilityAllocation, width: int) -> Iterator[Block]:
    what = (
        f"the most lenient rates for {count(len(result.rates), 'event')}"
        if result.rates
        else "no rates will do"
    )
    what += ", but no rate mends the order" * bool(result.rates and result.conflict)
    yield Line(f"{result.title}: {what}", "strong")
    yield from _conflict(result.conflict)
    headers = ["Event", "Rate per hour", "Min", "Max", "Weight"]
    rows = [
        [
            name,
            probability(rate, 4),
            *map(probability, result.ranges[name][:2]),
            number(result.ranges[name][2]),
        ]
        for name, rate in result.rates.items()
    ]
    yield from _table("", headers, rows, headers[1:], _MANY)
    rows = [
        [name, probability(use.per_hour, 4), probability(use.objective)]
        for name, use in result.conditions.items()
    ]
    yield from _table("", ["Condition", "Per hour", "Allowed"], rows, ["Per hour", "Allowed"], _MANY)
    lines = [
        Line("Verified: with these rates, `assess` finds every probability within its objective.")
    ] * bool(result.rates)
    lines += [Line("The optimiser did not settle, so more lenient rates may exist.", "caution")] * (
        not result.converged
    )
    yield from _closing(result, *lines)


VIEWS: dict[type, Callable[[Any, int], Iterator[Block]]] = {
    Assessment: assessment,
    Fmea: fmea,
    EquipmentList: mel,
    DalAllocation: dal,
    ReliabilityAllocation: reliability,
}
