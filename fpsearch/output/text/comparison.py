"""Shows the result of `compare`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from fpsearch.output.text.blocks import Block, Grid, Line, number
from fpsearch.output.text.measure import amount, in_unit, physics_phrase
from fpsearch.worst_case.compare import Comparison, ComparisonRow


def comparison(result: Comparison, width: int) -> Iterator[Block]:
    """Shows a table for each model, followed by the methods that gave no ranking."""
    for model, group in groupby(result.rows, key=lambda row: row.model):
        rows, declined, measured = [], [], None
        for row in group:
            if row.impact is None:
                declined.append(Line(f"{row.method}: {short_note(row)}"))
            else:
                measured = row
                quality = number(row.impact), f"{row.gap:.1%}", "yes" if row.proven else "no"
                work = f"{row.evaluated:,}", f"{row.seconds:.2f}", f"{row.megabytes:,.0f}"
                rows.append([row.method, *quality, *work, row.note])
        yield from (Line(), Line(model, "strong"))
        unit = unit_of(measured) if measured else None
        if measured and measured.physics and (unit or measured.physics != "connectivity"):
            yield Line(f"Physics: {physics_phrase(measured.physics, unit)}")
            if measured.baseline:
                yield Line(f"Baseline: {amount(measured.baseline, unit)}. Impacts include it.")
        impact = in_unit("Impact", unit)
        headers = ["Method", impact, "Gap", "Proven", "Evaluated", "Seconds", "Peak MB", "Note"]
        yield Grid(headers, rows, numeric=headers[1:7], unbroken=["Method"])
        yield from declined
    if result.interrupted:
        yield from (Line(), Line("Interrupted: only the searches that had ended are listed.", "caution"))


def unit_of(row: ComparisonRow) -> str | None:
    """Returns the unit to write after a row's impact, or None for a plain cost."""
    return None if row.unit == "cost" else row.unit


def short_note(row: ComparisonRow) -> str:
    """Returns why a method gave no ranking, without the advice on other methods that follows a semicolon."""
    return row.note.partition(";")[0]
