"""Makes HTML pages that work offline, because they hold all that they need, including Plotly."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

from markupsafe import Markup

from fpsearch.output.figures.plot import draw
from fpsearch.output.figures.style import Figure
from fpsearch.output.html.markup import templates


def figure_page(result: object) -> str:
    """Returns a page with the figure of a result."""
    figure = draw(result)
    title = html.unescape(re.sub("<[^>]*>", "", figure["layout"]["title"]["text"]))
    return page("page.html", title, {"figure": figure}, [])


def page(
    template: str,
    title: str,
    placed: Mapping[str, Figure],
    cascades: Sequence[Sequence[Figure]],
    **content: Any,
) -> str:
    """Fills a template, and embeds the figures and Plotly.

    `placed` maps the id of an element to its figure. `cascades` has one or two figures for each scenario.
    """
    traces: dict[str, int] = {}

    def shared(figure: Figure) -> Figure:
        """Replaces each trace by its number, so that a trace which many figures share is stored once."""
        return figure | {
            "data": [traces.setdefault(json.dumps(trace), len(traces)) for trace in figure["data"]]
        }

    figures = {
        "placed": {key: shared(figure) for key, figure in placed.items()},
        "cascades": [list(map(shared, views)) for views in cascades],
    }
    library = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    figures["traces"] = list(map(json.loads, traces))
    return (
        templates()
        .get_template(template)
        .render(title=title, figures=figures, plotly=Markup(library), **content)
    )
