"""Reads what a file of several networks says about the demands and capacities of one network."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from fpsearch.formats.graphs.graph import GraphNode
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import located
from fpsearch.formats.section import Section
from fpsearch.formats.tables.table_schema import TableSchema
from fpsearch.model import values
from fpsearch.model.notes import still_open
from fpsearch.model.physics import FLOW_KEYS
from fpsearch.model.validation import Parts

SUPPLY = "supply"
"""This column of nodes has what a node gives as a positive number, and its demand as a negative one."""
NODE_KEYS = (*FLOW_KEYS, SUPPLY)


def nameable(schema: TableSchema, keys: Sequence[str]) -> TableSchema:
    """Returns the schema with further keys, which have a column only if the user names one."""
    return schema._replace(headers={**schema.headers, **dict.fromkeys(keys, ())})


def named_in(columns: Section | None) -> set[str]:
    """Returns the flow keys for which `node_columns` or `edge_columns` names a column."""
    return set() if columns is None else columns.mapping().keys() & NODE_KEYS


def split_supply(nodes: Sequence[GraphNode], sources: Container[str]) -> None:
    """Turns each node's supply into the capacity of a source, the infeed of another node, or a demand."""
    for node in nodes:
        if SUPPLY not in node.attributes:
            continue
        with located(lambda _, node=node: node.place):  # type: ignore[misc]
            supply = values.number(node.attributes.pop(SUPPLY), SUPPLY)
        if node.id in sources:
            node.attributes.setdefault("capacity", max(supply, 0))
        else:
            node.attributes["infeed"] = max(supply, 0)
        node.attributes["demand"] = max(-supply, 0)


def with_priority(parts: Parts, given: Mapping[str, Section], context: LoadContext) -> Parts:
    """Returns the parts in which each function without a stated cost costs its demand times the priority.

    Without the key `priority`, it is 1 if the file names a column of demands, and otherwise no cost changes.
    """
    stated = given.get("priority")
    has_column = "nodes" in given and bool(named_in(given.get("node_columns")) & {"demand", SUPPLY})
    if stated is None and not has_column:
        return parts
    priority = 1.0 if stated is None else stated.number(values.cost)
    if not any(function.demand for function in parts.functions.values()):
        return parts
    assumptions = *context.assumptions, *parts.notes.assumptions
    unstated = {name for one in assumptions if one.key == "cost" for name in one.functions}
    costs = {
        name: {"cost": priority * function.demand}
        for name, function in parts.functions.items()
        if name in unstated
    }
    context.assumptions = still_open(context.assumptions, costs)
    if stated is None:
        context.assume("cost = demand", "cost", [n for n in costs if parts.functions[n].demand], "node")
    return parts._replace(
        functions={
            n: f._replace(cost=costs[n]["cost"]) if n in costs else f for n, f in parts.functions.items()
        },
        notes=parts.notes._replace(assumptions=tuple(still_open(parts.notes.assumptions, costs))),
    )
