"""Shows in a cascade's figure how supply is routed: who is short, the bottlenecks, and the flows."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping, Sequence

from fpsearch.model.function_model import FunctionModel, amount_unit
from fpsearch.output.figures import style
from fpsearch.output.figures.diagram import Look
from fpsearch.output.figures.network_map import MapLabel, NetworkMap
from fpsearch.output.figures.style import Trace, hover
from fpsearch.output.text.measure import (
    amount,
)
from fpsearch.output.text.wording import labelled
from fpsearch.propagation.shortage import Routed

SHORT = Look("Short of supply", "circle", style.ORANGE, "#fdf0cd")
LOSS = Look("Has a loss", "circle", style.ORANGE, "#fdf0cd")
BOTTLENECK = Look("Bottleneck", "triangle-up", style.PURPLE, "#f3dcec")

_MOST_FLOWS = 1000
"""So many of the most loaded functions have a hover text on a map."""
_MOST_BOTTLENECKS, _MOST_LOSSES = 6, 8
_SMALLEST, _LARGEST = 7, 34


class RoutingMarks:
    """Makes the texts and the traces for one routing of a model's supply."""

    def __init__(self, model: FunctionModel, routed: Routed) -> None:
        self._model, self._flows = model, routed.flows
        self.shortages = {one.function: one for one in routed.shortages}
        self.losses = {name: loss for name, loss in routed.losses.items() if name in model.functions}
        self.bottlenecks = {one.function: one.capacity for one in routed.bottlenecks}
        self.main_bottlenecks = list(self.bottlenecks)[:_MOST_BOTTLENECKS]

    def remark(self, name: str) -> str:
        """Returns the sentences on what a working function lacks and carries, or nothing."""
        function, unit, sentences = self._model.functions[name], amount_unit(self._model), []
        if name in self.shortages:
            one = self.shortages[name]
            sentences.append(f"Short by {amount(one.short)} of {amount(one.demand, unit)}")
        if name in self.losses:
            sentences.append(f"Loss {amount(self.losses[name])}")
        if name in self.bottlenecks:
            sentences.append(f"A bottleneck, at its full capacity of {amount(self.bottlenecks[name], unit)}")
        elif name in self._flows and function.reverse_capacity is not None:
            limits = f"{amount(function.capacity, unit)} one way or {amount(function.reverse_capacity, unit)}"
            sentences.append(f"Carries {amount(self._flows[name], unit)}, of {limits} the other")
        elif name in self._flows:
            verb = "Carries" if function.supplied_by else "Gives"
            sentences.append(f"{verb} {amount(self._flows[name])} of {amount(function.capacity, unit)}")
        return ". ".join(sentences)

    def details(self) -> dict[str, str]:
        """Returns the second line of the label of each bottleneck, and of each function that is short."""
        unit = amount_unit(self._model)
        full = {name: f"full at {_brief(capacity, unit)}" for name, capacity in self.bottlenecks.items()}
        return full | {name: f"{_brief(one.short, unit)} short" for name, one in self.shortages.items()}

    def labels(
        self,
        first: Mapping[str, MapLabel],
        losses: Sequence[str],
        lost: Mapping[str, float],
        unit: str | None,
    ) -> dict[str, MapLabel]:
        """Returns the labels `first`, and then those of the main bottlenecks and of the first `losses`.

        `lost` has the cost of each failure, in `unit`.
        """
        lost = {**lost, **self.losses}
        details = {name: f"{_brief(cost, unit)} lost" for name, cost in lost.items() if cost} | self.details()
        details = {name: label.detail for name, label in first.items()} | details
        return {
            name: first.get(name, MapLabel())._replace(detail=details.get(name, ""))
            for name in (*first, *self.main_bottlenecks, *losses[:_MOST_LOSSES])
        }

    def traces(self, network_map: NetworkMap, is_shown: bool) -> list[Trace]:
        """Returns the traces for a map. They are empty unless `is_shown`, as a slider only moves points."""
        placed = network_map.at if is_shown else {}
        short, full = (
            [name for name in names if name in placed] for names in (self.shortages, self.bottlenecks)
        )
        others = [
            name
            for name in self._flows
            if name in placed and name not in self.shortages and name not in self.bottlenecks
        ]
        flows = network_map.marks(
            "", self._notes(heapq.nlargest(_MOST_FLOWS, others, self._load)), "circle", style.PALE, 8
        )
        traces = [flows | {"opacity": 0, "showlegend": False}]
        if self.shortages:
            marks = network_map.marks(
                "Short of supply, by area", self._notes(short), SHORT.symbol, SHORT.colour, 9
            )
            amounts = {name: one.short for name, one in self.shortages.items()}
            marks["marker"] |= {"size": _sizes(amounts, network_map), "opacity": 0.85}
            traces.append(marks)
        if losses := {name: loss for name, loss in self.losses.items() if loss > 0}:
            notes = self._notes([name for name in losses if name in placed])
            marks = network_map.marks("Loss, by area", notes, LOSS.symbol, LOSS.colour, 9)
            marks["marker"] |= {"size": _sizes(losses, network_map), "opacity": 0.85}
            traces.append(marks)
        if self.bottlenecks:
            traces += [
                network_map.lines("", network_map.segments(full), BOTTLENECK.colour, 4),
                network_map.marks(
                    BOTTLENECK.name,
                    self._notes(full),
                    BOTTLENECK.symbol,
                    BOTTLENECK.colour,
                    15 if len(self.bottlenecks) < 50 else 8,
                ),
            ]
        return traces

    def _load(self, name: str) -> float:
        return self._flows[name] / (self._model.functions[name].capacity or 1)

    def _notes(self, names: list[str]) -> dict[str, str]:
        shown = zip(names, labelled(names, self._model), strict=True)
        return {name: hover(label, self.remark(name)) for name, label in shown}


def _sizes(by_name: Mapping[str, float], network_map: NetworkMap) -> list[float]:
    """Returns the diameter for each name on the map, so that its area follows its amount."""
    amounts = [value for name, value in by_name.items() if name in network_map.at]
    most, largest = max(amounts, default=1), _LARGEST if len(amounts) < 30 else _LARGEST / 1.5
    return [round(max(largest * math.sqrt(value / most), _SMALLEST), 1) for value in amounts] or [_SMALLEST]


def _brief(value: float, unit: str | None) -> str:
    """Writes an amount for a label, which has little room."""
    return amount(value, unit, digits=4)
