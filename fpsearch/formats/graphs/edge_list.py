"""Parses edge lists, which have two names on each line.

networkx is not used: it breaks up quoted names, and silently drops a line such as `Pump #1<tab>Tank`.
"""

from __future__ import annotations

import re

from fpsearch.formats.graphs import in_service
from fpsearch.formats.graphs.edge_table import EDGES, names_a_link_end
from fpsearch.formats.graphs.graph import GraphEdge, ParsedGraph, nodes_of
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place, refusal
from fpsearch.formats.tables import cells
from fpsearch.formats.tables.table_schema import numbered_stem

_DATA = re.compile(r"[\s,;]\{.*\}$")
"""Matches the dictionary that networkx writes after the two names."""
_ENTRY = re.compile(r"""['"]([^'"]{1,99})['"]\s*:\s*(?:np\.(?:\w+\()?)?['"]?([^,'"(){}]*)""")
"""Matches one key of such a dictionary and its value, which may be spelt as NumPy spells it."""
_WEIGHT = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
_FIELDS = {
    # A comment after the names begins with a lone #, since `Pump #1` is a name.
    separator: re.compile(
        rf'"([^"]*)"|((?<=\s)#(?!\S).*)|([^{separator}"\s](?:(?!\s#(?!\S))[^{separator}])*)'
    )
    for separator in ("\t", ";", ",", r"\s")
}


def parse(text: str, context: LoadContext) -> ParsedGraph:
    """Returns the graph of an edge list. Of an edge's data, only whether it is in service is read."""
    edges: list[GraphEdge] = []
    weighted = None
    for number, raw in enumerate(text.split("\n"), 1):
        line = cells.tidy(raw)
        if line and not line.startswith(("#", "%")):
            words = _words(_DATA.sub("", line), number)
            data = found[0][1:] if (found := _DATA.search(line)) else "{}"
            entries = _ENTRY.findall(data)
            of_service = {key: value.strip() for key, value in entries if in_service.spelling_of(key)}
            if weighted is None and (words[2:] or data.count(":") > len(of_service)):
                weighted = number
            edges.append(GraphEdge(words[0], words[1], None, of_service, Place(number)))
    if weighted:
        message = "what follows the two names of an edge is not read"
        if any(edge.attributes for edge in edges):
            message += ", but for whether it is in service"
        context.warn(message, weighted)
    edges = _without_header(edges, context)
    return ParsedGraph(nodes_of(edges), edges)


def _words(line: str, number: int) -> list[str]:
    """Splits a line at the first of tab, semicolon, comma and space that separates two names."""
    splits = (
        [quoted or plain.strip() for quoted, comment, plain in fields.findall(line) if not comment]
        for fields in _FIELDS.values()
    )
    words = next((words for words in splits if words[1:]), [])
    if not _is_edge(words) or (line.count('"') % 2 and re.search(r'(^|[\s,;])"', line)):
        if len(EDGES.columns([*words[:2]])) == 2:
            raise refusal("this is a table with several columns; give the file the ending .csv", number)
        message = f"expected two names, not {line[:60]!r}; put a tab between names that hold spaces"
        raise refusal(f"not an edge list: {message}", number)
    spaced = line.split()
    if "," in line and words[0].split()[2:] and _is_edge(spaced) and "\t" not in line and ";" not in line:
        raise refusal(f"the comma in {line[:60]!r} may part names or be in a weight; use tabs", number)
    return words


def _is_edge(words: list[str]) -> bool:
    """Says whether the words are two names, followed by nothing but weights."""
    return len(words) > 1 and all(words[:2]) and all(map(_WEIGHT.fullmatch, words[2:]))


def _without_header(edges: list[GraphEdge], context: LoadContext) -> list[GraphEdge]:
    """Drops the first edge if it is a header, such as `source target`.

    It is no header if a later edge uses one of its names, or a name that differs only in a final number.
    """
    if not edges:
        return edges
    first, *others = edges
    columns = EDGES.columns([first.tail, first.head])
    if columns.keys() != {"from", "to"} or any({first.tail, first.head} & {e.tail, e.head} for e in others):
        return edges
    stem = numbered_stem(first.tail)
    if stem and any(stem in (numbered_stem(edge.tail), numbered_stem(edge.head)) for edge in others):
        return edges
    if names_a_link_end(first.tail):
        others = [edge._replace(directed=False) for edge in others]
    context.assume(f"line {first.place.line}, `{first.tail} {first.head}`, is a header")
    return others if columns["from"] == [0] else [e._replace(tail=e.head, head=e.tail) for e in others]
