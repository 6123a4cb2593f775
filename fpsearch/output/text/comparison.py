"""Shows the result of `compare`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from fpsearch.output.text.blocks import Block, Grid, Line
from fpsearch.output.text.measure import (
    bare_impact,
    impact_text,
    in_unit,
    physics_phrase,
)
from fpsearch.propagation.shortage import Measured
from fpsearch.worst_case.compare import Comparison, ComparisonRow


def comparison(result: Comparison, width: int) -> Iterator[Block]:
    """Shows a table for each model, followed by the methods that gave no ranking."""
    for model, group in groupby(result.rows, key=lambda row: row.model):
        rows, declined, measured = [], [], Measured()
        for row in group:
            if row.impact is None:
                declined.append(Line(f"{row.method}: {short_note(row)}"))
            else:
                measured = measure_of(row)
                quality = bare_impact(row.impact, measured), f"{row.gap:.1%}", "yes" if row.proven else "no"
                work = f"{row.evaluated:,}", f"{row.seconds:.2f}", f"{row.megabytes:,.0f}"
                rows.append([row.method, *quality, *work, row.note])
        yield from (Line(), Line(model, "strong"))
        if measured.unit or measured.physics != "connectivity":
            yield Line(f"Physics: {physics_phrase(measured)}")
            if measured.baseline:
                yield Line(f"Baseline: {impact_text(measured.baseline, measured)}. Impacts include it.")
        impact = in_unit("Impact", measured.unit)
        headers = ["Method", impact, "Gap", "Proven", "Evaluated", "Seconds", "Peak MB", "Note"]
        yield Grid(headers, rows, numeric=headers[1:7], unbroken=["Method"])
        yield from declined
    if result.interrupted:
        yield from (Line(), Line("Interrupted: only the searches that had ended are listed.", "caution"))


def measure_of(row: ComparisonRow) -> Measured:
    """Returns how a row's impact was found."""
    unit = None if row.unit == "cost" else row.unit
    return Measured(physics=row.physics or "connectivity", unit=unit, baseline=row.baseline or 0)


def short_note(row: ComparisonRow) -> str:
    """Returns why a method gave no ranking, without the advice on other methods that follows a semicolon."""
    return row.note.partition(";")[0]
