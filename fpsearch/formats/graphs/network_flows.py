"""Collects the capacities, demands and reactances of a graph that is read as a supply network."""

from __future__ import annotations

import contextlib
from collections.abc import Container, Mapping
from typing import Any

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats import flow_data
from fpsearch.formats.graphs.graph import GraphEdge, GraphNode
from fpsearch.model import values
from fpsearch.model.flow_keys import FlowFields, take_flow_keys
from fpsearch.model.validation import Parts


def read(
    nodes: Mapping[str, GraphNode], links: Mapping[str, GraphEdge], sources: Container[str], parts: Parts
) -> tuple[FlowFields, list[Diagnostic]]:
    """Returns the flow keys of the nodes and links in service, and the problems that only a graph can have.

    `nodes` and `links` are by name, and `sources` holds ids. `parts` lacks what has no path to a source.
    """
    given = {name: dict(item.attributes) for items in (nodes, links) for name, item in items.items()}
    fields = {name: dict(keys) for name, keys in take_flow_keys(given).items()}
    problems = []
    for name, node in nodes.items():
        if name not in parts.functions and not _is_zero(fields.get(name, {}).get("demand", 0)):
            message = f"nothing supplies the demand of {name!r}, since it has no path to a source"
            problems.append(flow_data.problem("demand", node.place, message))
    for name, edge in links.items():
        if name not in fields or name not in parts.functions:
            continue
        own, is_at_source = fields[name], edge.tail in sources or edge.head in sources
        if edge.tail == edge.head:
            own.pop("reactance", None)
            own.pop("reverse_capacity", None)
        elif is_at_source and "reactance" in own:
            del own["reactance"]
            message = f"{name!r} has a reactance, but ends at a source; join a source by a link without one"
            problems.append(flow_data.problem("reactance", edge.place, message))
        if is_at_source and not edge.directed:
            _keep_direction_from_source(own, is_tail_a_source=edge.tail in sources)
    return fields, problems


def _keep_direction_from_source(fields: dict[str, Any], is_tail_a_source: bool) -> None:
    """Gives a link at a source the one capacity that matters, since nothing flows into a source."""
    if "reverse_capacity" in fields:
        reverse = fields.pop("reverse_capacity")
        if not is_tail_a_source:
            fields["capacity"] = reverse


def _is_zero(value: object) -> bool:
    with contextlib.suppress(InputError):
        return values.number(value, "it") == 0
    return False
