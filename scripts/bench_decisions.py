"""The analyses and the report, each beside a peer in the same run, as a Markdown table. Needs Chromium."""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import FPSEARCH, MODELS, row, run, synthetic
from playwright.sync_api import sync_playwright


def beside_search(command: str, model: object, limit: str, more: str = "", aim: str = "") -> None:
    ours = run(*FPSEARCH, command, model, *limit.split(), *more.split(), repeat=2)
    if "Not proven" in ours.stdout:
        sys.exit(f"{command} did not finish on {model}")
    peer = run(*FPSEARCH, "search", model, *limit.split(), repeat=2).seconds
    job = f"`{' '.join([command, Path(str(model)).name, *limit.split(), *more.partition('-o ')[0].split()])}`"
    row(job, f"{ours.seconds:.1f} s", aim, f"`search`: {peer:.1f} s", f"{ours.seconds / peer:.1f}")


def drawing(report: Path, bare: Path) -> None:
    """From opening the file until every figure is drawn, the best of five."""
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
        "3 s, 15 MB",
        f"an empty Plotly figure: {peer}",
        f"{seconds[report] / seconds[bare]:.1f}",
    )


if __name__ == "__main__":
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    row("job", "fpsearch", "aim", "peer", "time ÷ peer's")
    row(*["---"] * 5)
    with tempfile.TemporaryDirectory() as scratch:
        large, page, bare = (
            synthetic("layered", 10_000, Path(scratch)),
            Path(scratch, "r.html"),
            Path(scratch, "b.html"),
        )
        beside_search("harden", large, "--p0 1e-3", "--budget 5", "30 s")
        beside_search("harden", MODELS / "converted/ky4.json", "--max-order 2", "--budget 3", "30 s")
        beside_search("frontier", large, "--p0 1e-3")
        beside_search("criticality", large, "--p0 1e-3")
        beside_search("report", "wind-farm", "", f"-o {page}", "5 s")
        beside_search("report", MODELS / "epanet/Net6.inp", "--max-order 2", f"-o {page}", "60 s")
        run(*FPSEARCH, "search", "tutorial", "--max-order", 0, "-o", bare)
        drawing(page, bare)
