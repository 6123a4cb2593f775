"""Unfolds classes and blocks into one list of elements with flat names, and applies overrides."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.sources import SourceError, Sources
from fpsearch.errors import InputError
from fpsearch.model.names import listing, nearest, unknown

MAX_DEPTH, MAX_CLAUSES = 100, 2_000_000

BASIC_TYPES = ("Boolean", "Integer", "Real", "Symbol")

_VARIABLE_KEYS = ("init", "reset", "minimum", "maximum")
_EVENT_KEYS = ("delay", "expectation", "hidden", "policy", "priority", "repair", "protection_cost")
_KEYS_BY_KIND = {"event": _EVENT_KEYS, "variable": _VARIABLE_KEYS}


class NameScope(NamedTuple):
    """The context in which the names of a clause are resolved.

    `prefix` is the flat name of the instance and a dot, or empty at the top. `owner` is the enclosing scope.
    """

    prefix: str = ""
    owner: NameScope | None = None
    package: str = ""


Setting = tuple[s.Term, NameScope]
"""The value of an attribute, and the scope in which to read it."""


@dataclass(slots=True)
class FlatElement:
    """A variable, parameter, observer or event under its flat name.

    `settings` holds its attributes. A parameter or an observer has its value there, under `value`.
    """

    kind: str
    name: str
    at: int
    type: s.Name | None
    scope: NameScope
    settings: dict[str, Setting] = field(default_factory=dict)
    role: str | None = None


class _Instance(NamedTuple):
    """The classes and overrides that an instance was made from, which its clones are made from too."""

    classes: list[s.Class]
    overrides: list[tuple[s.Attributes, NameScope]]


class Instances:
    """Unfolds the main class, and holds its elements by flat name.

    `values` has the variables, parameters and observers. `behaviour` has the transitions, synchronisations
    and assertions, each with its scope.
    """

    def __init__(self, library: s.Library, sources: Sources, main: s.Class | None) -> None:
        self.values: dict[str, FlatElement] = {}
        self.events: dict[str, FlatElement] = {}
        self.behaviour: list[tuple[s.Guarded | s.Synchronised | s.Instruction, NameScope]] = []
        self._library, self._sources = library, sources
        self._instances: dict[str, _Instance] = {}
        self._aliases: dict[str, tuple[s.Name, NameScope]] = {}
        self._overrides: list[tuple[str, s.Attributes, NameScope]] = []  # inner ones first
        self._open: list[s.Class] = []
        self._clauses = 0
        self._sizes: dict[str, int] = {}
        if main is not None:
            self._unfold(main, NameScope(), main.name.at)
        for path, scope in self._aliases.values():
            with sources:
                self.flat(path, scope, self._instances, "block or instance")
        for prefix, attributes, scope in self._overrides:
            given: set[str] = set()
            for name, value in attributes:
                with sources:
                    if name.text in given and not name.text.endswith(".hidden"):
                        raise SourceError(name.at, f"{name.text!r} is given twice")
                    given.add(name.text)
                    self._override(name, NameScope(prefix, scope), (value, scope))

    def record(self, name: s.Term, scope: NameScope) -> tuple[str, s.Class] | None:
        """Returns the flat name and the class of the record that a term names, or None if it names none."""
        flat = self.look_up(name.text, scope, self._instances) if isinstance(name, s.Name) else None
        kind = None if flat is None else self._instances[flat].classes[0]
        return (flat, kind) if flat is not None and kind is not None and kind.kind == "record" else None

    def flat(self, name: s.Name, scope: NameScope, known: Collection[str], kind: str) -> str:
        """Returns the flat name that a name means among the `known` ones, and refuses an unknown name."""
        if (found := self.look_up(name.text, scope, known)) is None:
            raise SourceError(name.at, unknown(kind, name.text, self.visible(scope, known)))
        return found

    def visible(self, scope: NameScope, known: Collection[str]) -> list[str]:
        """Returns the known names within a scope, relative to it."""
        return [name[len(scope.prefix) :] for name in known if name.startswith(scope.prefix)]

    def look_up(self, path: str, scope: NameScope, known: Collection[str], detours: int = 0) -> str | None:
        """Returns the flat name that a path means among the `known` ones, or None.

        It follows `main`, `owner` and the aliases of `embeds`. `detours` counts such steps, to stop a cycle.
        """
        if (flat := scope.prefix + path) in known:
            return flat
        head, _, rest = path.partition(".")
        if head == "main" and rest and (scope.prefix or detours < MAX_DEPTH):
            return self.look_up(rest, NameScope(), known, detours + 1)
        if head == "owner" and rest and scope.owner is not None:
            return self.look_up(rest, scope.owner, known, detours)
        for end in _ends(flat) if self._aliases and detours < MAX_DEPTH else ():
            if (alias := self._aliases.get(flat[:end])) is not None:
                return self.look_up(alias[0].text + flat[end:], alias[1], known, detours + 1)
        return None

    def _unfold(self, definition: s.Class, scope: NameScope, at: int) -> None:
        """Adds the clauses of a class to the instance that `scope` stands for."""
        is_named = self._library.classes.get(definition.name.text) is definition
        foreseen = self._clauses + (
            self._size(definition.name.text) if is_named else len(definition.body) + 1
        )
        self._clauses += len(definition.body) + 1
        if any(definition is other for other in self._open):
            names = [one.name.text for one in (*self._open, definition)]
            raise SourceError(
                at, f"a {definition.kind} cannot hold itself: {' > '.join(names[names.index(names[-1]) :])}"
            )
        if len(self._open) >= MAX_DEPTH or foreseen > MAX_CLAUSES:
            limit = f"{MAX_CLAUSES:,} clauses" if foreseen > MAX_CLAUSES else f"{MAX_DEPTH} levels"
            raise InputError(
                self._sources.says(at, f"the model unfolds to more than the limit of {limit}", True)
            )
        if is_named:
            scope = scope._replace(package=definition.name.text.rpartition(".")[0])
        self._open.append(definition)
        for clause in definition.body:
            with self._sources:
                if not (definition.kind == "record" and isinstance(clause, s.Assign)):
                    self._add(clause, scope)
        self._open.pop()
        if own := tuple(pair for c in definition.body if isinstance(c, s.Override) for pair in c.attributes):
            self._overrides.append((scope.prefix, own, scope))

    def _size(self, name: str, depth: int = 0) -> int:
        """Returns a lower bound on the clauses that a class unfolds to, to refuse a huge model early."""
        if name not in self._sizes and depth < MAX_DEPTH:
            library, package, self._sizes[name] = self._library, name.rpartition(".")[0], 0
            body = library.classes[name].body
            kinds = (clause[0].text for clause in body if isinstance(clause, s.Declare | s.Extends))
            parts = (
                s.find(kind, package, library.classes)
                for kind in kinds
                if kind not in BASIC_TYPES and not s.find(kind, package, library.domains)
            )
            self._sizes[name] = len(body) + 1 + sum(self._size(part, depth + 1) for part in parts if part)
        return self._sizes.get(name, 0)

    def _add(self, clause: s.Clause, scope: NameScope) -> None:
        """Adds one clause to the instance that `scope` stands for."""
        match clause:
            case s.Declare(kind, name, attributes, role):
                if kind.text in BASIC_TYPES or s.find(kind.text, scope.package, self._library.domains):
                    self._declare("variable", name, kind, scope, attributes).role = role
                else:
                    self._instantiate(
                        name, [self._class(kind, scope)], [(() if role else attributes, scope)], scope
                    )
                    if role == "state":
                        for flat in self.visible(
                            NameScope(prefix := f"{scope.prefix}{name.text}."), self.values
                        ):
                            self.values[prefix + flat].role = role
            case s.Define(kind, declared, name, value):
                self._declare(kind, name, declared, scope, ()).settings["value"] = value, scope
            case s.DeclareEvent(name, attributes):
                self._declare("event", name, None, scope, attributes)
            case s.Extends(base, attributes):
                self._unfold(self._class(base, scope), scope, base.at)
                self._overrides.append((scope.prefix, attributes, scope))
            case s.Embeds(path, name):
                self._aliases[self._unused(name, scope, self.values)] = path, scope
            case s.Clones(path, name, attributes):
                if (original := self.look_up(path.text, scope, self._instances)) is None:
                    classes, overrides = _Instance([self._class(path, scope, "block declared above")], [])
                else:
                    classes, overrides = self._instances[original]
                self._instantiate(name, [*classes], [*overrides, (attributes, scope)], scope)
            case s.Class(_, name, _):
                if (opened := self._instances.get(flat := scope.prefix + name.text)) is None:
                    self._instantiate(name, [clause], [], scope)
                else:
                    opened.classes.append(clause)
                    self._unfold(clause, NameScope(f"{flat}.", scope, scope.package), name.at)
            case s.Override():
                pass
            case _:
                self.behaviour.append((clause, scope))

    def _class(self, name: s.Name, scope: NameScope, kind: str = "type") -> s.Class:
        """Returns the class that a name means in this scope."""
        library = self._library
        if (full := s.find(name.text, scope.package, library.classes)) is None:
            raise SourceError(
                name.at, unknown(kind, name.text, [*library.classes, *library.domains, *BASIC_TYPES])
            )
        return library.classes[full]

    def _instantiate(
        self,
        name: s.Name,
        classes: list[s.Class],
        overrides: list[tuple[s.Attributes, NameScope]],
        scope: NameScope,
    ) -> None:
        """Creates an instance from its classes, and queues its overrides."""
        flat = self._unused(name, scope, self.values)
        self._instances[flat] = _Instance(classes, overrides)
        for definition in [*classes]:
            self._unfold(definition, NameScope(f"{flat}.", scope, scope.package), name.at)
        self._overrides += [(f"{flat}.", *override) for override in overrides if override[0]]

    def _unused(self, name: s.Name, scope: NameScope, elements: dict[str, FlatElement]) -> str:
        """Returns the flat name for a new declaration, and refuses a name that is declared already."""
        flat = scope.prefix + name.text
        if flat in elements or (
            elements is self.values and (flat in self._instances or flat in self._aliases)
        ):
            raise SourceError(name.at, f"{name.text!r} is declared twice")
        return flat

    def _declare(
        self, kind: str, name: s.Name, declared: s.Name | None, scope: NameScope, given: s.Attributes
    ) -> FlatElement:
        """Adds a variable, parameter, observer or event with the attributes of its declaration."""
        elements = self.events if kind == "event" else self.values
        flat = self._unused(name, scope, elements)
        elements[flat] = element = FlatElement(kind, flat, name.at, declared, scope)
        for key, value in given:
            if key.text in element.settings:
                raise SourceError(key.at, f"{key.text!r} is given twice")
            self._set(element, key.text, key.at, (value, scope))
        return element

    def _override(self, name: s.Name, inner: NameScope, setting: Setting) -> None:
        """Applies an override, which names a parameter or an attribute such as `failure.delay`."""
        path, _, key = name.text.rpartition(".")
        if (flat := self.look_up(name.text, inner, self.values)) and self.values[flat].kind == "parameter":
            self.values[flat].settings["value"] = setting
        elif flat:
            raise SourceError(
                name.at, f"{name.text!r} is no parameter; a variable is set by {name.text}.init or .reset"
            )
        elif not path:
            parameters = [flat for flat, element in self.values.items() if element.kind == "parameter"]
            self.flat(name, inner, parameters, "parameter")
        else:
            elements, kind = (self.values, "variable") if key in _VARIABLE_KEYS else (self.events, "event")
            if key not in (*_VARIABLE_KEYS, *_EVENT_KEYS) and not self.look_up(path, inner, elements):
                self.flat(name, inner, self.values, "parameter")
            self._set(
                elements[self.flat(s.Name(path, name.at), inner, elements, kind)], key, name.at, setting
            )

    def _set(self, element: FlatElement, key: str, at: int, setting: Setting) -> None:
        """Sets an attribute of an element, and refuses an attribute that such an element cannot have."""
        keys = _KEYS_BY_KIND.get(element.kind, ())
        is_known = key in keys or (key == "direction" and element.kind == "variable")
        if not (is_known or (element.kind == "event" and is_free_attribute(key))):
            raise SourceError(at, unknown("attribute", key, keys))
        element.settings[key] = setting


def is_free_attribute(key: str) -> bool:
    """Says whether an event may carry this key as the user's own data, such as a zone.

    A built-in attribute is not free, and neither is a key that looks like a misspelling of one.
    """
    return key not in (*_VARIABLE_KEYS, *_EVENT_KEYS) and not nearest(key, _EVENT_KEYS, 0.7, False)


def _ends(flat: str) -> Iterator[int]:
    """Yields the position at which each part of a dotted name ends."""
    yield from (position for position, letter in enumerate(flat) if letter == ".")
    yield len(flat)


def main_of(library: s.Library, wanted: str | None) -> s.Class:
    """Returns the class that is the model, which is the wanted one if the user named it.

    The default is the last node in Data-Flow. In AltaRica 3.0 it is the one block or class that no other
    uses.
    """
    classes = {name: one for name, one in library.classes.items() if one.kind != "record"}
    if not classes:
        raise InputError("the model has no block, class or node")
    if wanted is not None:
        if wanted not in classes:
            raise InputError(f"--main: {unknown('block, class or node', wanted, classes)}")
        return classes[wanted]
    if library.is_data_flow:
        return [*classes.values()][-1]
    used = {name.rpartition(".")[2] for one in classes.values() for name in _uses(one)}
    tops = [one for name, one in classes.items() if name.rpartition(".")[2] not in used]
    tops = [one for one in tops if one.kind == "block"] or tops or [[*classes.values()][-1]]
    if tops[1:]:
        raise InputError(
            f"say which is the model, with --main: {listing([repr(one.name.text) for one in tops])}"
        )
    return tops[0]


def _uses(definition: s.Class) -> Iterator[str]:
    """Yields the names of the types that a class instantiates, extends or clones."""
    for clause in definition.body:
        if isinstance(clause, s.Declare | s.Extends | s.Clones):
            yield clause[0].text
        elif isinstance(clause, s.Class):
            yield from _uses(clause)
