"""Sets up the Jinja templates, and shows a result in a notebook."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from fpsearch.model.names import visible
from fpsearch.output.text import blocks
from fpsearch.output.text.views import view

if TYPE_CHECKING:
    import jinja2

WIDTH = 130
"""The number of characters to which a view shortens its lists in HTML."""

_NOTEBOOK_ROWS = 60


@functools.cache
def templates() -> jinja2.Environment:
    """Returns the Jinja environment, which escapes every value and makes control characters visible."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": blocks.number, "probability": blocks.probability}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def notebook(result: object) -> str:
    """Returns the view of a result as an HTML fragment."""
    return templates().get_template("notebook.html").render(blocks=view(result, WIDTH), most=_NOTEBOOK_ROWS)
