"""Times the default search of real models beside plain CP-SAT, and prints Markdown tables.

The tables are proofs and stopped. Together they take about 20 minutes, nearly all of it for CP-SAT.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from measure import FPSEARCH, MODELS, Run, heading, row, run

PROOFS = [
    ("dependencies/debian-12", "--max-order 3"),
    ("dependencies/debian-12", "--max-order 8"),
    ("dependencies/web-100k-indirect", "--max-order 3"),
    ("dependencies/web-100k-indirect", "--max-order 8"),
    ("dependencies/human-gem-cascade", "--max-order 5"),
    ("dependencies/human-gem-cascade", "--max-order 8"),
    ("dependencies/pwr-all-hazards", "--p0 1e-9"),
    ("converted/edf9202", "--max-order 4"),
    ("converted/jbd9601", "--max-order 4"),
    ("converted/shelby", "--max-order 5"),
    ("converted/shelby", "--max-order 8"),
    ("converted/ky4", "--max-order 3"),
    ("converted/Net6", "--max-order 3"),
    ("converted/BWSN_Network_2", "--max-order 3"),
    ("converted/BWSN_Network_2", "--max-order 5"),
    ("converted/case1354pegase", "--max-order 5"),
    ("converted/case9241pegase", "--max-order 3"),
]
STOPPED = [
    ("dependencies/debian-12", "--max-order 8"),
    ("dependencies/web-100k-indirect", "--max-order 8"),
    ("dependencies/human-gem-cascade", "--max-order 30"),
    ("converted/shelby", "--max-order 15"),
    ("converted/BWSN_Network_2", "--max-order 5"),
]
PLAIN_CPSAT = "--method cpsat --no-presolve"
AIM = 100
"""CP-SAT may run for this many times as long as the default search, and for at least 10 seconds."""


def search(model: str, flags: str, repeat: int = 1) -> tuple[dict[str, Any], Run]:
    """Returns the result of a search, and the figures of its whole process."""
    process = run(*FPSEARCH, "search", MODELS / f"{model}.json", "--json", *flags.split(), repeat=repeat)
    return json.loads(process.stdout), process


def impacts(result: dict[str, Any]) -> list[float]:
    return [scenario["impact"] for scenario in result["scenarios"]]


def worst(result: dict[str, Any]) -> float:
    return max(impacts(result), default=0)


def label(model: str, limit: str) -> str:
    return f"{Path(model).name}, {limit.removeprefix('--').removeprefix('max-')}"


def proofs(most_seconds: float) -> None:
    """Prints the time to prove the top 10 and the top 1. It stops if CP-SAT contradicts a proof."""
    heading("model, limit", "worst", "top 10", "top 1", "whole command", "plain CP-SAT", "times faster")
    for model, limit in PROOFS:
        (ours, process), (first, _) = search(model, limit, repeat=2), search(model, f"{limit} --top 1")
        seconds = ours["stats"]["seconds"]
        allowed = min(max(1.02 * AIM * seconds, 10), most_seconds)
        peer, _ = search(model, f"{limit} {PLAIN_CPSAT} --time-limit {allowed}")
        disagrees = impacts(peer) != impacts(ours) if peer["proven"] else worst(peer) > worst(ours)
        if disagrees or not ours["proven"]:
            sys.exit(f"{model}: {impacts(ours)} is unproven, or contradicts {impacts(peer)}")
        theirs, over = peer["stats"]["seconds"], ""
        cell = f"{theirs:.1f} s"
        if not peer["proven"]:
            over, cell = "over ", f"over {theirs:.0f} s, at {worst(peer) / worst(ours):.0%}"
        times = f"{seconds:.2f} s", f"{first['stats']['seconds']:.2f} s"
        whole = f"{process.seconds:.1f} s, {process.megabytes:,.0f} MB"
        row(label(model, limit), f"{worst(ours):,.0f}", *times, whole, cell, f"{over}{theirs / seconds:.0f}")


def stopped(most_seconds: float) -> None:
    """Prints the answer and the bound after 1, 3 and 10 seconds, as parts of the best impact of any run."""
    heading("model, limit", "best known", "1 s", "3 s", "10 s", "longest overrun", "plain CP-SAT, 10 s")
    for model, limit in STOPPED:
        results = {seconds: search(model, f"{limit} --time-limit {seconds}")[0] for seconds in (1, 3, 10)}
        peer, _ = search(model, f"{limit} {PLAIN_CPSAT} --time-limit 10")
        longest = results[10]
        if not longest["proven"]:
            longest, _ = search(model, f"{limit} --time-limit {min(most_seconds, 30)}")
        best = max(map(worst, [*results.values(), peer, longest]))
        cells = [
            f"{worst(one) / best:.1%}, {'proven' if one['proven'] else format(one['bound'] / best, '.0%')}"
            for one in results.values()
        ]
        overrun = max(0, *(one["stats"]["seconds"] - seconds for seconds, one in results.items()))
        row(label(model, limit), f"{best:,.0f}", *cells, f"{overrun:.1f} s", f"{worst(peer) / best:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help="default: all")
    parser.add_argument("--most-seconds", type=float, default=200, help="the longest time of one search")
    arguments = parser.parse_args()
    if not MODELS.is_dir():
        sys.exit("skipped: the outside models (../shared/models) are not here")
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    tables = {"proofs": proofs, "stopped": stopped}
    for name in arguments.names or tables:
        tables[name](arguments.most_seconds)
