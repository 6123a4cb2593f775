"""Parses GML. networkx is not used: it refuses repeated labels, parallel edges and accented letters."""

from __future__ import annotations

import html
import re
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats.graphs.graph import GraphEdge, GraphNode, ParsedGraph, key_of, label_of
from fpsearch.formats.graphs.yed_arrows import as_drawn
from fpsearch.formats.places import Place, refusal

_TOKEN = re.compile(r'\s+|#.*|(?P<word>"[^"]*"?|[][]|[^][\s"]+)')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")
_ARROWS = {"first": ("standard", "none"), "last": ("none", "standard"), "both": ("standard", "standard")}
"""Older versions of yEd write `arrow`. This gives the shapes at the tail and the head for each value."""


class _KeyValue(NamedTuple):
    """A key of the file and its value, which is a text or a bracketed list of further pairs."""

    key: str
    value: str | list[_KeyValue]
    line: int


def parse(text: str) -> ParsedGraph:
    """Returns the one graph of a GML file."""
    if text.lstrip().startswith("<"):
        raise InputError("not a GML graph: the file is XML; GraphML needs the ending .graphml")
    document = _KeyValue("", _entries(text), 1)
    graphs = [entry for entry in _within(document) if entry.key == "graph" and isinstance(entry.value, list)]
    if not graphs:
        raise InputError("not a GML graph: it has no `graph [ ... ]`")
    if graphs[1:]:
        raise refusal("a second graph begins here; a file holds one model", graphs[1].line)
    directed = _is_directed(graphs[0], default=False)
    creator = _scalars(document).get("creator", "").lower()
    is_from_yed = creator.startswith(("yfiles", "yed")) or (
        not creator and "hierarchic" in _scalars(graphs[0])
    )
    nodes, edges = [], []
    for entry in _within(graphs[0]):
        if entry.key == "node":
            given = _scalars(entry, "id")
            if given.get("isgroup") != "1":  # a frame in a yEd diagram
                nodes.append(
                    GraphNode(given["id"], label_of(given) or _drawn_label(entry), given, Place(entry.line))
                )
        elif entry.key == "edge":
            edges.append(_edge(entry, directed, is_from_yed))
        elif _scalars(entry).keys() >= {"source", "target"}:
            raise refusal(f"this looks like an edge, but its key is {entry.key!r}", entry.line)
    return ParsedGraph(nodes, edges)


def _drawn_label(node: _KeyValue) -> str:
    """Returns the first of a node's labels in a diagram that has any text."""
    texts = (_scalars(item).get("text", "") for item in _within(node) if item.key == "labelgraphics")
    return " ".join(next(filter(None, texts), "").split())


def _edge(entry: _KeyValue, directed: bool, is_from_yed: bool) -> GraphEdge:
    """Returns an edge, in the direction of its arrows where the file shows them reliably.

    yEd writes no key for an end without an arrow. Other programs leave out arrows that they do draw.
    """
    given = _scalars(entry, "source", "target")
    edge = GraphEdge(
        given["source"], given["target"], _is_directed(entry, directed), given, Place(entry.line)
    )
    for drawing in (_scalars(item) for item in _within(entry) if item.key == "graphics"):
        if is_from_yed or "sourcearrow" in drawing:
            at_tail, at_head = _ARROWS.get(drawing.get("arrow", "").lower(), ("none", "none"))
            return as_drawn(edge, drawing.get("sourcearrow", at_tail), drawing.get("targetarrow", at_head))
    return edge


def _is_directed(entry: _KeyValue, default: bool) -> bool:
    if (word := _scalars(entry).get("directed", str(int(default)))) not in ("0", "1"):
        raise refusal(f"directed must be 0 or 1, not {word!r}", entry.line)
    return bool(word == "1")


def _within(entry: _KeyValue) -> list[_KeyValue]:
    """Returns the pairs within an entry's brackets. An entry with a text has none."""
    return entry.value if isinstance(entry.value, list) else []


def _scalars(entry: _KeyValue, *needed: str) -> dict[str, Any]:
    """Returns the texts within an entry, by key. Each `needed` key must occur exactly once."""
    scalars = {item.key: item.value for item in _within(entry) if isinstance(item.value, str) and item.value}
    for key in needed:
        if (times := sum(item.key == key for item in _within(entry))) > 1 or key not in scalars:
            raise refusal(f"this {entry.key} has {'more than one' if times > 1 else 'no'} {key}", entry.line)
    return scalars


def _entries(text: str) -> list[_KeyValue]:
    """Parses the text, and returns its outermost pairs."""
    top = _KeyValue("", [], 1)
    opened, line = [top], 1
    key: str | None = None
    for token in _TOKEN.finditer(text):
        word = token["word"]
        if word is None:
            pass
        elif key is None and word == "]" and opened[1:]:
            opened.pop()
        elif key is None:
            if not _KEY.fullmatch(word):
                raise refusal(f"not valid GML: expected a key, not {word[:30]!r}", line)
            key = key_of(word)
        elif word == "]":
            raise refusal(f"not valid GML: {key} has no value", line)
        else:
            entry = _KeyValue(key, [] if word == "[" else _value(word), line)
            _within(opened[-1]).append(entry)
            if word == "[":
                opened.append(entry)
            key = None
        line += token[0].count("\n")
    if opened[1:]:
        raise refusal("a bracket opens here and is never closed; is the file cut short?", opened[-1].line)
    if key is not None:
        raise refusal(f"not valid GML: {key} has no value", text.rstrip().count("\n") + 1)
    return _within(top)


def _value(word: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), word.strip('"')).strip()
