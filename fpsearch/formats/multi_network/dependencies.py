"""Reads the table that says which node needs which node of another network."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.graphs import edge_table
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.multi_network.member_network import MemberNetwork
from fpsearch.formats.places import located
from fpsearch.formats.section import Section
from fpsearch.formats.tables.table_schema import TableSchema
from fpsearch.model import values
from fpsearch.model.function import Function
from fpsearch.model.names import unknown

_SCHEMA = TableSchema.of(
    {
        "from": edge_table.EDGES.headers["from"][1:],
        "to": edge_table.EDGES.headers["to"][1:],
        "from_network": ("source network", "parent network"),
        "to_network": ("target network", "dependant network", "dependent network"),
        "fails_when": (),
    },
    ("from",),
    ("to",),
)


def add(
    section: Section,
    functions: dict[str, Function],
    members: Mapping[str, MemberNetwork],
    context: LoadContext,
) -> None:
    """Reads the table, and gives each function in `functions` the nodes that it needs as parents."""
    given = section.mapping(("file", "sheet", "columns", "fails_when"))
    table = section.table(_SCHEMA, given.get("columns"), context, "columns", "fails_when")
    if "fails_when" in table:
        raise InputError(
            table.heading.says("give fails_when under `dependencies`, or for one node in attributes")
        )
    ends = [
        zip(table.names(f"{side}_network"), table.names(side, needed=True), strict=True)
        for side in ("from", "to")
    ]
    parents: dict[str, dict[str, None]] = {}
    row = 0
    with located(lambda _: table.place(row)):
        for row, pair in enumerate(zip(*ends, strict=True)):  # noqa: B007
            tail, head = (_name(network, node, members) for network, node in pair)
            for name in tail, head:
                if name not in functions and name not in context.left_out:
                    raise InputError(unknown("function", name, functions))
            if head in functions:
                _require_usable(tail, head, functions)
                parents.setdefault(head, {})[tail] = None
    if "fails_when" in given:
        with given["fails_when"].locating_errors():
            context = dataclasses.replace(
                context, fails_when=values.fails_when(given["fails_when"].value, "fails_when")
            )
    changes: dict[str, dict[str, Any]] = {head: {"parents": tuple(tails)} for head, tails in parents.items()}
    own_rules = {head for head in changes if functions[head].fails_when != "any"}
    context.set_rules({head: change for head, change in changes.items() if head not in own_rules})
    functions.update({head: functions[head]._replace(**change) for head, change in changes.items()})


def _name(network: str, node: str, members: Mapping[str, MemberNetwork]) -> str:
    """Returns the name of a node's function in the joined model.

    If the table has no column for the network, the node is written as `network:node`.
    """
    if not network:
        network, _, node = node.partition(":")
    if network not in members:
        if not (alike := [name for name in members if name.casefold() == network.casefold()]):
            hint = "" if node else "; write network:node, or add the columns from_network and to_network"
            raise InputError(unknown("network", network, members) + hint)
        network = alike[0]
    member = members[network]
    if node.startswith("id:") and node[3:] in member.names_by_id:
        return f"{network}:{member.names_by_id[node[3:]]}"
    name = member.names_by_id.get(node, node)
    if name != node and node in member.parts.functions:
        raise InputError(
            f"in {network!r}, {node!r} is one node's name and another's id; write ids as 'id:{node}'"
        )
    return f"{network}:{name}"


def _require_usable(tail: str, head: str, functions: Mapping[str, Function]) -> None:
    """Refuses a dependency on a node that is left out, or of a node that has parents already."""
    if tail not in functions:
        raise InputError(f"{head!r} needs {tail!r}, which is out of service or has no path to a source")
    if functions[head].parents:
        raise InputError(
            f"{head!r} has parents in its own network already; does that network lack `sources`?"
        )
