"""Gathers the definitions of a model from its files, and finds what a name refers to."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from fpsearch import files
from fpsearch.errors import InputError
from fpsearch.formats import xml_text
from fpsearch.formats.reading import Place, Reading
from fpsearch.formats.xml_text import Element, children, line_of, name_of
from fpsearch.model.names import unknown

MAX_FILES = 200

EVENTS = ("gate", "basic-event", "house-event")

_REMARKS = ("label", "attributes")
_CONTAINERS = ("define-fault-tree", "define-component")
_UNSUPPORTED = {
    "define-event-tree": "event trees",
    "define-initiating-event": "event trees",
    "define-initiating-event-group": "event trees",
    "define-consequence": "event trees",
    "define-consequence-group": "event trees",
    "define-rule": "the rules of event trees",
    "define-substitution": "substitutions",
    "define-alignment": "alignments",
    "define-extern-library": "external libraries",
    "define-extern-function": "external functions",
}


class Scope(NamedTuple):
    """Where an element stands: its file, and the fault tree and components around it."""

    file: Path
    path: tuple[str, ...] = ()
    is_private: bool = False

    def refusal(self, element: Element, message: str) -> InputError:
        return InputError(Place(line_of(element), str(self.file)).says(message))

    def attribute(self, element: Element, name: str) -> str:
        if not (value := element.get(name, "").strip()):
            raise self.refusal(element, f"this <{name_of(element)}> has no {name}")
        return str(value)

    def with_role(self, element: Element) -> Scope:
        if (role := element.get("role")) not in (None, "public", "private"):
            raise self.refusal(element, unknown("role", role, ("public", "private")))
        return self if role is None else self._replace(is_private=role == "private")


class Definition(NamedTuple):
    """A private one is known by its whole path, a public one by its own name too."""

    kind: str
    name: str
    element: Element
    scope: Scope


def content(element: Element) -> list[Element]:
    return [child for child in element if name_of(child) not in _REMARKS]


class Definitions:
    def __init__(self, path: Path, reading: Reading) -> None:
        self.all: list[Definition] = []
        self.groups: list[tuple[Definition, list[Definition]]] = []
        self.name: str | None = None
        self._folder, self._reading = path.resolve().parent, reading
        self._files: set[Path] = set()
        self._unit = ""
        self._by_name: dict[tuple[bool, str], Definition] = {}  # parameters have names of their own
        self._by_path: dict[tuple[bool, str], Definition] = {}
        self._add_file(Scope(path))
        for other in reading.also:
            self._add_file(Scope(other))

    def find(self, reference: Element, kinds: tuple[str, ...], scope: Scope) -> Definition:
        name, space = scope.attribute(reference, "name"), kinds == ("parameter",)
        local = self._by_path.get((space, ".".join((*scope.path, name))))
        for found in local, self._by_name.get((space, name)), self._by_path.get((space, name)):
            if found is not None and found.kind in kinds:
                return found
        if found := local or self._by_name.get((space, name)):
            raise scope.refusal(reference, f"{name!r} is a {found.kind}, not a {kinds[0]}")
        known = [one.name for one in self.all if one.kind in kinds]
        hint = "; if another file defines it, name that with --also"
        raise scope.refusal(reference, unknown("event" if kinds[1:] else kinds[0], name, known) + hint)

    def _add_file(self, scope: Scope) -> None:
        if scope.file.resolve() not in self._files:
            self._files.add(scope.file.resolve())
            with self._reading.about(scope.file):
                root = xml_text.parse(self._reading.text(scope.file), "opsa-mef", "an Open-PSA model")
            self._note_units(root, scope)
            self.name = self.name or root.get("name")
            pending = [(iter(content(root)), scope)]
            while pending:
                if (element := next(pending[-1][0], None)) is None:
                    pending.pop()
                else:
                    pending += self._add(element, pending[-1][1])

    def _note_units(self, root: Element, scope: Scope) -> None:
        for element in root.iterfind(".//*[@unit]"):
            if (unit := element.get("unit", "").removesuffix("-1")) in ("hours", "years", "fit"):
                self._unit = self._unit or unit
                if unit != self._unit or unit == "fit":
                    message = f"units are not converted, and this one is {element.get('unit')}"
                    self._reading.warnings.append(Place(line_of(element), str(scope.file)).says(message))

    def _add(self, element: Element, scope: Scope) -> Iterator[tuple[Iterator[Element], Scope]]:
        """Yields the elements within it that are still to be added."""
        tag = name_of(element)
        if tag == "model-data":
            yield iter(content(element)), scope
        elif tag in _CONTAINERS:
            path = *scope.path, scope.attribute(element, "name")
            yield iter(content(element)), scope.with_role(element)._replace(path=path)
        elif tag == "include":
            self._add_file(scope._replace(file=self._included(element, scope)))
        elif tag == "define-CCF-group":
            members = [member for group in children(element, "members") for member in group]
            inner = scope.with_role(element)
            group = Definition(
                "group", ".".join((*scope.path, scope.attribute(element, "name"))), element, inner
            )
            self.groups.append((group, [self._define("basic-event", member, inner) for member in members]))
        elif tag.removeprefix("define-") in (*EVENTS, "parameter") and tag.startswith("define-"):
            self._define(tag.removeprefix("define-"), element, scope.with_role(element))
        elif tag in _UNSUPPORTED:
            raise scope.refusal(element, f"{_UNSUPPORTED[tag]} are not supported (<{tag}>)")
        else:
            raise scope.refusal(element, f"<{tag}> is not supported here")

    def _define(self, kind: str, element: Element, scope: Scope) -> Definition:
        own, space = scope.attribute(element, "name"), kind == "parameter"
        path = ".".join((*scope.path, own))
        definition = Definition(kind, path if scope.is_private else own, element, scope)
        for known, key in (self._by_name, definition.name), (self._by_path, path):
            if (first := known.setdefault((space, key), definition)) is not definition:
                where = f"{first.scope.file.name}:{line_of(first.element)}"
                raise scope.refusal(element, f"{key!r} is defined twice, first at {where}")
        self.all.append(definition)
        return definition

    def _included(self, element: Element, scope: Scope) -> Path:
        reference = element.get("href") or scope.attribute(element, "file")
        if "".join(element.get("xpointer", "xpointer(/opsa-mef/*)").split()) != "xpointer(/opsa-mef/*)":
            raise scope.refusal(element, "of XInclude, only xpointer(/opsa-mef/*) is supported")
        if element.get("parse", "xml") != "xml":
            raise scope.refusal(element, "only XML can be included")
        try:
            path = files.included(unquote(reference), scope.file, self._folder)
        except InputError as error:
            raise scope.refusal(element, str(error)) from None
        if len(self._files) >= MAX_FILES:
            raise scope.refusal(element, f"the model has more than the limit of {MAX_FILES:,} files")
        return path
