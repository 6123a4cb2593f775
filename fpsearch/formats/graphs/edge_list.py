"""Edge lists: two names on each line."""

from __future__ import annotations

import re

from fpsearch.formats.graphs.graph import Edge, Graph, nodes_of
from fpsearch.formats.graphs.tables import EDGES
from fpsearch.formats.reading import Place, Reading, refusal
from fpsearch.formats.tables import cells

_DATA = re.compile(r"[\s,;]\{.*\}$")
"""What networkx writes after the two names."""
_WEIGHT = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
_FIELDS = {
    separator: re.compile(rf'"([^"]*)"|((?:^|(?<=\s))#.*)|([^{separator}"\s](?:(?!\s+#)[^{separator}])*)')
    for separator in ("\t", ";", ",", r"\s")
}


def parse(text: str, reading: Reading) -> Graph:
    edges: list[Edge] = []
    weighted = None
    for number, raw in enumerate(text.split("\n"), 1):
        line = cells.tidy(raw)
        if not line or line.startswith(("#", "%")):
            continue
        words = _words(_DATA.sub("", line))
        if len(words) < 2 or not all(words[:2]) or not all(map(_WEIGHT.fullmatch, words[2:])):
            if not edges and len(EDGES.columns([*words[:2]])) == 2:
                raise refusal("this is a table with several columns; give the file the ending .csv", number)
            message = f"expected two names, not {line[:60]!r}; put a tab between names that hold spaces"
            raise refusal(f"not an edge list: {message}", number)
        if not edges and EDGES.columns([*words]).keys() == {"from", "to"}:
            if EDGES.columns([*words])["from"] != [0]:
                raise refusal(
                    "an edge list gives the start of each edge first; as .csv, any order works", number
                )
            continue
        if weighted is None and (words[2:] or (_DATA.search(line) and not line.endswith("{}"))):
            weighted = number
        edges.append(Edge(words[0], words[1], None, {}, Place(number)))
    if weighted:
        reading.warn("what follows the two names of an edge is not read", weighted)
    return Graph(nodes_of(edges), edges)


def _words(line: str) -> list[str]:
    """The separator is the first of tab, semicolon, comma and space that parts two names."""
    if line.count('"') % 2:
        return line.split() if not line.startswith('"') and ' "' not in line else []
    for fields in _FIELDS.values():
        words = [quoted or plain.strip() for quoted, comment, plain in fields.findall(line) if not comment]
        if len(words) > 1:
            return words
    return words
