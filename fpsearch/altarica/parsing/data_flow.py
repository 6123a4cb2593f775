"""Parses AltaRica Data-Flow, as Cecilia and SimfiaNeo write it."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.altarica.parsing import keyword_case, labri
from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.parser import END, WORDS, Parser
from fpsearch.altarica.parsing.sources import SourceError
from fpsearch.errors import InputError

ENDS = {"node": "edon", "link": "knil", "func": "cnuf"}

_DEFINITIONS = (*ENDS, "domain", "const")
_SECTIONS = ("flow", "state", "sub", "event", "init", "trans", "assert", "sync", "extern", "inverse")
_TYPES = {"bool": "Boolean", "int": "Integer", "integer": "Integer", "float": "Real", "real": "Real"}
_EXTERN = {"law": "delay", "priority": "priority", "weight": "expectation", "expectation": "expectation"}
_ARC = f"an assertion defines a flow, as in `out = ...`; constraints belong to {labri.DIALECT}"


def is_data_flow(words: list[str]) -> bool:
    """Says whether a file's first definition is one of Data-Flow, or of LaBRI's similar dialect."""
    first = words[0].lower()
    return first in (*ENDS, "const", *labri.DEFINITIONS) or (first == "domain" and words[2] == "=")


class DataFlowParser(Parser):
    """Parses one file of Data-Flow into the library."""

    reserved = WORDS - {"switch", "default"} | {*ENDS.values()}

    def read(self) -> None:
        """Parses all definitions, and notes each problem in the sources."""
        self.library.is_data_flow = True
        self.words = keyword_case.respelt(self.words, self._names_so_far())
        earlier = dict(self.sources.problems)
        try:
            self._definitions()
        except InputError:  # there are too many problems to go on
            if not self._blame_dialect(earlier):
                raise
        else:
            self._blame_dialect(earlier)

    def _names_so_far(self) -> set[str]:
        """Returns the names that earlier files have defined."""
        library = self.library
        symbols = (symbol for domain in library.domains.values() for symbol in domain.symbols)
        return {*library.domains, *library.constants, *library.operators, *library.classes, *symbols}

    def _blame_dialect(self, earlier: dict[int, str]) -> bool:
        """If this file has problems and is in LaBRI's dialect, replaces them by one error that says so.

        Says whether it did. `earlier` has the problems of the files before this one, which are kept.
        """
        if self.sources.problems == earlier or not (sign := labri.first_sign(self.words, self._places)):
            return False
        self.sources.problems = {**earlier, sign.at: sign.message}
        return True

    def _definitions(self) -> None:
        """Parses definitions up to the end. After a problem, it goes on at the next definition."""
        while self.word != END:
            problems = len(self.sources.problems)
            self.recovering(self._definition, _DEFINITIONS)
            while len(self.sources.problems) > problems and self.word not in (END, *_DEFINITIONS):
                self.position += 1

    def _definition(self) -> None:
        """Parses one domain, const, func, node or link, and adds it to the library."""
        kind = self.take(*_DEFINITIONS) or self.fail("a node, domain or const")
        name, library = self.name(), self.library
        if kind == "domain":
            self.expect("=")
            self.define(library.domains, name, self._domain(name))
            self.expect(";")
        elif kind == "const":
            declared = self._type() if self.take(":") else None
            self.expect("=")
            self.define(library.constants, name, s.Define("parameter", declared, name, self.expression()))
            self.expect(";")
        elif kind == "func":
            self.define(library.operators, name, _operator(name, self._body(kind, name)))
        else:
            body = self._body(kind, name)
            self.define(library.classes, name, s.Class("record" if kind == "link" else kind, name, body))

    def _domain(self, name: s.Name) -> s.Domain:
        """Parses an enumeration `{a, b}` or a range `[low, high]`."""
        if self.word != "[":
            return s.Domain(name, tuple(dict.fromkeys(one.text for one in self.bracketed(self.name, "{}"))))
        if len(bounds := self.bracketed(self.expression, "[]")) != 2:
            raise SourceError(name.at, "a range has two bounds")
        return s.Domain(name, (), (bounds[0], bounds[1]))

    def _type(self) -> s.Name:
        """Parses a type. An enumeration or a range in place is added to the library under a made-up name."""
        if self.word not in ("{", "["):
            name = self.name()
            return name._replace(text=_TYPES.get(name.text, name.text))
        domain = self._domain(s.Name("", self.at))
        name = s.Name(
            "_".join(("one_of", *domain.symbols)) if domain.symbols else f"[{domain.name.at}]", self.at
        )
        self.library.domains.setdefault(name.text, domain._replace(name=name))
        return name

    def _body(self, kind: str, name: s.Name) -> tuple[s.Clause, ...]:
        """Parses the sections of a node, link or func, up to its closing keyword."""
        body: list[s.Clause] = []
        section = ""
        while not self.take(ENDS[kind]):
            is_keyword = self.words[self.position + 1] not in (":", "=", ":=", ",", ".", ";", "!=", "^")
            if self.word == END or (self.word in _DEFINITIONS and is_keyword):
                self.sources.note(SourceError(name.at, f"the {kind} {name.text!r} has no {ENDS[kind]!r}"))
                break
            if self.word in _SECTIONS and is_keyword:
                section = self.expect(self.word)
            else:
                self.recovering(lambda: body.extend(self._entry(section)), (*_SECTIONS, ENDS[kind]))  # noqa: B023
        self.take(";")
        return _connections(body) if kind == "link" else tuple(body)

    def _entry(self, section: str) -> Iterator[s.Clause]:
        """Parses one entry of a section, with its semicolon."""
        if section in ("flow", "state", "sub"):
            for declarations in self.listed(lambda: self._declarations(section)):
                yield from declarations
        elif section == "event":
            yield from map(s.DeclareEvent, self.listed(self.name))
        elif section in ("init", "inverse"):
            for name, value in self.listed(
                self._initial if section == "init" else lambda: (self.name(), None)
            ):
                yield s.Override(((s.Name(f"{name.text}.{section}", name.at), value or name),))
        elif section == "trans":
            yield from self._transitions()
        elif section == "assert":
            for instructions in self.listed(self._assertion):
                yield from instructions
        elif section == "sync":
            for clauses in self.listed(lambda: list(self._synchronisation())):
                yield from clauses
        elif section == "extern":
            yield from self._extern()
        else:
            self.fail("a section such as 'flow' or 'state'")
        if self.word not in (*_SECTIONS, *ENDS.values()):
            self.expect(";")

    def _declarations(self, section: str) -> list[s.Declare]:
        """Parses `a, b : type`, with an optional direction and further tags after another colon."""
        names = self.listed(self.name)
        self.expect(":")
        kind = self._type()
        attributes = []
        if self.take(":"):
            tag = self.name()
            attributes.append((s.Name("direction", tag.at), s.Literal(tag.text.lower(), tag.at)))
            while self.word == "," and not self._declaration_follows():
                self.position += 1
                self.name()
        if section == "sub":
            return [s.Declare(kind, name, (), None) for name in names]
        return [s.Declare(kind, name, tuple(attributes), section) for name in names]

    def _declaration_follows(self) -> bool:
        """Says whether this comma is followed by names and a colon, and not by further tags."""
        position = self.position
        while self.words[position] == ",":
            position += 2
        return self.words[position] == ":"

    def _initial(self) -> tuple[s.Name, s.Term | None]:
        assignment = self._assignment()
        return assignment.target, assignment.value

    def _assignment(self) -> s.Assign:
        name = self.name()
        self.expect(":=")
        return s.Assign(name, self.expression())

    def _transitions(self) -> Iterator[s.Guarded]:
        """Parses `guard |- events -> assignments`, where one guard may have several such branches."""
        guard = self.expression()
        self.expect("|-")
        while True:
            events = self.listed(self.name)
            self.expect("->")
            action = () if self.word in (";", "|-") else tuple(self.listed(self._assignment))
            yield from (s.Guarded(event, guard, action) for event in events)
            if not self.take("|-"):
                return

    def _assertion(self) -> tuple[s.Instruction, ...]:
        """Parses an equation, an `if`, or a bracketed group of assertions."""
        at = self.at
        self.nest()
        if closing := {"(": ")", "{": "}"}.get(self.word):
            self.position += 1
            found = self._assertion()
            while self.take(",", ";") and self.word != closing:
                found += self._assertion()
            if not self.take(closing) or self.word in ("=>", "and", "or", "&", "|", "="):
                raise SourceError(at, _ARC)
        elif self.take("if"):
            condition = self.expression()
            self.expect("then")
            cases = [(condition, self._assertion())]
            if self.take("else"):
                cases.append((s.Literal(True, at), self._assertion()))
            found = (s.IfThenElse(tuple(cases)),)
        else:
            if not self.is_name(self.word):
                raise SourceError(at, _ARC)
            name = self.name()
            if not self.take("=", ":="):
                raise SourceError(at, _ARC)
            found = (s.Assign(name, self.expression()),)
        self.depth -= 1
        return found

    def _synchronisation(self) -> Iterator[s.Clause]:
        """Parses `<event, a, b>`, in which the separator gives the kind of synchronisation."""
        self.expect("<")
        event, sign = self.name(), self.word
        members = []
        separators = [sign] if sign in (",", "|", "?") else [",", "|", "?"]
        while self.expect(*separators, ">") != ">":
            members.append(self.name())
        yield from synchronisation(event, members, sign)

    def _extern(self) -> Iterator[s.Clause]:
        """Parses an extern clause: an observer, a parameter or an attribute of events. Others are skipped."""
        at, keyword = self.at, self.name().text.lower()
        if keyword in ("predicate", "property", "parameter"):
            name = self.name()
            self.expect("=")
            if keyword == "parameter":
                yield s.Define(keyword, None, name, self.expression())
                return
            self.expect("<")
            self.expect("term")
            self.expect("(")
            yield s.Define("observer", None, name, self.expression())
            self.expect(")")
            self.expect(">")
        elif keyword in _EXTERN or (keyword == "attribute" and self.words[self.position + 3] == "event"):
            key = self.name().text if keyword == "attribute" else _EXTERN[keyword]
            events, value = self._events_and_sign(), self.expression()
            yield s.Override(tuple((s.Name(f"{event.text}.{key}", event.at), value) for event in events))
        else:
            self.sources.warnings[at] = f"the extern clause {keyword!r} is skipped"
            while self.word not in (";", END, "edon"):
                self.position += 1

    def _events_and_sign(self) -> list[s.Name]:
        """Parses the `<event name>` items that an extern clause applies to, and the `=` after them."""
        events: list[s.Name] = []
        while self.take("(", "{", ",") or not events or self.word == "<":
            if self.word not in ("(", "{"):
                self.expect("<")
                self.expect("event")
                events.append(self.name())
                if self.expect(">", ">=") == ">=":
                    return events
        while self.take(")", "}"):
            pass
        self.expect("=")
        return events


def synchronisation(event: s.Name, members: list[s.Name], sign: str) -> Iterator[s.Clause]:
    """Yields the clauses of a synchronisation, whose kind `sign` gives.

    A comma makes a strong synchronisation, a bar a broadcast, and a question mark a common cause. Only the
    members of a common cause can still fire alone.
    """
    joined = tuple(member if sign == "," else s.Apply("?", (member,), member.at) for member in members)
    yield s.Synchronised(event, s.Apply("&", joined, event.at), joins=True)
    if sign != "?":
        yield s.Override(tuple((s.Name(f"{m.text}.hidden", m.at), s.Literal(True, m.at)) for m in members))


def _operator(name: s.Name, body: tuple[s.Clause, ...]) -> s.OperatorDefinition:
    """Turns a func into an operator. Its one assertion defines the result, and its other flows are inputs."""
    flows = [clause for clause in body if isinstance(clause, s.Declare)]
    others = [clause for clause in body if not isinstance(clause, s.Declare)]
    if len(others) != 1 or not isinstance(result := others[0], s.Assign):
        raise SourceError(name.at, "a func has only flows, and one assertion, which defines its result")
    if not (types := [flow.type for flow in flows if flow.name.text == result.target.text]):
        raise SourceError(result.target.at, "the result of a func is one of its flows")
    inputs = tuple((flow.type, flow.name) for flow in flows if flow.name.text != result.target.text)
    return s.OperatorDefinition(name, types[0], inputs, result.value)


def _connections(body: list[s.Clause]) -> tuple[s.Clause, ...]:
    """Returns the fields of a link, and the assignments that connect two flows of its type.

    Unless the link has assertions of its own, a field runs from `out` to `in`, and an inverse field back.
    """
    fields = [clause for clause in body if isinstance(clause, s.Declare)]
    inverse = {name.text: name for c in body if isinstance(c, s.Override) for name, _ in c.attributes}
    assertions = [clause for clause in body if isinstance(clause, s.Assign)]
    plain = []
    for name in (field.name for field in fields):
        ends = [s.Name(f"{end}.{name.text}", name.at) for end in ("in", "out")]
        target, source = ends[::-1] if inverse.pop(f"{name.text}.inverse", None) else ends
        plain.append(s.Assign(target, source))
    for name in inverse.values():
        raise SourceError(name.at, "this is no field of the link")
    return (*fields, *(assertions or plain))
