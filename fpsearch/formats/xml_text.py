"""Parses XML through lxml, with entities and the network off."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any

from lxml import etree

from fpsearch.errors import InputError
from fpsearch.formats.places import refusal

Element = Any

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_ENTITY = re.compile(r"<!ENTITY\s|&(?!amp;|lt;|gt;|quot;|apos;)[^\W\d][\w.:-]*;")


def parse(text: str, root: str, kind: str, *other_roots: str) -> Element:
    """Returns the root element, which must have one of these names in any namespace."""
    roots = (root, *other_roots)
    if "<!DOCTYPE" in text and (found := _ENTITY.search(text)):
        line = text.count("\n", 0, found.start()) + 1
        raise refusal("the file has an XML entity, which is never expanded; write its text in place", line)
    if not text.lstrip().startswith("<"):
        raise InputError(f"not {kind}: the file is not XML")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        # The text is decoded already, so the encoding that it declares must not count again.
        element = etree.fromstring(_DECLARATION.sub(r"\1", text).encode(), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r",? line \d+, column \d+.*", "", str(error.msg), flags=re.DOTALL).strip()
        if cause.startswith("Excessive depth"):
            raise refusal("elements are nested deeper than the limit of 256", error.lineno) from None
        opened = re.search(rf"<(?:\w+:)?({'|'.join(roots)})\b", text)
        if opened and not re.search(rf"</(\w+:)?{opened[1]}\s*>", text[-10_000:]):
            cause = f"the file ends before </{opened[1]}>, so it is cut short"
        raise refusal(f"not valid XML: {cause}", error.lineno) from None
    if name_of(element) not in roots:
        raise refusal(f"not {kind}: its root element is <{name_of(element)}>, not <{root}>", line_of(element))
    return element


def trim_attributes(root: Element) -> None:
    """Removes the blanks around the values of all attributes, as a parser that knows the schema would."""
    for element in root.iter("{*}*"):
        for name, value in element.items():
            if value != value.strip():
                element.set(name, value.strip())


def name_of(element: Element) -> str:
    """Returns the tag of an element, without its namespace."""
    return str(element.tag).rpartition("}")[2]


def line_of(element: Element) -> int | None:
    return element.sourceline or None


def children(element: Element, name: str) -> Iterator[Element]:
    """Yields the children that have this name, in any namespace."""
    yield from element.iterchildren(f"{{*}}{name}")


def stream(data: bytes, name: str) -> Iterator[Element]:
    """Yields the elements with this name from a large document, and frees each after it is used."""
    try:
        for _, element in etree.iterparse(io.BytesIO(data), tag=f"{{*}}{name}", resolve_entities=False):
            yield element
            element.clear()
    except etree.XMLSyntaxError as error:
        raise InputError(f"not valid XML: {error.msg}") from None
