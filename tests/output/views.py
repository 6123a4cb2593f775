"""Reads the text and the figures of a result, for the tests of this folder."""

import re

import fpsearch
from fpsearch.output.text.blocks import Grid
from fpsearch.output.text.views import view


def lines(result, width=120):
    """Returns the lines of a result's view, with a bar between the cells of a table."""
    found = []
    for block in view(result, width):
        if isinstance(block, Grid):
            found += [" | ".join(row) for row in (block.headers, *block.rows)]
        else:
            found.append(block.text)
    return found


def traces(figure):
    """Returns the traces of a figure that have an entry in the legend, by that entry."""
    return {trace["name"]: trace for trace in figure["data"] if trace.get("name")}


def page(report, folder):
    """Returns the text of a report's page without its scripts, and with single spaces."""
    fpsearch.save(report, folder / "report.html")
    html = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(re.sub(r"<script.*?</script>", "", html, flags=re.DOTALL).split())
