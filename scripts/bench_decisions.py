"""Times the analyses and the report beside peers, and prints a Markdown table. It needs Chromium."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from measure import FPSEARCH, MODELS, row, run, synthetic
from playwright.sync_api import sync_playwright


def beside_search(command: str, model: object, limit: str, more: str = "") -> None:
    """Times a command beside a plain search of the same model under the same limit."""
    ours = run(*FPSEARCH, command, model, *limit.split(), *more.split(), repeat=2)
    if "Not proven" in ours.stdout:
        sys.exit(f"{command} did not finish on {model}")
    peer = run(*FPSEARCH, "search", model, *limit.split(), repeat=2).seconds
    job = f"`{' '.join([command, Path(str(model)).name, *limit.split(), *more.partition('-o ')[0].split()])}`"
    row(job, f"{ours.seconds:.1f} s", f"`search`: {peer:.1f} s", f"{ours.seconds / peer:.1f}")


def drawing(report: Path, bare: Path) -> None:
    """Times a report from opening the file until every figure is drawn, as the best of five runs."""
    seconds = {report: float("inf"), bare: float("inf")}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for path in [report, bare] * 5:
            page = browser.new_page()
            page.goto(path.as_uri())
            drawn = page.wait_for_selector("body[data-drawn]").get_attribute("data-drawn")
            seconds[path] = min(seconds[path], int(drawn or "") / 1000)
            page.close()
    ours, peer = f"{seconds[report]:.1f} s, {report.stat().st_size / 1e6:.1f} MB", f"{seconds[bare]:.1f} s"
    row(
        "drawing Net6's report",
        ours,
        f"an empty Plotly figure: {peer}",
        f"{seconds[report] / seconds[bare]:.1f}",
    )


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    row("job", "fpsearch", "peer", "time ÷ peer's")
    row(*["---"] * 4)
    with tempfile.TemporaryDirectory() as scratch:
        large, page, bare = (
            synthetic("layered", 10_000, Path(scratch)),
            Path(scratch, "r.html"),
            Path(scratch, "b.html"),
        )
        beside_search("harden", large, "--p0 1e-3", "--budget 5")
        beside_search("harden", MODELS / "converted/ky4.json", "--max-order 2", "--budget 3")
        beside_search("frontier", large, "--p0 1e-3")
        beside_search("criticality", large, "--p0 1e-3")
        for model in "converted/ky4", "converted/Net6", "dependencies/human-gem-cascade":
            beside_search("criticality", MODELS / f"{model}.json", "--max-order 3")
        beside_search("search", MODELS / "converted/ky4.json", "--max-order 3", "--varied")
        beside_search("report", "wind-farm", "", f"-o {page}")
        beside_search("report", MODELS / "epanet/Net6.inp", "--max-order 2", f"-o {page}")
        run(*FPSEARCH, "search", "tutorial", "--max-order", 0, "-o", bare)
        drawing(page, bare)
