"""Each result, as a person reads it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from fpsearch.cli.terminal import number, probability, say, table, width
from fpsearch.model.names import count, listing

if TYPE_CHECKING:
    from fpsearch import Cascade, Comparison, DualFunctionGraph, Findings, FunctionModel, Ranking, Scenario
    from fpsearch.formats.catalogue import Catalogue
    from fpsearch.propagation.cascade import Failure
    from fpsearch.worst_case.ranking import Question

_MAX_ROWS = 2000
_MAX_OF_A_KIND = 10


def ranking(result: Ranking, model: FunctionModel, source: str) -> None:
    question = result.question
    costs = {name: function.cost for name, function in model.functions.items()} | dict(question.cost)
    say(f"{model.name or source}: {count(len(costs), 'function')}; {_scope(question)}")
    changes = {
        "Already down": question.failed,
        "Protected": question.protect,
        "Must fail": question.require,
        "Costs": [f"{name} = {number(cost)}" for name, cost in question.cost],
        "Mission time": [] if question.mission_time is None else [number(question.mission_time)],
    }
    for label, words in changes.items():
        if words:
            say(f"{label}: {listing(words)}")
    say()
    if (worst := result.worst) is None:
        goal = "fails all that is required" if question.require else "has any impact"
        kind = "interacting scenario" if question.interacting else "scenario"
        say(
            "No scenario was found by then." if result.stopped else f"No {kind} within the limit {goal}.",
            "bold",
        )
    else:
        say(f"{'Worst case' if result.proven else 'Worst found'}: {_primary(worst)}", "bold")
        total, down = number(math.fsum(costs.values())), count(len(worst.failed), "function")
        say(f"Impact {number(worst.impact)} of {total}, with {down} down.")
        if others := _secondary(worst, costs, question.failed):
            say(f"Then fail: {listing(others, max(width() - 12, 100))}")
        say()
        _scenarios(result.scenarios, costs, question.failed)
    say()
    say(_verdict(result), "" if result.proven else "yellow")


def _scope(question: Question) -> str:
    limits = []
    if question.max_order is not None:
        limits.append(f"at most {count(question.max_order, 'primary failure')}")
    if question.p0 is not None:
        limits.append(f"probability at least {probability(question.p0, digits=12)}")
    kinds = ["distinct"] * question.distinct + ["interacting"] * question.interacting
    return " ".join([*kinds, "scenarios with", " and ".join(limits)])


def _primary(scenario: Scenario) -> str:
    return " + ".join(scenario.primary) or "no further failure"


def _scenarios(scenarios: Sequence[Scenario], costs: Mapping[str, float], down: Sequence[str]) -> None:
    """The last column takes the room that is left, and only counts where there is none."""
    headers = ["#", "Impact", "Probability", "Primary failures"]
    rows = [
        [str(rank), number(scenario.impact), probability(scenario.probability), _primary(scenario)]
        for rank, scenario in enumerate(scenarios[:_MAX_ROWS], 1)
    ]
    room = width() - sum(max(map(len, column)) + 2 for column in zip(headers, *rows, strict=True))
    last = "Then fail, costliest first" if room >= 28 else "Then fail"
    first_with: dict[tuple[str, ...], str] = {}
    for row, scenario in zip(rows, scenarios, strict=False):
        others = _secondary(scenario, costs, down)
        loss = tuple(name for name in scenario.failed if costs[name])
        if loss and first_with.setdefault(loss, row[0]) != row[0]:
            row.append(f"same loss as #{first_with[loss]}")
        else:
            row.append(
                (listing(others, room) if room >= 28 else count(len(others), "function"))
                if others
                else "nothing"
            )
    table([*headers, last], rows, numeric=headers[:3], unbroken=["Then fail"])
    _say_left_out(len(scenarios))
    if sum(row[-1].startswith("same loss") for row in rows) > max(len(rows) / 2, 3):
        say()
        say("Most rows repeat a loss. --distinct lists scenarios that share no primary failure.")


def _secondary(scenario: Scenario, costs: Mapping[str, float], down: Sequence[str]) -> list[str]:
    given = {*scenario.primary, *down}
    return sorted((name for name in scenario.failed if name not in given), key=lambda name: -costs[name])


def _verdict(result: Ranking) -> str:
    work = f"{result.method}, {result.stats.seconds:.2f} s"
    if result.proven:
        return f"Exact: this ranking is proven ({work})."
    if result.stopped is None:
        return f"Not proven: failures that do not interact can be worse together ({work})."
    cause = "Interrupted" if result.stopped == "interrupted" else f"Stopped at the {result.stopped}"
    if result.bound is None:
        outlook = "worse scenarios may exist"
    elif result.worst is not None and result.bound == result.worst.impact:
        outlook = "no scenario is worse than the first, but the list may have gaps"
    else:
        outlook = f"worse scenarios may exist, with an impact of at most {number(result.bound)}"
    return f"Not proven. {cause}: {outlook} ({work})."


def cascade(result: Cascade, model: FunctionModel) -> None:
    rows = [(str(f.step), f.function, number(f.cost), _cause(f)) for f in result.failures[:_MAX_ROWS]]
    table(["Step", "Function", "Cost", "Why"], rows, numeric=["Step", "Cost"])
    _say_left_out(len(result.failures))
    say()
    down = f"{len(result.failures):,} of {count(len(model.functions), 'function')} down"
    say(
        f"Impact {number(result.impact)}, with {down}. Probability {probability(result.probability)}.", "bold"
    )


def _cause(failure: Failure) -> str:
    if failure.cause == "primary":
        return "primary failure"
    if failure.cause == "breaker":
        return f"breaker {' + '.join(failure.because)}"
    return f"no supply through {listing(failure.because)}"


def dual_graph(graph: DualFunctionGraph, model: FunctionModel, with_table: bool) -> None:
    if with_table and graph.breakers:
        rows = [
            (
                str(position),
                " + ".join(breaker.members),
                listing(breaker.targets),
                listing(list(map(str, heads)), 40),
            )
            for position, (breaker, heads) in enumerate(
                zip(graph.breakers[:_MAX_ROWS], graph.successors(), strict=False)
            )
        ]
        table(["#", "Breaker", "Targets", "Edges to"], rows, numeric=["#"])
        _say_left_out(len(graph.breakers))
        say()
    say(f"{count(len(graph.breakers), 'breaker')}, {count(len(graph.edges), 'edge')}.", "bold")
    if supplied := sum(bool(function.supplied_by) for function in model.functions.values()):
        say(f"The graph leaves out supply, on which {count(supplied, 'function')} can also fail.")


def findings(result: Findings, title: str) -> None:
    say(f"{title}: {count(result.functions, 'function')}", "bold")
    rates = f" ({result.with_rate:,} by a rate, which needs --mission-time)" * bool(result.with_rate)
    say(f"Can be primary failures: {result.can_fail:,}{rates}")
    say(f"Have a cost: {result.with_cost:,}, in all {number(result.total_cost)}")
    say(f"Dependencies on parents and breakers: {result.dependencies:,}")
    if result.supply_links:
        say(f"Dependencies on suppliers: {result.supply_links:,}, with {count(result.sources, 'source')}")
    _section(
        "Loops",
        [
            [
                f"{loop.kind} loop of {len(loop.functions):,}: {listing(loop.functions, 80)}"
                for loop in result.loops
            ]
        ],
    )
    _section("Assumed", [[assumption] for assumption in result.assumptions])
    for heading, found in ("Errors", result.errors), ("Warnings", result.warnings):
        by_kind: dict[str, list[str]] = {}
        for finding in found:
            by_kind.setdefault(finding.kind, []).append(finding.message)
        if found or heading == "Warnings":
            _section(heading, list(by_kind.values()), "yellow")


def _section(heading: str, kinds: Sequence[Sequence[str]], style: str = "") -> None:
    say()
    say(f"{heading}:" if any(kinds) else f"{heading}: none", "bold")
    for lines in kinds:
        for line in lines[:_MAX_OF_A_KIND]:
            say(f"- {line}", style)
        if more := lines[_MAX_OF_A_KIND:]:
            say(f"- ... and {len(more):,} more; --json gives them all")


def comparison(result: Comparison) -> None:
    headers = ["Method", "Impact", "Gap", "Proven", "Evaluated", "Seconds", "Peak MB", "Note"]
    for model, group in groupby(result.rows, key=lambda row: row.model):
        rows, excuses = [], []
        for row in group:
            if row.impact is None:
                excuses.append(f"{row.method}: {row.note.partition(';')[0]}")
            else:
                quality = number(row.impact), f"{row.gap:.1%}", "yes" if row.proven else "no"
                effort = f"{row.evaluated:,}", f"{row.seconds:.2f}", f"{row.megabytes:,.0f}"
                rows.append([row.method, *quality, *effort, row.note])
        say()
        say(model, "bold")
        table(headers, rows, numeric=headers[1:7], unbroken=["Method"])
        for excuse in excuses:
            say(excuse)
    if result.interrupted:
        say()
        say("Interrupted: only the searches that had ended are listed.", "yellow")


def catalogue(datasets: Catalogue) -> None:
    table(
        ["Name", "Functions", "Description"],
        [(d.name, str(d.functions), d.description) for d in datasets],
        ["Functions"],
    )


def _say_left_out(rows: int) -> None:
    if rows > _MAX_ROWS:
        say(f"... and {count(rows - _MAX_ROWS, 'more row')}; --json or -o FILE gives them all.")
