"""Times the search under `hydraulic` beside a loop over WNTR's EpanetSimulator, in Markdown tables."""

import contextlib
import json
import logging
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measure import FPSEARCH, MODELS, row, run

import fpsearch

NET3, KY4, VALVES = (MODELS / "epanet" / name for name in ("Net3.inp", "ky4.inp", "Net3-valves.csv"))
COMMANDS = {
    "Net3, order 1": (NET3, "--max-order", 1),
    "Net3, order 2": (NET3, "--max-order", 2),
    "Net3 with valves, order 2": (NET3, "--valves", VALVES, "--max-order", 2),
    "ky4, order 1": (KY4, "--max-order", 1),
}


def whole_command(*words: object) -> tuple[dict, float, float]:
    """Returns the JSON of a search, its seconds, and the peak megabytes of all its processes together."""
    command = list(map(str, (*FPSEARCH, "search", *words, "--physics", "hydraulic", "--json")))
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children()]))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - start
        output.seek(0)
        return json.load(output), seconds, peak / 2**20


def timed(order: int, threads: int) -> tuple[fpsearch.Ranking, float]:
    """Reads Net3 and ranks all its sets of failures."""
    start = time.perf_counter()
    ranking = fpsearch.search(fpsearch.load(NET3, physics="hydraulic"), max_order=order, threads=threads)
    return ranking, time.perf_counter() - start


def wntr_loop() -> tuple[dict[str, float], float]:
    """Returns the mean unmet demand in GPM after each single failure, and the seconds in `run_sim` alone."""
    import wntr

    unmet, seconds = {}, 0.0
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in wntr.network.WaterNetworkModel(str(NET3)).link_name_list:
            network = wntr.network.WaterNetworkModel(str(NET3))
            network.options.time.duration, network.options.quality.parameter = 24 * 3600, "NONE"
            network.options.hydraulic.demand_model = "PDA"
            network.options.hydraulic.required_pressure = 14.06
            link = network.get_link(name)
            link.initial_status = wntr.network.LinkStatus.Closed
            for title, control in list(network.controls()):
                if any(action.target()[0] is link for action in control.actions()):
                    network.remove_control(title)
            start = time.perf_counter()
            demands = wntr.sim.EpanetSimulator(network).run_sim().node["demand"]
            seconds += time.perf_counter() - start
            short = (wntr.metrics.expected_demand(network) - demands[network.junction_name_list]).clip(
                lower=0
            )
            unmet[f"link:{name}"] = short.iloc[:-1].sum(axis=1).mean() / wntr.epanet.FlowUnits.GPM.factor
    return unmet, seconds


def stopped_at_a_tenth(whole: fpsearch.Ranking) -> None:
    """Prints how much of the true ranking a search has that stops just before a tenth of the sets."""
    most = whole.coverage.total // 10
    presses = [KeyboardInterrupt]

    def progress(state: fpsearch.Progress) -> None:
        if state.evaluated >= 0.88 * most and presses:  # Progress is told only ten times a second.
            raise presses.pop()

    stopped = fpsearch.search(fpsearch.load(NET3), physics="hydraulic", max_order=2, progress=progress)
    same = [one == other for one, other in zip(stopped.scenarios, whole.scenarios, strict=False)]
    seen, rows = f"{stopped.coverage.seen} of {whole.coverage.total:,}", [*same, False].index(False)
    print(f"Stopped after {seen} sets, the search has the true top {rows} of {len(whole.scenarios)}.")


if __name__ == "__main__":
    if not NET3.exists():
        sys.exit("skipped: the outside models (../shared/models) are not here")
    logging.disable(logging.WARNING)
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    timed(order=2, threads=2)  # which compiles the kernels of the cascade
    row("whole command", "sets", "worst, GPM", "proven", "time", "memory of all processes")
    row(*["---"] * 6)
    for title, words in COMMANDS.items():
        ranking, seconds, megabytes = whole_command(*words)
        figures = f"{ranking['coverage']['total']:,}", f"{ranking['scenarios'][0]['impact']:,.1f}"
        row(title, *figures, "yes" if ranking["proven"] else "no", f"{seconds:.1f} s", f"{megabytes:.0f} MB")
    print()
    one, two = (min(timed(1, threads)[1] for _ in range(3)) for threads in (1, 2))
    (_, pairs_one), (pairs, pairs_two) = timed(2, 1), timed(2, 2)
    stopped_at_a_tenth(pairs)
    unmet, peer = wntr_loop()
    as_epanet = fpsearch.load(NET3, physics="hydraulic", empty_tanks="supply")
    for scenario in fpsearch.search(as_epanet, max_order=1, top=5).scenarios:
        if not math.isclose(unmet[scenario.primary[0]], scenario.impact, rel_tol=0.05):
            sys.exit(f"{scenario}: WNTR has {unmet[scenario.primary[0]]}")
    print()
    row("Net3", "one process", "two processes", "two against one", "WNTR", "WNTR against two")
    row(*["---"] * 6)
    row("order 1", f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}", f"{peer:.1f} s", f"{peer / two:.1f}")
    row("order 2", f"{pairs_one:.1f} s", f"{pairs_two:.1f} s", f"{pairs_one / pairs_two:.2f}", "", "")
