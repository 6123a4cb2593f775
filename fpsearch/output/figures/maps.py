"""Decides whether a model is drawn as a map, and on which coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

from fpsearch.errors import InputError
from fpsearch.model.function import Function
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.names import unknown
from fpsearch.model.notes import Site
from fpsearch.model.physics import implied_physics
from fpsearch.output.figures.network_map import NetworkMap
from fpsearch.output.figures.topology import Topology

Arrangement = Literal["auto", "layers", "map"]

_MOST_NODES = 400
"""A cascade in a larger network without coordinates is drawn on an excerpt, unless a map is asked for."""
_EXCERPT = 120


class Maps:
    """Makes the maps of one model: on its file's coordinates, or else laid out from its supply.

    Under "auto", a model without coordinates gets a map only if it has capacities or demands, and two-way
    links, or if it has segments or is simulated by EPANET. Layers show any other model better, since its
    supply has a direction.
    """

    def __init__(self, model: FunctionModel, layout: Arrangement) -> None:
        if layout not in ("auto", "layers", "map"):
            raise InputError(unknown("layout", layout, ("auto", "layers", "map")))
        self._functions, self._layout, self._site = _without_segments(model), layout, notes_of(model).site
        self._segments = notes_of(model).segments or {}
        self._is_water = bool(self._segments) or model.physics == "hydraulic"
        if self._site is not None and self._functions.keys() - self._site.positions - self._site.links.keys():
            self._site = None
        if layout == "map" and not (self._site or any(f.supplied_by for f in self._functions.values())):
            raise InputError("a map needs a network, with supply or with coordinates")

    @cached_property
    def exist(self) -> bool:
        """Whether the model is drawn as a map, and not as a diagram in layers."""
        if self._layout != "auto" or self._site is not None:
            return self._layout != "layers"
        if self._is_water:
            return True
        if implied_physics(self._functions) == "connectivity":
            return False
        return any(not is_one_way for _, _, is_one_way in self._topology.links.values())

    @cached_property
    def _topology(self) -> Topology:
        return Topology(self._functions)

    @cached_property
    def whole(self) -> NetworkMap:
        """The map of the whole network."""
        if self._site is not None:
            return self._map(self._site, "The whole network, at the file's coordinates.")
        return self._map(self._topology.site(), "The whole network, laid out by its links.")

    def around(self, names: Sequence[str]) -> NetworkMap:
        """Returns a map with these functions on it.

        Of a large network without coordinates that is an excerpt, unless the functions are too many for one.
        """
        if self._site is not None or self._layout == "map" or self._topology.size <= _MOST_NODES:
            return self.whole
        seeds = self._topology.nodes_at(name for name in names if name in self._functions)
        if not 0 < len(seeds) <= _EXCERPT / 3:
            return self.whole
        nodes = self._topology.around(seeds, _EXCERPT)
        part = f"The {len(nodes)} of {self._topology.size:,} nodes around the trouble"
        return self._map(self._topology.site(nodes), f"{part}, without their links to the rest.")

    def _map(self, site: Site, caption: str) -> NetworkMap:
        nodes = site.positions
        feeds = [
            (tail, name) for name in nodes for tail in self._functions[name].supplied_by if tail in nodes
        ]
        network_map = NetworkMap(site, feeds, caption)
        for name, segment in self._segments.items():
            network_map.place_among(name, segment.pipes)
        return network_map


def _without_segments(model: FunctionModel) -> Mapping[str, Function]:
    """Returns the functions as they would be without isolation valves, since a segment has no place."""
    if not (segments := notes_of(model).segments):
        return model.functions
    functions = {name: function for name, function in model.functions.items() if name not in segments}
    for segment in segments.values():
        for name in (*segment.links, *segment.nodes):
            others = tuple(breaker for breaker in functions[name].breakers if breaker != (segment.name,))
            functions[name] = functions[name]._replace(breakers=others)
        for name in segment.pipes:  # A layout tells a pipe from a junction by the fact that it can fail.
            functions[name] = functions[name]._replace(probability=1.0)
    return functions
