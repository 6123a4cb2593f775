"""Renews the picture in the README. It needs Chromium."""

import argparse
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import fpsearch

if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        fpsearch.save(fpsearch.report(fpsearch.load("wind-farm")), path := Path(scratch, "report.html"))
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.locator("#cascade").screenshot(path=Path(__file__).parents[1] / "docs" / "report.png")
