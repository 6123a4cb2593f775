"""Translates SimfiaNeo's brick classes and domains into the syntax tree of AltaRica Data-Flow nodes."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.altarica.flattening.instances import BASIC_TYPES
from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.data_flow import synchronisation
from fpsearch.formats.simfia import event_laws
from fpsearch.formats.simfia.project import Project, built_in, kind_of
from fpsearch.formats.xml_text import Element

FIELDS = "ownedInConnectors", "ownedOutConnectors"
PARTS = (
    *("ownedSubInstances", "ownedConnectorInstances", "ownedEventInstances"),
    *("ownedStateVariableInstances", "ownedLocalVariableInstances"),
)

_BASIC = {"BooleanDomain": "Boolean", "IntegerDomain": "Integer", "FloatDomain": "Real"}
_NOMINAL_FAILED = "_TIwnieiaEeacdt7aPZQgYg"
_SIGNS = {None: ",", "CCFSynchronization": "?"}

Overrides = dict[str, tuple[s.Name, s.Term]]


class Bricks:
    """Translates the brick classes that the model uses, and adds them to the project's library."""

    def __init__(self, project: Project) -> None:
        self._project, self._sources, self._library = project, project.sources, project.library
        self._domains: dict[object, str] = {}
        self._wanted: dict[Element, s.Name] = {}
        self._readers = {
            "ownedConnectors": self._connector,
            "ownedLocalVariables": self._connector,
            "ownedStateVariables": self._state,
            "ownedSubBricks": self._instance,
            "ownedEvents": self._event,
            "ownedTransitions": self._transition,
            "ownedBuckets": self._bucket,
            "ownedConnectorLinks": self._link,
            "ownedSynchronizations": self._synchronisation,
        }

    def add(self, top: Element) -> s.Name:
        """Adds the class of the top brick and all classes below it, and returns the name of the top class."""
        name = self._class_name(top)
        while pending := [one for one, own in self._wanted.items() if own.text not in self._library.classes]:
            for brick in pending:
                body: list[s.Clause] = []
                with self._sources:
                    self._project.require_known(brick, self._readers)
                for part in (part for tag in self._readers for part in brick.iterchildren(tag)):
                    with self._sources:
                        body += self._readers[part.tag](part)
                self._library.classes[self._wanted[brick].text] = s.Class(
                    "node", self._wanted[brick], tuple(body)
                )
        return name

    def redefinitions(self, instance: Element, within: Element) -> Overrides:
        """Returns the laws and initial values that an instance, or any instance below it, overrides."""
        project, found = self._project, Overrides()
        for part in instance.iter(instance.tag, *PARTS):
            with self._sources:
                known = *PARTS, "ownedRedefinedProbaLaw", "initialValue"
                project.require_known(
                    part, (*known, "ownedInConnectorInstances", "ownedOutConnectorInstances")
                )
                found |= self.redefinition(part, part, within)
        return found

    def redefinition(self, giver: Element, part: Element, within: Element) -> Overrides:
        """Returns the law or initial value that the element `giver` sets for the event or variable `part`.

        Each override is keyed by a dotted path, relative to `within`, that ends in an attribute such as
        `init`.
        """
        project, given = self._project, dict[str, s.Term]()
        for law in giver.iterchildren("ownedRedefinedProbaLaw"):
            given |= event_laws.settings(project, law, event_laws.is_in_bucket(project.declaration(part)))
        for value in giver.iterchildren("initialValue"):
            given["init"] = project.expression(value)
        if not given:
            return {}
        path = project.path(part, within)
        return {
            f"{path.text}.{key}": (s.Name(f"{path.text}.{key}", path.at), term) for key, term in given.items()
        }

    def _class_name(self, instance: Element) -> s.Name:
        """Returns the unique name of an instance's class, and queues the class for translation."""
        if (brick := self._project.class_of(instance)) not in self._wanted:
            name = self._project.name(brick)
            self._wanted[brick] = name._replace(text=f"{name.text.replace('.', ' ')} #{len(self._wanted)}")
        return self._wanted[brick]

    def _type(self, variable: Element) -> s.Name:
        """Returns the name of a variable's type.

        A field of a connector may keep a stale domain, so the domain in the structure's definition counts.
        """
        project = self._project
        variable = next(iter(project.references(variable, "field")), variable)
        outside = variable.find("domain")
        if outside is not None and kind_of(outside) in _BASIC:
            return s.Name(_BASIC[kind_of(outside)], project.at(variable))
        if outside is not None and built_in(outside) == _NOMINAL_FAILED:
            return self._domain(
                _NOMINAL_FAILED, s.Name("nominal_failed", project.at(variable)), ["nominal", "failed"]
            )
        if kind_of(domain := project.reference(variable, "domain")) != "EnumDomain":
            raise project.problem(variable, f"a domain of the type {kind_of(domain)!r} is not supported here")
        symbols = [project.name(one).text for one in domain.iterchildren("ownedLiteral")]
        return self._domain(domain, project.name(domain), symbols)

    def _domain(self, key: object, name: s.Name, symbols: list[str]) -> s.Name:
        """Adds an enumerated domain to the library, once for each key, and returns its unique name."""
        if key not in self._domains:
            text = name.text
            while text in self._library.domains or text in BASIC_TYPES:
                text += "_"
            self._domains[key], self._library.domains[text] = text, s.Domain(name, tuple(symbols))
        return name._replace(text=self._domains[key])

    def _leaves(self, connector: Element) -> list[Element]:
        """Returns the innermost fields of a connector, or the connector itself if it has no fields."""
        return [
            one for one in connector.iter(connector.tag, *FIELDS) if not any(c.tag in FIELDS for c in one)
        ]

    def _connector(self, connector: Element) -> Iterator[s.Clause]:
        """Yields a flow and its assertion for each field of a connector.

        A link to the field wins over an assertion, which a brick may keep from before it had parts.
        """
        project, brick = self._project, connector.getparent()
        targets = {link.get("target") for link in brick.iterchildren("ownedConnectorLinks")}
        for leaf in self._leaves(connector):
            project.require_known(leaf, ("domain", "assertion"))
            if leaf is not connector and leaf.tag != f"owned{kind_of(connector)}s":
                raise project.problem(leaf, "a field that runs against its connector is not supported")
            yield s.Declare(self._type(leaf), name := project.path(leaf, brick), (), "flow")
            if targets.isdisjoint(one.get("id") for one in (leaf, *leaf.iterancestors())):
                yield from (s.Assign(name, project.expression(one)) for one in leaf.iterchildren("assertion"))

    def _state(self, state: Element) -> Iterator[s.Clause]:
        """Yields the declaration of a state variable, with its initial value."""
        project = self._project
        project.require_known(state, ("domain", "initialValue"))
        name = project.name(state)
        initial = (
            (s.Name("init", name.at), project.expression(one)) for one in state.iterchildren("initialValue")
        )
        yield s.Declare(self._type(state), name, tuple(initial), "state")

    def _event(self, event: Element, keys: tuple[str, ...] = ()) -> Iterator[s.Clause]:
        """Yields the declaration of an event.

        Warns of XML attributes other than `keys`, which are skipped.
        """
        project, name = self._project, self._project.name(event)
        project.require_known(event, ("ownedProbaLaw",))
        for key in project.other_keys(event, ("category", *keys)):
            self._sources.warnings[name.at] = f"the {key!r} of the event {name.text!r} is skipped"
        given: dict[str, s.Term] = {}
        for law in event.iterchildren("ownedProbaLaw"):
            given |= event_laws.settings(project, law, event_laws.is_in_bucket(event))
        if event.get("category"):
            given["category"] = s.Literal(event.get("category"), name.at)
        yield s.DeclareEvent(name, tuple((s.Name(key, name.at), term) for key, term in given.items()))

    def _transition(self, transition: Element) -> Iterator[s.Clause]:
        project, brick = self._project, transition.getparent()
        project.require_known(transition, ("guard", "effects"))
        action = tuple(
            s.Assign(
                project.path(project.reference(effect, "assignedVariable"), brick),
                project.expression(project.child(effect, "expression")),
            )
            for effect in transition.iterchildren("effects")
        )
        if not action and transition.get("effectsExpression", "").strip():
            raise project.problem(transition, "SimfiaNeo has not understood the effects of this transition")
        guard = project.expression(project.child(transition, "guard"))
        yield s.Guarded(project.path(project.reference(transition, "event"), brick), guard, action)

    def _bucket(self, bucket: Element) -> Iterator[s.Clause]:
        """Checks the references of a bucket, a set of competing events. It adds no clause of its own."""
        self._project.references(bucket, "events")
        yield from ()

    def _instance(self, instance: Element) -> Iterator[s.Clause]:
        """Yields the declaration of a brick within a brick, and the values that it overrides."""
        yield s.Declare(self._class_name(instance), self._project.name(instance))
        yield s.Override(tuple(self.redefinitions(instance, instance.getparent()).values()))

    def _link(self, link: Element) -> Iterator[s.Clause]:
        """Returns an assignment for each field that a link carries from its source to its target."""
        project, ends = self._project, []
        for end in (project.reference(link, key) for key in ("target", "source")):
            path, declared = project.path(end, link.getparent()), project.declaration(end)
            fields = (project.path(leaf, declared).text for leaf in self._leaves(declared))
            at = project.at(link, path.text)
            ends.append({field: s.Name(f"{path.text}.{field}".rstrip("."), at) for field in fields})
        if ends[0].keys() != ends[1].keys():
            raise project.problem(link, "the ends of this link have different fields")
        return (s.Assign(target, ends[1][field]) for field, target in ends[0].items())

    def _synchronisation(self, event: Element) -> Iterator[s.Clause]:
        """Yields the event of a synchronisation, and the clauses that join its members to it."""
        project = self._project
        if event.get("type") not in _SIGNS:
            raise project.problem(
                event, f"a synchronisation of the type {event.get('type')!r} is not supported"
            )
        members = [
            project.path(one, event.getparent()) for one in project.references(event, "synchronizedEvents")
        ]
        if not members:
            raise project.problem(event, "this synchronisation has no events")
        yield from self._event(event, ("type", "synchronizedEvents"))
        yield from synchronisation(project.name(event), members, _SIGNS[event.get("type")])
