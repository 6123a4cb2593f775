"""Tells who is short of supply by how much, and which elements are the bottleneck.

Demands and capacities are in the model's unit. Costs are in the result's, which may be none.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.names import listing
from fpsearch.output.text.blocks import MAX_ROWS, Block, Grid, Line, left_out
from fpsearch.output.text.measure import (
    amount,
    in_unit,
)
from fpsearch.output.text.wording import labelled
from fpsearch.propagation.shortage import Routed

_ELSEWHERE = "The same shortage could fall on others instead."


def and_short(routed: Routed) -> str:
    """Returns a phrase such as " and 3 short" to put after "2 functions down", or nothing if none is."""
    return f" and {len(routed.shortages):,} short" if routed.shortages else ""


def shortage_lines(routed: Routed, model: FunctionModel, width: int) -> Iterator[Line]:
    """Yields a line on the shortages and one on the bottlenecks, each of about `width` characters at most."""
    if not routed.shortages:
        return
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
    routed: Routed, model: FunctionModel, cost_unit: str | None, most: int = MAX_ROWS
) -> Iterator[Block]:
    """Yields a table of the first `most` shortages and one of the bottlenecks, each after a blank line."""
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
