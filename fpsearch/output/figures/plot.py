"""Picks the figure of a result."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fpsearch.decisions.criticality.criticality import Criticality
from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.model.function_model import FunctionModel
from fpsearch.output.figures import bars, cascade_figure, curves, dfg_figure, step_charts, structure, style
from fpsearch.propagation.cascade import Cascade
from fpsearch.reliability.probability_result import Probability
from fpsearch.worst_case.compare import Comparison
from fpsearch.worst_case.dual_graph import DualFunctionGraph
from fpsearch.worst_case.ranking import Ranking

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_FIGURES: dict[type, Callable[..., style.Figure]] = {
    FunctionModel: structure.model_graph,
    DualFunctionGraph: dfg_figure.dual_graph,
    Cascade: cascade_figure.cascade,
    Ranking: bars.ranking,
    Criticality: bars.criticality,
    Comparison: bars.comparison,
    Probability: curves.curve,
    Frontier: step_charts.frontier,
    Hardening: step_charts.hardening,
}


def draw(result: object, **options: Any) -> style.Figure:
    """Returns the figure of a result as a plain dict."""
    for result_type, figure in _FIGURES.items():
        if isinstance(result, result_type):
            return figure(result, **options)
    # These modules import all of AltaRica, so they are loaded only for the results that need them.
    from fpsearch.dynamics.ctmc.markov import Markov
    from fpsearch.dynamics.simulation.simulate import Simulation

    if isinstance(result, Markov | Simulation):
        return curves.in_time(result, **options)
    raise TypeError(f"{type(result).__name__} has no figure")


def figure_of(result: object, **options: Any) -> Figure:
    """Returns the figure of a result as a Plotly object, without Plotly's default template."""
    from plotly.graph_objects import Figure

    drawn = draw(result, **options)
    return Figure(drawn["data"], {**drawn["layout"], "template": {"layout": {"autosize": False}}})
