"""Reads whether a node or an edge is in service, from a column of a table or an attribute of a graph."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

from fpsearch.errors import InputError
from fpsearch.formats.graphs.graph import GraphEdge, GraphNode, ParsedGraph
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import fold, unit_of
from fpsearch.model.names import count

KEY = "is_in_service"
"""The column's key is long, so that a header such as `service` is not taken for a misspelling of it."""

_NEGATED = ("out of service", "outserv", "disabled", "inactive", "offline")
"""Under these names, yes means out of service."""
_STATUS = "status"
"""Under this name a file may also say something else, such as whether a dependency is approved."""
OF_NODES = ("in service", KEY, "active", "is active", "enabled", "online", *_NEGATED)
OF_EDGES = (*OF_NODES, "br status", _STATUS)

_ANSWERS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "x", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "falsch", "faux"), False),
}
_STATES = {
    **dict.fromkeys(("on", "inservice", "active", "enabled", "online", "up"), True),
    **dict.fromkeys(("off", "outofservice", "inactive", "disabled", "offline", "down"), False),
}
"""`open` and `closed` are missing on purpose: a closed switch carries supply, and a closed valve does not."""


@functools.lru_cache(maxsize=1024)
def spelling_of(attribute: str) -> str | None:
    """Returns the standard name of an attribute that says whether an item is in service, or None for others.

    The standard names are in `OF_EDGES`. Case, separators and a unit in the attribute's name are ignored.
    """
    folded = fold(unit_of(attribute)[0])
    return next((name for name in OF_EDGES if fold(name) == folded), None)


def attributes_of(table: Table) -> list[dict[str, str]]:
    """Returns for each row whether it is in service, in the form of a graph's attributes."""
    if KEY not in table:
        return [{}] * len(table)
    header = table.header(KEY) if spelling_of(table.header(KEY)) else KEY
    return [{header: word} for word in table.texts(KEY)]


def positions_out_of_service(items: Sequence[GraphNode | GraphEdge], context: LoadContext) -> set[int]:
    """Returns the positions of the nodes or the edges that the file has out of service."""
    columns: dict[str, dict[int, str]] = {}
    for position, item in enumerate(items):
        for attribute, value in item.attributes.items():
            is_about_service = spelling_of(attribute) in (
                OF_EDGES if isinstance(item, GraphEdge) else OF_NODES
            )
            if is_about_service and str(value).lower() not in ("nan", "none"):
                columns.setdefault(attribute, {})[position] = str(value)
    idle: set[int] = set()
    for attribute, words in columns.items():
        if (doubt := _first_unclear(attribute, words)) is None:
            meanings = {word: _is_in_service(attribute, word) for word in set(words.values())}
            idle.update(position for position, word in words.items() if meanings[word] is False)
        elif context.closed_links != "available":
            position, cause = doubt
            may_mean_else = spelling_of(attribute) == _STATUS and (not context.sources or len(columns) > 1)
            _report(attribute, cause, items[position].place, context, may_mean_else)
    return idle


def _report(attribute: str, cause: str, place: Place, context: LoadContext, may_mean_else: bool) -> None:
    """Raises an error for a value that means neither in service nor out of service.

    It only warns if `may_mean_else` says that the attribute may be about something other than service.
    """
    if not may_mean_else:
        remedy = f"write yes or no, rename {attribute!r}, or give --closed-links available to ignore it"
        raise InputError(place.says(f"{cause}; {remedy}"))
    context.warnings.append(place.says(f"{cause}, so {attribute!r} is not read"))


def _first_unclear(attribute: str, words: dict[int, str]) -> tuple[int, str] | None:
    """Returns the position of the first unclear word and the reason, or None if all are clear.

    A blank means in service. It is unclear if all other cells say in service, since it may then mean no.
    """
    meanings = {word: _is_in_service(attribute, word) for word in set(words.values()) if word}
    are_blanks_unclear = set(meanings.values()) == {True} and spelling_of(attribute) not in _NEGATED
    for position, word in words.items():
        if word and meanings[word] is None:
            return position, f"under {attribute!r}, {word!r} does not say whether this is in service"
        if not word and are_blanks_unclear:
            return position, f"the cell under {attribute!r} is empty, and no other says no"
    return None


def _is_in_service(attribute: str, word: str) -> bool | None:
    """Returns whether a word means in service, or None if it does not say."""
    if word.startswith("-"):  # Folding would make 1 of -1.
        return None
    is_negated, folded = spelling_of(attribute) in _NEGATED, fold(word)
    if folded in _ANSWERS:
        return _ANSWERS[folded] != is_negated
    return None if is_negated and folded in ("on", "off") else _STATES.get(folded)


def nodes_out_of_service(
    graph: ParsedGraph, names: Mapping[str, str], context: LoadContext
) -> list[GraphNode]:
    """Returns the nodes that count as out of service."""
    idle = [graph.nodes[position] for position in sorted(positions_out_of_service(graph.nodes, context))]
    if idle and context.closed_links == "available":
        amount = count(len(idle), "node")
        context.assume(f"service from {amount} out of service", names=[names[node.id] for node in idle])
        return []
    return idle
