"""Reads one network of a file that lists several, from its own file or from tables of nodes and edges."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from pathlib import Path
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats import attributes, break_rate
from fpsearch.formats.graphs import edge_table, to_model, to_network
from fpsearch.formats.graphs.graph import distinct_names
from fpsearch.formats.load_context import LoadContext, choice
from fpsearch.formats.multi_network import member_flows
from fpsearch.formats.places import located
from fpsearch.formats.section import Section
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import fold, unit_of
from fpsearch.model import values
from fpsearch.model.names import unknown
from fpsearch.model.physics import FLOW_KEYS, best_physics
from fpsearch.model.validation import Parts

_RATED_GRIDS = (".m", ".raw", ".rawx", ".zip", ".xml", ".xiidm")
_GRIDS = (*_RATED_GRIDS, ".uct", ".ucte")
ENDINGS_BY_OPTION = {
    "demand": (".inp",),
    "break_rate": (".inp",),
    "closed_links": (".inp", *_GRIDS),
    "rating": _RATED_GRIDS,
}
"""These options are both keys of a network and flags. Each has a meaning for files with its endings.

`closed_links` also has one for a graph, which is a network with `sources`.
"""
KEYS = (
    *("nodes", "edges", "file", "sources", "attributes", "node_columns", "edge_columns", "tank_sources"),
    "priority",
    *ENDINGS_BY_OPTION,
)

Reader = Callable[[Path, LoadContext], Parts]


class MemberNetwork(NamedTuple):
    """The model of one network, and the name of each of its nodes by id if it came from tables."""

    parts: Parts
    names_by_id: Mapping[str, str]


def read(
    section: Section,
    defaults: Mapping[str, Section],
    flags: LoadContext,
    context: LoadContext,
    read_file: Reader,
) -> MemberNetwork:
    """Reads a network with its own `context`. `flags` holds the options that were given for all networks."""
    if (valves := section.mapping().get("valves")) is not None:
        raise valves.refusal("valves are read only for an EPANET file by itself, not among several networks")
    own = section.mapping(KEYS)
    given = {**defaults, **own}
    if given.keys() & {"nodes", "edges", "file"} not in ({"nodes", "edges"}, {"file"}):
        raise section.refusal(f"network {section.keys[-1]!r}: give `nodes` and `edges`, or `file`")
    ending = given["file"].path().suffix.lower() if "file" in given else ""
    for option, endings in ENDINGS_BY_OPTION.items():
        if ending in endings or (option == "closed_links" and "sources" in given):
            stated = _choice(option, given[option]) if option in given else None
            setattr(context, option, getattr(flags, option) or stated)
        elif option in own:
            kinds = f"a file that ends in {' or '.join(endings)}"
            if option == "closed_links":
                kinds += ", or a network with `sources`"
            raise own[option].refusal(f"{option} has a meaning only for {kinds}")
    if "file" in given:
        member = MemberNetwork(_from_file(section, given, own, context, read_file), {})
    else:
        member = _from_tables(section, given, context)
    parts = member.parts
    if "attributes" in given:
        parts = _with_attributes(parts, given["attributes"], context)
    if "priority" in own and not context.flow_problems and best_physics(parts.functions) == "connectivity":
        raise own["priority"].refusal("priority is the cost of a unit of demand, and this network has none")
    return member._replace(parts=member_flows.with_priority(parts, given, context))


def _with_attributes(parts: Parts, real: Section, context: LoadContext) -> Parts:
    """Applies a network's own attributes, which are written in place or name a file."""
    if isinstance(real.value, str):
        found = attributes.read(real.path(), context, parts)
    else:
        found = attributes.Attributes(
            attributes.entries_of(real.value, lambda keys: real.place_of(real.keys + keys), parts)
        )
    return attributes.apply(found, parts, context)


def _choice(option: str, section: Section) -> str | break_rate.BreakRate | None:
    with section.locating_errors():
        if option == "break_rate":
            return break_rate.parse(section.word())
        return choice(option, section.word())


