"""Times the searches under `capacity` and `dc` beside HiGHS, and prints a Markdown table for each."""

import argparse
import json
import logging
import math
import sys
import tempfile
import time
from pathlib import Path

from measure import FPSEARCH, MODELS, Run, row, run

import fpsearch

CASES = {
    "capacity": [
        *(("73_ieee_rts", 5), ("240_pserc", 10), ("300_ieee", 10), ("1354_pegase", 3), ("1354_pegase", 5)),
        *(("2000_goc", 2), ("2000_goc", 3), ("2869_pegase", 3), ("2869_pegase", 5)),
    ],
    "dc": [("118_ieee", 2), ("118_ieee", 3), ("240_pserc", 2), ("300_ieee", 2), ("1354_pegase", 2)],
}


def _path(case: str) -> Path:
    return MODELS / "pglib" / f"case{case}.m"


def beside_highs(physics: str, case: str, order: int, seconds: float, folder: Path, whole: Run) -> None:
    """Prints the row of one case. It ends the benchmark if HiGHS contradicts the proof.

    The integer program finds only the worst scenario, so it is compared with a search for one row.
    """
    model, converted = fpsearch.load(_path(case), physics=physics), folder / f"{case}.json"
    fpsearch.save(model, converted)
    start = time.perf_counter()
    ranking = fpsearch.search(model, max_order=order, top=1 if physics == "capacity" else 10)
    ours = time.perf_counter() - start
    peers = Path(__file__).with_name("physics_peers.py")
    peer = json.loads(run(sys.executable, peers, physics, converted, order, seconds).stdout)
    impact = ranking.worst.impact
    agrees = math.isclose(peer["impact"], impact, rel_tol=1e-5) or (
        peer["impact"] < impact and not peer["is_whole"]
    )
    if not (ranking.proven and agrees):
        sys.exit(f"{case}, order {order}: fpsearch has {impact}, and HiGHS {peer['impact']}")
    over = "over " if physics == "capacity" and not peer["is_whole"] else ""
    times = f"{ours:.2f} s", f"{over}{peer['seconds']:,.1f} s", f"{over}{peer['seconds'] / ours:,.1f}"
    row(f"{case}, {order}", f"{impact:,.1f}", *times, f"{whole.seconds:.1f} s, {whole.megabytes:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each integer program")
    parser.add_argument("--sample", type=float, default=5, help="seconds of linear programs for each case")
    parser.add_argument("--physics", choices=CASES, help="the one table to make")
    options = parser.parse_args()
    if not (MODELS / "pglib").is_dir():
        sys.exit("skipped: the outside models (../shared/models) are not here")
    logging.disable(logging.WARNING)
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    chosen = [options.physics] if options.physics else list(CASES)
    # The commands run first, since a child's peak memory is never below its parent's. So does the compiler.
    wholes = {}
    for physics in chosen:
        for case, order in [("300_ieee", 2), *CASES[physics]]:
            search = "search", _path(case), "--physics", physics, "--max-order", order
            wholes[physics, case, order] = run(*FPSEARCH, *search)
    with tempfile.TemporaryDirectory() as scratch:
        for physics in chosen:
            seconds = options.time_limit if physics == "capacity" else options.sample
            fpsearch.search(
                fpsearch.load(_path("300_ieee")), max_order=2, physics=physics
            )  # loads the kernels
            row("case, order", "worst, MW", "fpsearch", "HiGHS", "times faster", "whole command, top 10")
            row(*["---"] * 6)
            for case, order in CASES[physics]:
                beside_highs(physics, case, order, seconds, Path(scratch), wholes[physics, case, order])
            print()
