"""Gathers the definitions of a model from its files, and finds what a name refers to."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from fpsearch.errors import InputError
from fpsearch.formats import xml_text
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.formats.xml_text import Element, children, line_of, name_of
from fpsearch.model.names import count, listing, nearest, unknown
from fpsearch.support import files

MAX_FILES = 200
_MAX_SUGGESTIONS = 20
"""Each suggestion looks at every name, so only this many undefined events are compared with the others."""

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


class Container(NamedTuple):
    """The file that an element is in, and the path of the fault tree and components around it."""

    file: Path
    path: tuple[str, ...] = ()
    is_private: bool = False
    is_xfta: bool = False
    """Whether the file is in the dialect of XFTA, whose root element is <open-psa>."""

    def place(self, element: Element) -> Place:
        return Place(line_of(element), str(self.file))

    def refusal(self, element: Element, message: str) -> InputError:
        return InputError(self.place(element).says(message))

    def attribute(self, element: Element, name: str) -> str:
        """Returns an attribute that the element must have."""
        if not (value := element.get(name)):
            raise self.refusal(element, f"this <{name_of(element)}> has no {name}")
        return str(value)

    def with_role(self, element: Element) -> Container:
        """Returns this container as public or private, if the element's `role` says which."""
        if (role := element.get("role")) not in (None, "public", "private"):
            raise self.refusal(element, unknown("role", role, ("public", "private")))
        return self if role is None else self._replace(is_private=role == "private")


class Definition(NamedTuple):
    """A gate, event, parameter or common-cause group that a file defines.

    A private definition is known only by its whole path. A public one is also known by its own name.
    """

    kind: str
    name: str
    element: Element
    scope: Container


def content(element: Element) -> list[Element]:
    """Returns the children of an element, without its label and its <attributes>."""
    return [child for child in element if name_of(child) not in _REMARKS]


class Definitions:
    """All definitions in a model's file, in the files that it includes, and in the files of `--also`."""

    def __init__(self, path: Path, context: LoadContext) -> None:
        self.undefined: dict[str, Definition] = {}
        """The basic events that formulas use and no file defines. The element of each is its first use."""
        self.groups: list[tuple[Definition, list[Definition]]] = []
        self.name: str | None = None
        self._folder, self._context = path.resolve().parent, context
        self._files: set[Path] = set()
        self._by_name: dict[tuple[bool, str], Definition] = {}  # The key is (is a parameter, name).
        self._by_path: dict[tuple[bool, str], Definition] = {}
        self._add_file(Container(path))
        for other in context.also:
            self._add_file(Container(other))
        self.all = list(self._by_name.values())

    def find(self, reference: Element, kinds: tuple[str, ...], scope: Container) -> Definition:
        """Returns the definition that a reference means, which must be of one of these kinds.

        A name in the same container wins. A basic event that no file defines is added to `undefined`.
        """
        name, space = scope.attribute(reference, "name"), kinds == ("parameter",)
        local = self._by_path.get((space, ".".join((*scope.path, name))))
        for found in local, self._by_name.get((space, name)), self._by_path.get((space, name)):
            if found is not None and found.kind in kinds:
                return self._by_name[space, found.name]  # The last definition of a name counts.
        if found := local or self._by_name.get((space, name)):
            raise scope.refusal(reference, f"{name!r} is a {found.kind}, not a {kinds[0]}")
        if kinds == ("basic-event",):
            return self.undefined.setdefault(name, Definition("basic-event", name, reference, scope))
        known = [one.name for one in self.all if one.kind in kinds]
        hint = "; if another file defines it, name that with --also"
        if kinds == EVENTS:
            hint += "; if it is a basic event without a law, write <basic-event> here"
        raise scope.refusal(reference, unknown("event" if kinds[1:] else kinds[0], name, known) + hint)

    def warn_of_undefined(self) -> None:
        """Warns of basic events that no file defines.

        The format allows such events, but a misspelt name or a forgotten file looks the same.
        """
        if not self.undefined:
            return
        first = next(iter(self.undefined.values()))
        message = (
            f"no file defines {count(len(self.undefined), 'basic event')}, so no probability is known for "
            f"{listing(list(map(repr, self.undefined)))}; --also names a further file"
        )
        self._context.warnings.append(first.scope.place(first.element).says(message))
        known = [one.name for one in self.all if one.kind in EVENTS]
        for one in list(self.undefined.values())[:_MAX_SUGGESTIONS]:
            if guess := nearest(one.name, known):
                message = f"{one.name!r} counts as an event of its own; did you mean {guess!r}?"
                self._context.warnings.append(one.scope.place(one.element).says(message))

    def _add_file(self, scope: Container) -> None:
        """Adds the definitions of a file, unless it was added before."""
        if scope.file.resolve() not in self._files:
            self._files.add(scope.file.resolve())
            with self._context.about(scope.file):
                text = self._context.text(scope.file)
                root = xml_text.parse(text, "opsa-mef", "an Open-PSA model", "open-psa")
            xml_text.trim_attributes(root)
            scope = scope._replace(is_xfta=name_of(root) == "open-psa")
            self.name = self.name or root.get("name")
            pending = [(iter(content(root)), scope)]
            while pending:
                if (element := next(pending[-1][0], None)) is None:
                    pending.pop()
                else:
                    pending += self._add(element, pending[-1][1])

    def _add(self, element: Element, scope: Container) -> Iterator[tuple[Iterator[Element], Container]]:
        """Adds one element, and yields the elements within it that are still to be added."""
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

    def _define(self, kind: str, element: Element, scope: Container) -> Definition:
        """Registers a definition under its name and under its whole path."""
        own, space = scope.attribute(element, "name"), kind == "parameter"
        path = ".".join((*scope.path, own))
        definition = Definition(kind, path if scope.is_private else own, element, scope)
        first = self._by_name.get((space, definition.name)) or self._by_path.get((space, path))
        if first is not None:
            self._allow_redefinition(first, definition)
        self._by_name[space, definition.name] = self._by_path[space, path] = definition
        return definition

    def _allow_redefinition(self, first: Definition, last: Definition) -> None:
        """Warns that a second definition replaces the first, as the format prescribes.

        It is refused if the two can hardly mean the same thing.
        """
        where = f"{first.scope.file.name}:{line_of(first.element)}"
        twice = f"{last.name!r} is defined twice, first at {where}"
        are_definitions = all(name_of(one.element).startswith("define-") for one in (first, last))
        if (first.kind, first.name) != (last.kind, last.name) or not are_definitions:
            raise last.scope.refusal(last.element, twice)
        if last.kind == "gate" and first.scope.path != last.scope.path:
            advice = 'if each fault tree or component means its own gate, give them role="private"'
            raise last.scope.refusal(last.element, f"{twice}; {advice}")
        self._context.warnings.append(
            last.scope.place(last.element).says(f"{twice}; only this last definition counts")
        )

    def _included(self, element: Element, scope: Container) -> Path:
        """Returns the file that an <include> names."""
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
