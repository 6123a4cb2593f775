"""Times `auto` on synthetic models beside the other methods, and prints Markdown tables.

The tables are synthetic, order and growth. Together they take about 15 minutes.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from measure import MODELS, heading, row, synthetic

import fpsearch
from fpsearch.worst_case.compare import ComparisonRow

FAMILIES = "layered", "hubs", "cyclic", "mixed"
SIZES = 1000, 10_000, 100_000
SHORT_LIMIT, LONG_LIMIT = 4, 60


def measure(model: fpsearch.FunctionModel, method: str, seconds: float, **limit: Any) -> ComparisonRow:
    """Runs one method in a process of its own, for at most this many seconds."""
    return fpsearch.compare(
        model, methods=method, time_limit=seconds, presolve=method == "auto", **limit
    ).rows[0]


def cell(result: ComparisonRow, auto: ComparisonRow) -> str:
    """Returns a method's time, its ratio to the time of `auto`, and its gap to the optimum."""
    if result.impact is None or result.seconds is None or not auto.seconds or not auto.impact:
        return "declines"
    if result.impact > auto.impact or (result.proven and result.impact != auto.impact):
        sys.exit(f"the methods disagree: {result} and {auto}")
    over = "> " if result.note.endswith("limit") else ""
    gap = f", gap {1 - result.impact / auto.impact:.0%}" if result.impact < auto.impact else ""
    return f"{over}{result.seconds:.3g} s ({over}{result.seconds / auto.seconds:.3g}x){gap}"


def side_by_side(label: str, model: fpsearch.FunctionModel, speed_up: float, **limit: Any) -> None:
    """Prints the row of one model. CP-SAT may run `speed_up` times as long as `auto`, up to a minute."""
    auto = measure(model, "auto", 600, **limit)
    if not auto.proven or auto.seconds is None:
        sys.exit(f"auto did not finish: {auto}")
    seconds = {
        "naive": SHORT_LIMIT,
        "dfg": SHORT_LIMIT,
        "cpsat": min(max(1.05 * speed_up * auto.seconds, 12), LONG_LIMIT),
    }
    others = [cell(measure(model, method, seconds[method], **limit), auto) for method in seconds]
    row(label, f"{auto.impact:g}", f"{auto.seconds:.2f} s, {auto.megabytes:.0f} MB, {auto.note}", *others)


def synthetic_models(folder: Path) -> None:
    heading("model, p0 = 1e-3", "impact", "auto", "naive", "dfg", "cpsat")
    for family in FAMILIES:
        for size in SIZES:
            side_by_side(f"{family}-{size}", fpsearch.load(synthetic(family, size, folder)), 100, p0=1e-3)


def against_order(folder: Path) -> None:
    heading("layered-1000, order", "impact", "auto", "naive", "dfg", "cpsat")
    model = fpsearch.load(synthetic("layered", 1000, folder))
    for order in 2, 4, 6, 9:
        side_by_side(str(order), model, 100 if order < 9 else 0, p0=float(f"1e-{order}"))


def growth(folder: Path) -> None:
    """Prints how the number of sets that `dfg` evaluates grows with the size of the model."""
    heading("sets that dfg evaluates, p0 = 1e-3", *(f"{size:,}" for size in SIZES))
    for family in FAMILIES:
        results = [
            measure(fpsearch.load(synthetic(family, size, folder)), "dfg", 20, p0=1e-3) for size in SIZES
        ]
        row(family, *(f"{'> ' if result.note else ''}{result.evaluated:,}" for result in results))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help="default: all")
    chosen = parser.parse_args().names
    tables = {"synthetic": synthetic_models, "order": against_order, "growth": growth}
    if not MODELS.is_dir():
        sys.exit("skipped: the outside models (../shared/models) are not here")
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen or tables:
            tables[name](Path(scratch))