def _from_file(
    section: Section,
    given: Mapping[str, Section],
    own: Mapping[str, Section],
    context: LoadContext,
    read_file: Reader,
) -> Parts:
    """Reads a network from one file. A default that is meant for another kind of file is ignored."""
    path = given["file"].path()
    if "tank_sources" in own or ("tank_sources" in given and path.suffix.lower() == ".inp"):
        if (tanks := given["tank_sources"].word().lower()) not in ("true", "false"):
            raise given["tank_sources"].refusal("tank_sources must be true or false")
        context.no_tank_sources = tanks == "false"
    if "sources" in own or ("sources" in given and path.suffix.lower() not in (".inp", *_GRIDS)):
        context.sources = given["sources"].words()
    try:
        return read_file(path, context)
    except InputError as error:
        if to_model.NEEDS_SOURCES in str(error):
            raise _no_sources(section) from None
        raise


def _from_tables(section: Section, given: Mapping[str, Section], context: LoadContext) -> MemberNetwork:
    """Reads a network from a table of nodes and a table of edges."""
    if (sources := given.get("sources")) is None:
        raise _no_sources(section)
    of_nodes, of_edges = given.get("node_columns"), given.get("edge_columns")
    nodes = given["nodes"].table(
        member_flows.nameable(edge_table.NODES, member_flows.NODE_KEYS), of_nodes, context
    )
    edges = given["edges"].table(member_flows.nameable(edge_table.EDGES, FLOW_KEYS), of_edges, context)
    named = member_flows.named_in(of_nodes)
    if of_nodes and member_flows.SUPPLY in named and (clashing := named & {"demand", "infeed"}):
        raise of_nodes.refusal(
            f"the column of supply gives the {min(clashing)} too, so name only one of them"
        )
    graph = edge_table.parse(nodes, edges, _node_flow_keys(named, sources))
    if named or member_flows.named_in(of_edges):
        graph = graph._replace(header={"physics": "capacity"})
    if isinstance(sources.value, Mapping):
        chosen = zip(graph.nodes, _chosen(sources, nodes), strict=True)
        context.sources = tuple(f"id:{node.id}" for node, is_source in chosen if is_source)
    else:
        context.sources = sources.words()
    if not context.sources:
        raise sources.refusal(f"no node of network {section.keys[-1]!r} is a source")
    names = distinct_names({node.id: node.label for node in graph.nodes})
    with sources.locating_errors():
        if member_flows.SUPPLY in named:
            member_flows.split_supply(graph.nodes, to_network.source_ids(context.sources, graph.nodes, names))
        parts = to_model.read(graph, context)
    return MemberNetwork(parts, names)


def _node_flow_keys(named: Set[str], sources: Section) -> list[str]:
    """Returns the flow keys to read from the table of nodes. `named` has those whose column the user named.

    A `demand` that picks the sources by being above a number is a supply, whatever its header says.
    """
    if member_flows.SUPPLY in named:
        return [key for key in member_flows.NODE_KEYS if key not in ("demand", "infeed")]
    rule = sources.value if isinstance(sources.value, Mapping) else {}
    if "demand" not in named and "above" in rule and fold(unit_of(str(rule.get("column")))[0]) == "demand":
        return [key for key in FLOW_KEYS if key != "demand"]
    return list(FLOW_KEYS)


def _no_sources(section: Section) -> InputError:
    return section.refusal(f"network {section.keys[-1]!r} needs `sources`")


def _chosen(section: Section, nodes: Table) -> list[bool]:
    """Returns for each node whether it is a source, by the rule in `section`.

    The rule is `{column: C, is: [...]}` or `{column: C, above: N}`.
    """
    rule = section.mapping(("column", "is", "above"))
    if "column" not in rule or len(rule) != 2:
        raise section.refusal("pick sources by {column: ..., is: ...} or {column: ..., above: ...}")
    with section.locating_errors():
        column = nodes.use(header := rule["column"].word())
        if "is" in rule:
            cells, wanted = nodes.names(column), rule["is"].words()
            if absent := [word for word in wanted if word not in cells]:
                raise InputError(
                    f"in the column {header!r}, {unknown('value', absent[0], sorted(set(cells)))}"
                )
            return [cell in wanted for cell in cells]
        least = values.number(rule["above"].value, "above")
    chosen: list[bool] = []
    with located(lambda _: nodes.place(len(chosen))):
        for cell in nodes.numbers(column):
            chosen.append(cell != "" and values.number(cell, header) > least)
    return chosen
