"""Tells who is short of supply by how much, which elements are the bottleneck, and what else is lost.

Demands and capacities are in the model's unit. Costs are in the result's, which may be none.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.names import listing
from fpsearch.output.text.blocks import MAX_ROWS, Block, Grid, Line, left_out
from fpsearch.output.text.measure import (
    amount,
    in_unit,
)
from fpsearch.output.text.water import junctions_short, water_lines, water_table
from fpsearch.output.text.wording import extent, labelled
from fpsearch.propagation.cascade import Cascade
from fpsearch.propagation.shortage import Routed
from fpsearch.worst_case.ranking import Scenario

_ELSEWHERE = "The same shortage could fall on others instead."


def and_short(routed: Routed) -> str:
    """Returns a phrase such as " and 3 short" to put after "2 functions down", or nothing if none is."""
    return f" and {len(routed.shortages):,} short" if routed.shortages else ""


def damage(outcome: Scenario | Cascade, model: FunctionModel) -> str:
    """Returns a phrase such as "2 functions down and 3 short", or one on junctions under `hydraulic`."""
    if model.physics == "hydraulic":
        return junctions_short(outcome)
    return extent(model, outcome.failed) + and_short(outcome)


def loss_phrases(routed: Routed) -> list[str]:
    """Returns a phrase such as "North (40)" for each loss that a simulator names, the greatest first."""
    return [f"{name} ({amount(loss)})" for name, loss in routed.losses.items()]


def shortage_lines(routed: Scenario | Cascade, model: FunctionModel, width: int) -> Iterator[Line]:
    """Yields the lines on shortages, bottlenecks and losses, each of about `width` characters at most."""
    if model.physics == "hydraulic":
        yield from water_lines(routed, model, width)
    elif routed.shortages:
        yield from _flow_lines(routed, model, width)
    if routed.losses:
        label = "Other losses" if routed.shortages else "Losses"
        yield Line(f"{label}: {listing(loss_phrases(routed), max(width - 14, 100))}")


def _flow_lines(routed: Routed, model: FunctionModel, width: int) -> Iterator[Line]:
    short = [f"{one.function} by {amount(one.short, model.unit)}" for one in routed.shortages]
    yield Line(f"Short: {listing(short, max(width - 8, 100))}")
    if routed.could_fall_elsewhere:
        yield Line(_ELSEWHERE)
    names = labelled([one.function for one in routed.bottlenecks], model)
    full = [
        f"{name} at {amount(one.capacity, model.unit)}"
        for name, one in zip(names, routed.bottlenecks, strict=True)
    ]
    if full:
        yield Line(f"Bottleneck{'s' if full[1:] else ''}: {listing(full, max(width - 14, 100))}")


def shortage_tables(
    routed: Scenario | Cascade, model: FunctionModel, cost_unit: str | None, most: int = MAX_ROWS
) -> Iterator[Block]:
    """Yields tables of the first `most` shortages, bottlenecks and losses, each after a blank line."""
    if model.physics == "hydraulic":
        yield from water_table(routed, model, cost_unit, most)
    else:
        yield from _flow_tables(routed, model, cost_unit, most)
    if rows := [[name, amount(loss)] for name, loss in islice(routed.losses.items(), most)]:
        yield from _table(["Name", in_unit("Loss", cost_unit)], rows, len(routed.losses))


def _flow_tables(routed: Routed, model: FunctionModel, cost_unit: str | None, most: int) -> Iterator[Block]:
    if shortages := routed.shortages[:most]:
        headers = ["Short of supply", in_unit("Demand", model.unit), in_unit("Short by", model.unit)]
        rows = [
            [*labelled([one.function], model), amount(one.demand), amount(one.short)] for one in shortages
        ]
        if cost_unit is None:  # With a unit, each cost equals the amount that is short.
            headers.append("Cost")
            for row, one in zip(rows, shortages, strict=True):
                row.append(amount(one.cost))
        yield from _table(headers, rows, len(routed.shortages))
        if routed.could_fall_elsewhere:
            yield Line(_ELSEWHERE)
    if bottlenecks := routed.bottlenecks[:most]:
        rows = [
            [*labelled([one.function], model), amount(one.capacity), f"{one.price:.3g}"]
            for one in bottlenecks
        ]
        headers = ["Bottleneck", in_unit("Capacity", model.unit), "One more unit saves at most"]
        yield from _table(headers, rows, len(routed.bottlenecks))


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]], all_rows: int) -> Iterator[Block]:
    yield Line()
    yield Grid(headers, rows, numeric=headers[1:])
    yield from left_out(all_rows, len(rows))
