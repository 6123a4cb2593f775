"""Reads an EPANET input file as a supply network."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.load_context import PROBABILITY, LoadContext
from fpsearch.formats.networks import (
    coordinates,
    epanet_demands,
    epanet_hydraulics,
    epanet_links,
    epanet_rates,
    epanet_segments,
)
from fpsearch.formats.networks.epanet_file import EpanetLine, read_lines, within
from fpsearch.formats.networks.supply_network import SupplyNetwork, assume_closed
from fpsearch.formats.places import Place
from fpsearch.model.names import count, listing, unknown
from fpsearch.model.notes import Position
from fpsearch.model.validation import Parts

_OPTIONS = (
    *("no_tank_sources", "sources", "demand", "closed_links"),
    *("duration", "pressure", "empty_tanks", "valves", "break_rate"),
)
_NODE_TYPES = {"JUNCTIONS": "junction", "RESERVOIRS": "reservoir", "TANKS": "tank"}
_LINK_TYPES = {"PIPES": "pipe", "PUMPS": "pump", "VALVES": "valve"}
_NUMBERS = {
    "JUNCTIONS": {1: "the elevation"},
    "RESERVOIRS": {1: "the head"},
    "TANKS": {1: "the elevation", 2: "the level", 3: "the lowest level", 4: "the highest level"},
    "PIPES": {3: "the length", 4: "the diameter", 5: "the roughness"},
    "VALVES": {3: "the diameter"},
}
"""These fields must be numbers. Any other word there shows that the fields of a line have shifted."""


def read(path: Path, context: LoadContext) -> Parts:
    """Returns the model in which links may fail, and a junction costs its demand."""
    of_table = ["sheet"] if isinstance(context.valves, Path) else []
    context.accept_only("an EPANET file", *_OPTIONS, *of_table)
    lines = read_lines(path, context)
    nodes = _defined(lines, "node", _NODE_TYPES)
    links = _defined(lines, "link", _LINK_TYPES)
    _require_ends(links, nodes)
    demands = epanet_demands.demands(lines, nodes, context)
    operations = epanet_links.operations(lines, links, context)
    water = epanet_hydraulics.water_network(lines, demands, context)
    rates = epanet_rates.rates(lines, links, context)
    sources = _sources(nodes, context)
    if context.physics == "hydraulic":
        sources |= water.inflows

    network = SupplyNetwork()
    for node, line in nodes.items():
        fields = {"type": _NODE_TYPES[line.section], "cost": max(demands.get(node, 0), 0)}
        network.add_node(f"node:{node}", fields, Place(line.number), source=node in sources)
    for link, line in links.items():
        if context.closed_links == "available" or not operations[link].is_closed:
            ends = f"node:{line.words[1]}", f"node:{line.words[2]}"
            fields = {"type": _LINK_TYPES[line.section]}
            if link in rates:
                fields["rate"] = rates[link]
            one_way = operations[link].is_one_way
            network.add_link(f"link:{link}", fields, Place(line.number), ends, one_way=one_way)

    if context.physics != "hydraulic":  # which simulates all that these warnings are about
        _warn_of_supply(nodes, demands, sources, context)
        stopped = [links[link] for link, one in operations.items() if one.states - {"closed"} == {"set to 0"}]
        _warn(context, "a flow control valve counts as a path even if it is set to 0", "link", stopped)
        epanet_demands.warn_of_outflows(lines, context)

    types: dict[str, Any] = {kind: {} for kind in _NODE_TYPES.values()}
    types |= {kind: {"probability": PROBABILITY} for kind in _LINK_TYPES.values()}
    if rates:
        types["pipe"] = {}
    parts = network.parts(context, types, _positions(lines))
    _note_assumptions(parts, operations, epanet_demands.flow_unit(lines), context)
    return epanet_segments.noted(parts, nodes, links, context)._replace(water=water)


def _defined(lines: list[EpanetLine], noun: str, sections: Mapping[str, str]) -> dict[str, EpanetLine]:
    """Returns the line that defines each node or each link, by its id, one section after the other."""
    first_lines: dict[str, EpanetLine] = {}
    for line in within(lines, *sections):
        if not line.words[0].strip():
            raise line.refusal(f"the id of this {noun} is empty")
        first = first_lines.setdefault(line.words[0], line)
        if first is not line:
            raise line.refusal(f"{noun} {line.words[0]!r} is defined twice, first on line {first.number}")
        for position, what in _NUMBERS.get(line.section, {}).items():
            line.value(position, what)
    return {line.words[0]: line for section in sections for line in within(lines, section)}


def _require_ends(links: Mapping[str, EpanetLine], nodes: Mapping[str, EpanetLine]) -> None:
    """Refuses a link that ends at a node which the file does not define."""
    for link, line in links.items():
        for end in line.words[1:3]:
            if end not in nodes:
                raise line.refusal(f"link {link!r} ends at node {end!r}, which the file does not define")


def _sources(nodes: Mapping[str, EpanetLine], context: LoadContext) -> set[str]:
    """Returns the ids of the sources: reservoirs, tanks unless excluded, and the nodes of `--source`."""
    sections = ["RESERVOIRS"] if context.no_tank_sources else ["RESERVOIRS", "TANKS"]
    sources = {node for node, line in nodes.items() if line.section in sections}
    for word in context.sources:
        node = word if word in nodes else word.removeprefix("node:")
        if node not in nodes:
            raise InputError(f"--source: {unknown('node', node, nodes)}")
        sources.add(node)
    if not sources:
        has_tanks = any(line.section == "TANKS" for line in nodes.values())
        what = "no reservoir, and tanks are no sources" if has_tanks else "no reservoir and no tank"
        raise InputError(f"the network has no source: it has {what}; name one with --source")
    return sources


def _warn_of_supply(
    nodes: Mapping[str, EpanetLine], demands: Mapping[str, float], sources: set[str], context: LoadContext
) -> None:
    """Warns of nodes that give water and are no sources, and of sources that have no water to give."""
    inflows = [nodes[node] for node, demand in demands.items() if demand < 0 and node not in sources]
    _warn(context, "a negative demand makes no source, unless --source names it", "node", inflows)
    tanks = [line for node, line in nodes.items() if line.section == "TANKS" and node in sources]
    empty = [line for line in tanks if line.value(2, "the level") <= line.value(3, "the lowest level")]
    _warn(
        context,
        "a tank that starts empty is still a source, unless --no-tank-sources is given",
        "node",
        empty,
    )


def _warn(context: LoadContext, message: str, prefix: str, lines: list[EpanetLine]) -> None:
    """Gives one warning that names the nodes or links of all these lines, if there are any."""
    if lines:
        names = [f"{prefix}:{line.words[0]}" for line in lines]
        context.warn(f"{message}: {listing(names, 80)}", lines[0].number)


def _positions(lines: list[EpanetLine]) -> dict[str, Position]:
    positions = {}
    for line in within(lines, "COORDINATES"):
        if line.words[2:] and (point := coordinates.position(line.words[1], line.words[2])):
            positions[f"node:{line.words[0]}"] = point
    return positions


def _note_assumptions(
    parts: Parts, operations: Mapping[str, epanet_links.LinkOperation], unit: str, context: LoadContext
) -> None:
    """Records what the reader assumed about closed links, switched links, probabilities and costs."""
    context.assume_under_connectivity()
    assume_closed(
        [f"link:{link}" for link, one in operations.items() if one.is_closed], "closed link", context
    )
    if switched := [f"link:{link}" for link, one in operations.items() if one.is_switched]:
        at_all_times = f"supply through {count(len(switched), 'switched link')} at all times"
        context.assume_under_connectivity(at_all_times, switched)
    probability = f"probability {PROBABILITY}"
    if context.break_rate is None:
        context.assume_for(parts, "link", _LINK_TYPES.values(), "probability", probability)
    else:
        context.assume_for(parts, "pump", ["pump"], "probability", probability)
        context.assume_for(parts, "control valve", ["valve"], "probability", probability)
    cost = f"cost = {context.demand or 'mean'} demand in {unit}"
    context.assume_for(parts, "junction", ["junction"], "cost", cost)
