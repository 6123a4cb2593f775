"""Parses GraphML. The format has no lists, so a list is held as JSON text.

networkx is not used: it refuses mixed graphs, invents a node for a misspelt end, and gives no line numbers.
"""

from __future__ import annotations

from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats import json_text, xml_text
from fpsearch.formats.graphs.graph import GraphEdge, GraphNode, ParsedGraph, key_of, label_of
from fpsearch.formats.graphs.yed_arrows import as_drawn
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place, refusal
from fpsearch.formats.xml_text import Element, children, line_of
from fpsearch.model.validation import FORMAT

OWN_FORMAT_KEY = "fpsearch_format"
"""This key marks a graph that fpsearch wrote. Its ids are the names, and its texts are not trimmed."""


def parse(text: str, context: LoadContext) -> ParsedGraph:
    """Returns the one graph of a GraphML file. The groups of a diagram are dissolved."""
    root = xml_text.parse(text, "graphml", "a GraphML file")
    if not any(key.get("attr.name") == OWN_FORMAT_KEY for key in children(root, "key")):
        xml_text.trim_attributes(root)
    graphs = list(root.iter("{*}graph"))
    if not graphs:
        raise InputError("the file holds no graph")
    for graph in graphs[1:]:  # a graph within a node is a group of the diagram
        if graph.getparent() is root:
            raise refusal("a second graph begins here; a file holds one model", line_of(graph))
    for element in root.iter("{*}hyperedge", "{*}locator"):
        raise refusal(f"GraphML's <{xml_text.name_of(element)}> is not supported", line_of(element))
    if (style := next(root.iter("{*}PolylineEdgeStyle"), None)) is not None:
        message = "the arrows of yEd Live are not read, so each edge runs the way that it was dragged out"
        context.warn(message, line_of(style))
    data = _DataKeys(root)
    header = data.of(graphs[0])
    if not data.own:
        header.pop("physics", None)
    edges = [_edge(element, data) for element in root.iter("{*}edge")]
    ends = {end for edge in edges for end in (edge.tail, edge.head)}
    nodes = []
    for element in root.iter("{*}node"):
        identifier, attributes = _required(element, "id"), data.of(element)
        if element.find("{*}graph") is not None:
            if identifier in ends:
                raise refusal(
                    f"an edge ends at the group {identifier!r}; join it to a node", line_of(element)
                )
            continue
        label = label_of(attributes) or _drawn_label(element)
        nodes.append(GraphNode(identifier, None if data.own else label, attributes, Place(line_of(element))))
    return ParsedGraph(nodes, edges, header | {"format": header.get(OWN_FORMAT_KEY, FORMAT)})


def _drawn_label(node: Element) -> str:
    """Returns the first of a node's labels in a diagram that has any text."""
    labels = node.iter("{*}NodeLabel", "{*}Label", "{*}Label.Text")
    texts = (" ".join((label.get("Text") or label.text or "").split()) for label in labels)
    return next(filter(None, texts), "")


def _edge(element: Element, data: _DataKeys) -> GraphEdge:
    """Returns an edge with its direction. In a mixed graph, Gephi gives the direction as the `type`."""
    words = {"directed": "true", "undirected": "false"}
    default = words.get(element.get("type")) or words.get(element.getparent().get("edgedefault"))
    directed = {"true": True, "1": True, "false": False, "0": False}.get(element.get("directed", default))
    if directed is None:
        message = "neither this edge's `directed` nor its graph's `edgedefault` says whether it is directed"
        raise refusal(message, line_of(element))
    ends = _required(element, "source"), _required(element, "target")
    edge = GraphEdge(*ends, directed, data.of(element), Place(line_of(element)))
    if (arrows := element.find("{*}data/*/{*}Arrows")) is not None:
        return as_drawn(edge, arrows.get("source", "none"), arrows.get("target", "none"))
    return edge


def _required(element: Element, name: str) -> str:
    if not (value := element.get(name)):
        raise refusal(f"this <{xml_text.name_of(element)}> has no {name}", line_of(element))
    return str(value)


class _DataKeys:
    """The names and defaults that the file's <key> elements declare. `own` says that fpsearch wrote it."""

    def __init__(self, root: Element) -> None:
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, Element]] = {"graph": {}, "node": {}, "edge": {}}
        for key in children(root, "key"):
            name = self._names[key.get("id")] = key_of(key.get("attr.name", _required(key, "id")))
            for default in children(key, "default"):
                for domain, defaults in self._defaults.items():
                    if key.get("for", "all") in (domain, "all"):
                        defaults[name] = default
        self.own = OWN_FORMAT_KEY in self._names.values()

    def of(self, element: Element) -> dict[str, Any]:
        """Returns the attributes of a graph, node or edge, with the defaults filled in."""
        given = {
            self._names.get(e.get("key")) or key_of(_required(e, "key")): e for e in children(element, "data")
        }
        attributes: dict[str, Any] = {}
        for name, data in (self._defaults[xml_text.name_of(element)] | given).items():
            value = (data.text or "") if self.own else (data.text or "").strip()
            if name == "breakers" or (name == "types" and self.own):
                attributes[name] = _json(value or "[]", name, line_of(data))
            elif (value or (self.own and name in ("name", "description", "unit"))) and name != "types":
                attributes[name] = value
        return attributes


def _json(text: str, name: str, line: int | None) -> Any:
    try:
        return json_text.parse(text)
    except InputError as error:
        raise refusal(f"in {name}: {error}", line) from None
