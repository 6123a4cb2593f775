"""Times the cut sets and probabilities of the Aralia trees beside SCRAM, and prints a Markdown table.

The arguments are names of trees. Without any, all trees are timed.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import threading
import time
from pathlib import Path

from measure import FPSEARCH, MODELS, row, run

SCRAM_SECONDS = 20
JOBS = {"probability": (["probability"], ["--limit-order", "1"]), "count": (["cutsets", "--count"], [])}


def scram(tree: Path, flags: list[str]) -> float:
    """Returns the seconds until SCRAM has its result. It is stopped before it writes gigabytes of sets."""
    start = time.perf_counter()
    words = ["scram", "--bdd", "--probability", "true", *flags, str(tree)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        (timer := threading.Timer(SCRAM_SECONDS, process.kill)).start()
        is_done = any("<sum-of-products" in line for line in process.stdout or ())
        seconds = time.perf_counter() - start
        timer.cancel()
        process.kill()
    return seconds if is_done else math.inf


def compare(trees: list[Path]) -> None:
    """Prints a row for each tree, and then the mean speed-up of each job."""
    row("tree", "probability", "SCRAM", "counting cut sets", "SCRAM", "peak MB")
    row(*["---"] * 6)
    times: dict[str, list[tuple[float, float, str]]] = {job: [] for job in JOBS}
    for tree in trees:
        cells, megabytes = [], 0.0
        for job, (words, flags) in JOBS.items():
            ours, peer = run(*FPSEARCH, *words, tree, "--json", repeat=2), scram(tree, flags)
            if json.loads(ours.stdout)[job] is None:
                sys.exit(f"{tree.stem} got only bounds")
            times[job].append((ours.seconds, peer, tree.stem))
            cells += [
                f"{ours.seconds:.1f} s",
                f"{peer:.1f} s" if peer < math.inf else f"over {SCRAM_SECONDS} s",
            ]
            megabytes = max(megabytes, ours.megabytes)
        row(tree.stem, *cells, f"{megabytes:,.0f}")
    for job, pairs in times.items():
        ratios = [min(peer, SCRAM_SECONDS) / ours for ours, peer, _ in pairs if peer > 1] or [math.nan]
        lag, name = max((ours - peer, name) for ours, peer, name in pairs)
        mean = statistics.geometric_mean(ratios)
        print(f"{job}: {mean:.1f} times faster on {len(ratios)} trees; at worst {lag:.2f} s slower ({name})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TREE", help="default: all")
    chosen = parser.parse_args().names
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    names = chosen or sorted(path.stem for path in (MODELS / "aralia").glob("*.xml"))
    if not names:
        sys.exit("skipped: the outside models (../shared/models) are not here")
    compare([MODELS / "aralia" / f"{name}.xml" for name in names if name != "nus9601"])
    if "nus9601" in names:
        hard = run(*FPSEARCH, "probability", MODELS / "aralia/nus9601.xml")
        print(f"{hard.stdout.splitlines()[0]}, in {hard.seconds:.0f} s and {hard.megabytes:,.0f} MB")
