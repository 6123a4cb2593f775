"""GraphML. It has no lists, so those are JSON texts."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lxml import etree

from fpsearch.errors import InputError
from fpsearch.formats import json_text, xml_text
from fpsearch.formats.graphs.drawing import as_drawn
from fpsearch.formats.graphs.graph import Edge, Graph, Node, key_of, label_of
from fpsearch.formats.reading import Place, Reading, refusal
from fpsearch.formats.xml_text import Element, children, line_of
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.validation import FORMAT

if TYPE_CHECKING:
    import networkx as nx

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_OWN = "fpsearch_format"
"""Marks a graph that we wrote: its ids are the names, and its texts are not trimmed."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def parse(text: str, reading: Reading) -> Graph:
    root = xml_text.parse(text, "graphml", "a GraphML file")
    if not any(key.get("attr.name") == _OWN for key in children(root, "key")):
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
        reading.warn(message, line_of(style))
    data = _Data(root)
    header = data.of(graphs[0])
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
        nodes.append(Node(identifier, None if data.own else label, attributes, Place(line_of(element))))
    return Graph(nodes, edges, header | {"format": header.get(_OWN, FORMAT)})


def _drawn_label(node: Element) -> str:
    """Returns the first of a node's labels in a diagram that has any text."""
    labels = node.iter("{*}NodeLabel", "{*}Label", "{*}Label.Text")
    texts = (" ".join((label.get("Text") or label.text or "").split()) for label in labels)
    return next(filter(None, texts), "")


def _edge(element: Element, data: _Data) -> Edge:
    """In a mixed graph, Gephi gives the direction of an edge as its `type`."""
    words = {"directed": "true", "undirected": "false"}
    default = words.get(element.get("type")) or words.get(element.getparent().get("edgedefault"))
    directed = {"true": True, "1": True, "false": False, "0": False}.get(element.get("directed", default))
    if directed is None:
        message = "neither this edge's `directed` nor its graph's `edgedefault` says whether it is directed"
        raise refusal(message, line_of(element))
    ends = _required(element, "source"), _required(element, "target")
    edge = Edge(*ends, directed, data.of(element), Place(line_of(element)))
    if (arrows := element.find("{*}data/*/{*}Arrows")) is not None:
        return as_drawn(edge, arrows.get("source", "none"), arrows.get("target", "none"))
    return edge


def _required(element: Element, name: str) -> str:
    if not (value := element.get(name)):
        raise refusal(f"this <{xml_text.name_of(element)}> has no {name}", line_of(element))
    return str(value)


class _Data:
    def __init__(self, root: Element) -> None:
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, Element]] = {"graph": {}, "node": {}, "edge": {}}
        for key in children(root, "key"):
            name = self._names[key.get("id")] = key_of(key.get("attr.name", _required(key, "id")))
            for default in children(key, "default"):
                for domain, defaults in self._defaults.items():
                    if key.get("for", "all") in (domain, "all"):
                        defaults[name] = default
        self.own = _OWN in self._names.values()

    def of(self, element: Element) -> dict[str, Any]:
        given = {
            self._names.get(e.get("key")) or key_of(_required(e, "key")): e for e in children(element, "data")
        }
        attributes: dict[str, Any] = {}
        for name, data in (self._defaults[xml_text.name_of(element)] | given).items():
            value = (data.text or "") if self.own else (data.text or "").strip()
            if name == "breakers" or (name == "types" and self.own):
                attributes[name] = _json(value or "[]", name, line_of(data))
            elif (value or (self.own and name in ("name", "description"))) and name != "types":
                attributes[name] = value
        return attributes


def _json(text: str, name: str, line: int | None) -> Any:
    try:
        return json_text.parse(text)
    except InputError as error:
        raise refusal(f"in {name}: {error}", line) from None


def dump_model(model: FunctionModel) -> bytes:
    graph = model.to_networkx()
    graph.graph[_OWN] = FORMAT
    for name, attributes in graph.nodes(data=True):
        attributes["label"] = name
        if "fails_when" in attributes:
            attributes["fails_when"] = str(attributes["fails_when"])
    return dump(graph)


def dump(graph: nx.DiGraph[Any]) -> bytes:
    """Not by networkx, whose writer takes no lists, and loses some characters."""
    root = etree.Element(f"{{{_NAMESPACE}}}graphml", nsmap={None: _NAMESPACE})  # type: ignore[dict-item]
    keys: dict[tuple[str, str], str] = {}

    def add(parent: Element, tag: str, data: Mapping[str, Any], **attributes: object) -> Element:
        element = etree.SubElement(
            parent, f"{{{_NAMESPACE}}}{tag}", {k: _xml(v) for k, v in attributes.items()}
        )
        for name, value in data.items():
            keys[tag, name] = (
                "double" if isinstance(value, float) else "int" if isinstance(value, int) else "string"
            )
            text = json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list | tuple) else value
            add(element, "data", {}, key=f"{tag}.{name}").text = _xml(text)
        return element

    body = add(root, "graph", graph.graph, edgedefault="directed")
    for node, data in graph.nodes(data=True):
        add(body, "node", data, id=node)
    for tail, head, data in graph.edges(data=True):
        add(body, "edge", data, source=tail, target=head)
    for (tag, name), kind in keys.items():
        add(root, "key", {}, **{"id": f"{tag}.{name}", "for": tag, "attr.name": name, "attr.type": kind})
    root.append(body)
    return etree.tostring(root, encoding="utf-8", xml_declaration=True, pretty_print=True)


def _xml(value: object) -> str:
    if _NOT_IN_XML.search(text := str(value)):
        raise InputError(f"GraphML cannot hold the control character in {text!r}; write JSON instead")
    return text
