"""Shows a model, and the results that need no search: a cascade, the Dual Function Graph and `check`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from fpsearch.checks import Findings
from fpsearch.model.function import Function
from fpsearch.model.function_model import FunctionModel, notes_of, title_of
from fpsearch.model.names import count, listing
from fpsearch.model.physics import PHYSICS, is_simulated
from fpsearch.model.study import StudyOverview
from fpsearch.output.text.blocks import MAX_ROWS, Block, Grid, Line, left_out, number, probability, remarks
from fpsearch.output.text.measure import (
    impact_text,
    in_unit,
    is_function,
    measure_lines,
)
from fpsearch.output.text.shortages import and_short, shortage_tables
from fpsearch.output.text.valves import valve_lines
from fpsearch.output.text.water import junctions_short
from fpsearch.output.text.wording import extent_of_all, labelled, nouns_of
from fpsearch.propagation.cascade import Cascade, Failure
from fpsearch.worst_case.dual_graph import DualFunctionGraph

if TYPE_CHECKING:
    from fpsearch.dynamics.diagnosis import Diagnosis

_MAX_OF_A_KIND = 10
_FIRST_FUNCTIONS = 20


def model(shown: FunctionModel, width: int) -> Iterator[Block]:
    """Shows the first functions of a model."""
    functions = shown.functions
    yield Line(f"{title_of(shown)}: {count(len(functions), 'function')}", "strong")
    rows = [
        [name, probability_or_rate(f), number(f.cost), "; ".join(ways_to_fail(f))]
        for name, f in islice(functions.items(), _FIRST_FUNCTIONS)
    ]
    yield Grid(["Function", "Probability", "Cost", "Fails with"], rows, numeric=["Probability", "Cost"])
    if len(functions) > len(rows):
        yield Line(f"... and {count(len(functions) - len(rows), 'more function')}")


def probability_or_rate(function: Function) -> str:
    return probability(function.probability) if function.rate is None else f"rate {function.rate:.3g}"


def ways_to_fail(function: Function) -> Iterator[str]:
    """Yields a phrase for each way in which a function is broken, up to five, and for its supply."""
    for members, threshold in function.rules()[-5:]:
        names = listing(members, 80)
        if len(members) == 1:
            yield names
        elif threshold == len(members):
            yield f"all of {names}"
        else:
            yield f"any {threshold} of {names}"
    if len(function.breakers) > 4:
        yield f"{count(len(function.breakers), 'listed breaker')} in all"
    if function.supplied_by:
        yield f"no supply through {listing(function.supplied_by, 80)}"


def cascade(result: Cascade, width: int) -> Iterator[Block]:
    """Shows a row for each failure with its step and its cause, then who is short and why, and the impact."""
    failures, dry = result.failures, []
    if result.physics == "hydraulic":  # The table of junctions tells more of those that lose their supply.
        failures = tuple(failure for failure in failures if failure.cause != "supply")
        dry = [failure.function for failure in result.failures if failure.cause == "supply"]
    shown, nouns = failures[:MAX_ROWS], nouns_of(result.model)
    names = labelled([failure.function for failure in shown], result.model)
    rows = [
        (str(failure.step), name, number(failure.cost), _cause(failure, result.model))
        for name, failure in zip(names, shown, strict=True)
    ]
    cost = in_unit("Cost", result.unit)
    if is_simulated(result.physics):  # The losses have a table of their own.
        causes = [(step, name, why) for step, name, _, why in rows]
        yield Grid(["Step", nouns.element.capitalize(), "Why"], causes, numeric=["Step"])
    elif rows or not result.shortages:
        yield Grid(["Step", nouns.element.capitalize(), cost, "Why"], rows, numeric=["Step", cost])
    yield from left_out(len(failures))
    if dry:
        yield from (Line(), Line(f"Cut off from every source: {listing(dry, 2 * width)}"))
    yield from shortage_tables(result, result.model, result.unit)
    yield Line()
    yield from valve_lines(result)
    yield from measure_lines(result)
    yield from remarks(result.remarks)
    down = extent_of_all(result.model, result.failed) + and_short(result)
    if result.physics == "hydraulic":
        down = junctions_short(result)
    impact = impact_text(result.impact, result)
    yield Line(f"Impact {impact}, with {down}. Probability {probability(result.probability)}.", "strong")


def _cause(failure: Failure, model: FunctionModel) -> str:
    """Returns the short reason for a failure, such as "breaker A + B" or "through A + not B"."""
    if failure.cause == "primary":
        return "primary failure"
    if failure.cause == "supply":
        return f"no supply through {listing(failure.because)}"
    if len(failure.because) == 1 and notes_of(model).segments_among(failure.because):
        return f"shut off with {failure.because[0]}"
    inputs = [*failure.because, *(f"not {name}" for name in failure.absent)]
    return f"{nouns_of(model).cause} {' + '.join(inputs)}" if inputs else "always"


def dual_graph(graph: DualFunctionGraph, width: int) -> Iterator[Block]:
    """Shows a row for each breaker, with its targets and its edges."""
    if graph.breakers:
        listed = zip(graph.breakers[:MAX_ROWS], graph.successors(), strict=False)
        rows = [
            (
                str(position),
                " + ".join(breaker.members),
                listing(breaker.targets),
                listing(list(map(str, heads)), 40),
            )
            for position, (breaker, heads) in enumerate(listed)
        ]
        yield Grid(["#", "Breaker", "Targets", "Edges to"], rows, numeric=["#"])
        yield from left_out(len(graph.breakers))
        yield Line()
    yield from dual_graph_size(graph)


def dual_graph_size(graph: DualFunctionGraph) -> Iterator[Line]:
    """Counts the breakers and edges, and says so if the graph leaves out supply."""
    yield Line(f"{count(len(graph.breakers), 'breaker')}, {count(len(graph.edges), 'edge')}.", "strong")
    if supplied := sum(bool(function.supplied_by) for function in graph.model.functions.values()):
        yield Line(f"The graph leaves out supply, on which {count(supplied, 'function')} can also fail.")


def study(overview: StudyOverview, width: int) -> Iterator[Block]:
    """Shows a study's failure conditions, events and common causes."""
    mission = "" if overview.mission_time is None else f"; missions of {number(overview.mission_time)} h"
    conditions = count(len(overview.conditions), "failure condition")
    yield Line(f"{overview.title}: a study of {conditions}{mission}", "strong")
    rows = []
    for name, one in overview.conditions.items():
        meaning = one.when or count(one.cut_sets, "listed cut set")
        if one.max_order is not None:
            meaning += f", up to order {one.max_order}"
        order, per_hour = one.objective
        allowed = "-" if per_hour is None else probability(per_hour)
        rows.append([name, one.severity, str(order or "-"), allowed, number(one.cost), meaning])
    headers = ["Condition", "Severity", "Least order", "Most per hour", "Cost", "Given by"]
    yield from (Line(), Grid(headers, rows[:MAX_ROWS], numeric=headers[2:5]))
    yield from left_out(len(rows))
    yield Line()
    items = f", of {count(overview.items, 'item')}" if overview.items != overview.events else ""
    yield Line(f"Events: {overview.events:,}{items}")
    if overview.dormant:
        yield Line(f"Dormant: {listing(overview.dormant, 2 * width)}")
    causes = [f"{name} ({count(events, 'event')})" for name, events in overview.causes.items()]
    yield Line(f"Zones and other common causes: {listing(causes, 2 * width) or 'none'}")
    if overview.has_model:
        yield from (Line(), Line("Its model, with the conditions added:"))


