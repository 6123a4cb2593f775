"""Writes GraphML. networkx is not used: its writer takes no lists, and loses some characters."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lxml import etree

from fpsearch.errors import InputError
from fpsearch.formats.graphs.graphml import OWN_FORMAT_KEY
from fpsearch.formats.xml_text import Element
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.validation import FORMAT

if TYPE_CHECKING:
    import networkx as nx


_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def dump_model(model: FunctionModel) -> bytes:
    """Returns a function model as GraphML, from which `load` reads an equal model."""
    graph = model.to_networkx()
    graph.graph[OWN_FORMAT_KEY] = FORMAT
    for name, attributes in graph.nodes(data=True):
        attributes["label"] = name
        if "fails_when" in attributes:
            attributes["fails_when"] = str(attributes["fails_when"])
    return dump(graph)


def dump(graph: nx.DiGraph[Any]) -> bytes:
    """Returns a directed graph as GraphML. Lists and mappings become JSON text."""
    root = etree.Element(f"{{{_NAMESPACE}}}graphml", nsmap={None: _NAMESPACE})  # type: ignore[dict-item]
    keys: dict[tuple[str, str], str] = {}

    def add(parent: Element, tag: str, data: Mapping[str, Any], **attributes: object) -> Element:
        """Adds an element with a <data> child for each item of `data`, and notes the keys to declare."""
        element = etree.SubElement(
            parent, f"{{{_NAMESPACE}}}{tag}", {k: _xml(v) for k, v in attributes.items()}
        )
        for name, value in data.items():
            keys[tag, name] = _type_of(value)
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


def _type_of(value: object) -> str:
    if isinstance(value, float):
        return "double"
    return "int" if isinstance(value, int) else "string"


def _xml(value: object) -> str:
    """Returns a value as text, and refuses characters that XML cannot hold."""
    if _NOT_IN_XML.search(text := str(value)):
        raise InputError(f"GraphML cannot hold the control character in {text!r}; write JSON instead")
    return text
