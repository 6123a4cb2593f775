"""Reads the references, names, numbers and expressions in the XMI of a SimfiaNeo project."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterator

from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.data_flow import DataFlowParser
from fpsearch.altarica.parsing.parser import END, tokens
from fpsearch.altarica.parsing.sources import SourceError, Sources
from fpsearch.formats import xml_text
from fpsearch.formats.xml_text import Element

CLASSES = "userBricks", "ownedBricks"

_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"
_MEMBERS = "inConnectorType", "outConnectorType", "eventType", "stateVariableType", "localVariableType"
_PRESENTATION_TAGS = frozenset(
    (
        *("ownedDefaultStyle", "ownedConditionalStyles", "ownedDecorations", "ownedLayers"),
        *("transformations", "color", "ownedUserData"),
    )
)


def kind_of(element: Element) -> str:
    """Returns the `xsi:type` of an element, without its prefix."""
    return str(element.get(_TYPE, "")).rpartition(":")[2]


def built_in(element: Element) -> str:
    """Returns the id of the built-in SimfiaNeo object that an element refers to, or no text."""
    file, _, name = element.get("href", "").partition("#")
    return str(name) if file.startswith("platform:/plugin/") else ""


class Project:
    """The XML of a project, with the AltaRica library and the problems that its translation gathers."""

    def __init__(self, text: str, file: str) -> None:
        self.root, self._file = xml_text.parse(text, "Project", "a SimfiaNeo project"), file
        self.sources, self.library = Sources(), s.Library(is_data_flow=True)
        self._by_id = {element.get("id"): element for element in self.root.iter()}

    def at(self, element: Element, text: str | None = None) -> int:
        """Records an element's line for later messages, and returns the number that stands for this position.

        `text` is the source text at the position, which by default is the element's name.
        """
        shown = element.get("name", "") if text is None else text
        return self.sources.add(self._file, shown, xml_text.line_of(element))

    def problem(self, element: Element, message: str) -> SourceError:
        """Returns the error to raise for a problem with an element."""
        return SourceError(self.at(element), message)

    def name(self, element: Element) -> s.Name:
        if not element.get("name"):
            raise self.problem(element, f"this <{element.tag}> has no name")
        return s.Name(element.get("name"), self.at(element))

    def child(self, element: Element, tag: str) -> Element:
        """Returns a child that the element must have."""
        if (found := element.find(tag)) is None:
            raise self.problem(element, f"this <{xml_text.name_of(element)}> has no <{tag}>")
        return found

    def references(self, element: Element, key: str) -> list[Element]:
        """Returns the elements whose ids an attribute lists. Refuses a reference to another file."""
        for outside in element.iterchildren(key):
            file = outside.get("href", "").partition("#")[0].rpartition("/")[2]
            raise self.problem(outside, f"the {key} is in {file!r}; copy it into the project's own library")
        if missing := [word for word in element.get(key, "").split() if word not in self._by_id]:
            raise self.problem(element, f"the {key} {missing[0]!r} is not in the project")
        return [self._by_id[word] for word in element.get(key, "").split()]

    def reference(self, element: Element, *keys: str) -> Element:
        """Returns the element that the XML attributes `keys` refer to, and refuses none or several."""
        found = [one for key in keys for one in self.references(element, key)]
        if len(found) != 1:
            raise self.problem(element, f"this <{element.tag}> needs one {' or '.join(keys)}")
        return found[0]

    def declaration(self, element: Element) -> Element:
        """Returns the class's declaration of an instance's connector, event or variable.

        Any other element is returned as it is.
        """
        return self.reference(element, *_MEMBERS) if any(map(element.get, _MEMBERS)) else element

    def class_of(self, instance: Element) -> Element:
        """Returns the brick class of an instance."""
        if (found := self.reference(instance, "atomicBrickClass", "compositeBrickClass")).tag not in CLASSES:
            raise self.problem(instance, "the class of this brick is no class")
        return found

    def path(self, element: Element, within: Element) -> s.Name:
        """Returns the dotted name of an element, relative to a class or the top brick."""
        names, part = [], element
        while part is not within:
            if part is None:
                raise self.problem(element, f"this is not a part of {within.get('name')!r}")
            names.append(self.declaration(part).get("name", ""))
            part = part.getparent()
        text = ".".join(reversed(names))
        return s.Name(text, self.at(element, text))

    def number(self, element: Element, key: str) -> float | None:
        """Returns the element's XML attribute `key` as a number, or None if it is missing.

        If the attribute `<key>Cst` refers to a named constant, the constant's value is returned instead.
        """
        for constant in self.references(element, f"{key}Cst"):
            element, key = constant, "DecimalValue"
            if element.get(key) is None:
                raise self.problem(element, "this constant has no decimal value")
        if (text := element.get(key)) is None:
            return None
        with contextlib.suppress(ValueError):
            if math.isfinite(value := float(text)):
                return value
        raise self.problem(element, f"the {key} must be a number, not {text[:40]!r}")

    def expression(self, element: Element) -> s.Term:
        """Parses the Data-Flow expression that an element holds."""
        text = element.get("expression", "").replace("\r", "")
        self.require_known(element)
        if not text.strip():
            raise self.problem(element, f"this {element.tag} is empty")
        words, places = tokens(text, self.at(element, text))
        parser = DataFlowParser(
            ["^" if word == "¤" else word for word in words], places, self.sources, self.library
        )
        term = parser.expression()
        parser.take(";")
        return term if parser.word == END else parser.fail("an operator")

    def require_known(self, element: Element, children: Collection[str] = ()) -> None:
        """Refuses any child element whose tag is not in `children`, since it might change the behaviour.

        Children that only affect presentation are always allowed.
        """
        for child in element:
            if child.tag not in children and child.tag not in _PRESENTATION_TAGS:
                what = f"<{child.tag}>"
                if kind := kind_of(child):
                    what += f" of the type {kind}"
                raise self.problem(child, f"{what} in a <{element.tag}> is not supported")

    def other_keys(self, element: Element, known: Collection[str]) -> Iterator[str]:
        """Yields the XML attributes of an element that are neither `known` nor merely descriptive."""
        plain = ("id", "name", "description", _TYPE)
        return (key for key in element.attrib if key not in plain and key.removesuffix("Cst") not in known)