def findings(result: Findings, width: int) -> Iterator[Block]:
    """Shows what `check` found in a function model, a fault tree or a study."""
    if result.study is not None:
        yield from study(result.study, width)
    if result.study is None or result.study.has_model:
        yield from _size(result)
    yield from finding_sections(result)


def _size(result: Findings) -> Iterator[Block]:
    """Counts the model's parts, and lists its loops."""
    nouns = result._nouns
    noun = nouns.element if result.functions == 1 else nouns.elements
    yield Line(f"{result.model}: {result.functions:,} {noun}", "strong")
    rates = f" ({result.with_rate:,} by a rate, which needs --mission-time)" if result.with_rate else ""
    yield Line(f"Can be primary failures: {result.can_fail:,}{rates}")
    if not is_function(result.physics):
        yield Line(f"Have a cost: {result.with_cost:,}, in all {number(result.total_cost)}")
    links = (
        "Dependencies on parents and breakers" if nouns.has_one_kind else f"Inputs of {nouns.consequence}s"
    )
    yield Line(f"{links}: {result.dependencies:,}")
    if result.supply_links:
        yield Line(
            f"Dependencies on suppliers: {result.supply_links:,}, with {count(result.sources, 'source')}"
        )
    if is_simulated(result.physics):
        unused = ", so the model's costs play no part" if is_function(result.physics) else ""
        yield Line(f"Physics: {result.physics}{unused}")
    elif result.total_demand or result.physics != "connectivity":
        yield Line(f"Demand: {number(result.total_demand)} {result.unit or ''}".rstrip())
        is_fuller = result.physics in PHYSICS[: PHYSICS.index(result.best_physics)]
        advice = f"; the model has the data for --physics {result.best_physics}" if is_fuller else ""
        yield Line(f"Physics: {result.physics}{advice}")
    loops = [f"{kind} loop of {len(names):,}: {listing(names, 80)}" for kind, names in result.loops]
    yield from _section("Loops", [loops])


def finding_sections(result: Findings | Diagnosis) -> Iterator[Line]:
    """Lists the assumptions, errors and warnings that `check` found."""
    yield from _section("Assumed", [[assumption] for assumption in result.assumptions])
    for heading, found in ("Errors", result.errors), ("Warnings", result.warnings):
        by_kind: dict[str, list[str]] = {}
        for finding in found:
            by_kind.setdefault(finding.kind, []).append(finding.message)
        if found or heading == "Warnings":
            yield from _section(heading, list(by_kind.values()), caution=True)


def _section(heading: str, kinds: Sequence[Sequence[str]], caution: bool = False) -> Iterator[Line]:
    """Lists messages under a heading. `kinds` groups them, and only the first few of each kind are shown."""
    yield Line()
    yield Line(f"{heading}:" if any(kinds) else f"{heading}: none", "strong")
    for lines in kinds:
        for line in lines[:_MAX_OF_A_KIND]:
            yield Line(f"- {line}", "caution" if caution else "")
        if more := lines[_MAX_OF_A_KIND:]:
            yield Line(f"- ... and {len(more):,} more; --json gives them all")
