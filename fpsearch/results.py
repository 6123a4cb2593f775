"""How models and results show themselves. Only this module imports from the layers above, on call."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Shown:
    __slots__ = ()

    def _repr_html_(self) -> str:
        """A notebook shows what the command prints."""
        from fpsearch.output.html.markup import notebook

        return notebook(self)


class Plotted(Shown):
    __slots__ = ()

    def plot(self, **options: Any) -> Figure:
        """A Plotly figure. The manual's page on figures lists the options of each."""
        from fpsearch.output.figures.plot import figure_of

        return figure_of(self, **options)


class Stepped(Shown):
    """What can be saved as a scenario."""

    __slots__ = ()


class Chained(Plotted):
    """What holds a Markov chain."""

    __slots__ = ()
