"""Parses AltaRica 3.0."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.parser import END, WORDS, Parser, unquoted
from fpsearch.altarica.parsing.sources import SourceError

_SECTIONS = ("transition", "assertion", "event", "parameter", "observer")
_CLAUSES = (*_SECTIONS, "block", "extends", "embeds", "clones", "hide", "end")
_DEFINITIONS = ("class", "block", "domain", "record", "operator", "function", "package", "include")

RESERVED = WORDS | {*_CLAUSES, "class", "domain", "skip"}


class Version3Parser(Parser):
    """Parses one file of AltaRica 3.0 into the library."""

    reserved = RESERVED
    spellings = {}  # noqa: RUF012

    def read(self) -> None:
        """Parses all definitions, and notes each problem in the sources."""
        while self.word != END:
            self._top(package="")

    def _top(self, package: str) -> None:
        """Parses one definition. After a problem, it skips to the next definition."""
        problems = len(self.sources.problems)
        self.recovering(lambda: self._definition(package), _DEFINITIONS)
        while len(self.sources.problems) > problems and self.word not in (END, *_DEFINITIONS):
            self.position += 1

    def _definition(self, package: str) -> None:
        """Parses one top-level definition, and adds it to the library within this package."""
        kind = self.take(*_DEFINITIONS) or self.fail("a class, block, domain or operator")
        library = self.library

        def full_name() -> s.Name:
            name = self.name()
            return name._replace(text=package + name.text)

        if kind == "include":
            if self.word[:1] != '"':
                self.fail("a file's name in double quotes")
            library.includes.append(s.Name(unquoted(self.word), self.at))
            self.position += 1
        elif kind == "domain":
            name, symbols = full_name(), self.bracketed(self.name, "{}")
            self.define(library.domains, name, s.Domain(name, tuple(dict.fromkeys(n.text for n in symbols))))
        elif kind in ("operator", "function"):
            result, name = self.name(), full_name()
            parameters = self.bracketed(lambda: (self.name(), self.name()))
            self.define(
                library.operators,
                name,
                s.OperatorDefinition(name, result, tuple(parameters), self.expression()),
            )
            self.take(";")
            self.expect("end")
        elif kind == "package":
            self.nest()
            inner = f"{full_name().text}."
            while self.word not in (END, "end"):
                self._top(inner)
            self.expect("end")
            self.depth -= 1
        else:
            name = full_name()
            self.define(library.classes, name, s.Class(kind, name, self._body(kind, name)))
        self.take(";")

    def _body(self, kind: str, name: s.Name) -> tuple[s.Clause, ...]:
        """Parses the clauses of a class, block or record, up to its `end`."""
        self.nest()
        body: list[s.Clause] = []
        section = ""
        while not self.take("end"):
            if self.word in (END, "class", "domain"):
                self.sources.note(SourceError(name.at, f"the {kind} {name.text!r} has no 'end'"))
                break
            if self.word in _SECTIONS or (
                self.word == "variable" and self.is_name(self.words[self.position + 2])
            ):
                section = self.expect(self.word)
            else:
                self.recovering(lambda: body.extend(self._clause(section)), _CLAUSES)  # noqa: B023
        self.depth -= 1
        return tuple(body)

    def _clause(self, section: str) -> Iterator[s.Clause]:
        """Parses one clause. `section` is the last keyword, such as `event` or `assertion`, before it."""
        if self.take("block"):
            name = self.name()
            yield s.Class("block", name, self._body("block", name))
            self.take(";")
            return
        if self.word in ("if", "switch", "{", "skip"):
            self._require(section == "assertion", "an instruction stands under 'assertion', or after '->'")
            yield from self._instruction()
            return
        start, keyword = self.position, self.take("extends", "embeds", "clones", "hide")
        first = self.name()
        if keyword:
            yield from self._structure(keyword, first)
        elif self.take(":"):
            yield self._transition(first)
            return
        elif self.word in (":=", ":=:"):
            self._require(
                section == "assertion",
                "an assignment stands under 'assertion'; several in one action need { }",
            )
            self.position = start
            yield from self._instruction()
            return
        elif section == "event" and self.word in (",", "(", ";"):
            self.position = start
            yield from (s.DeclareEvent(*named) for named in self._with_attributes())
        elif not self.is_name(self.word):
            self.fail({"assertion": "':='", "transition": "':'"}.get(section, "a name"))
        else:
            yield from self._declarations(first, section)
        self.expect(";")

    def _require(self, holds: bool, message: str) -> None:
        if not holds:
            raise SourceError(self.at, message)

    def _structure(self, keyword: str, path: s.Name) -> Iterator[s.Clause]:
        """Parses the rest of an `extends`, `hide`, `embeds` or `clones` clause."""
        if keyword == "extends":
            yield s.Extends(path, self._attributes())
        elif keyword == "hide":
            events = [path, *(self.listed(self.name) if self.take(",") else ())]
            yield s.Override(tuple((s.Name(f"{e.text}.hidden", e.at), s.Literal(True, e.at)) for e in events))
        else:
            self.expect("as")
            yield (
                s.Embeds(path, self.name())
                if keyword == "embeds"
                else s.Clones(path, self.name(), self._attributes())
            )

    def _declarations(self, kind: s.Name, section: str) -> Iterator[s.Clause]:
        """Parses the parameters, observers, variables or instances that follow their type."""
        start, name = self.position, self.name()
        if section in ("parameter", "observer") and self.take("="):
            yield s.Define(section, kind, name, self.expression())
            while self.take(","):
                name = self.name()
                self.expect("=")
                yield s.Define(section, kind, name, self.expression())
        else:
            self.position = start
            yield from (s.Declare(kind, *named) for named in self._with_attributes())

    def _with_attributes(self) -> Iterator[tuple[s.Name, s.Attributes]]:
        """Parses names with their attributes. A list of attributes applies to all names before it."""
        while True:
            names, attributes = self.listed(self.name), self._attributes()
            yield from ((name, attributes) for name in names)
            if not self.take(","):
                return

    def _attributes(self) -> s.Attributes:
        """Parses `(name = value, ...)`, if it follows."""

        def attribute() -> tuple[s.Name, s.Term]:
            name = self.name()
            self.expect("=")
            return name, self.expression()

        return tuple(self.bracketed(attribute)) if self.word == "(" else ()

    def _transition(self, event: s.Name) -> s.Clause:
        """Parses the transition or the synchronisation that follows `event:`."""
        end = self.position
        while self.words[end] not in ("->", ";", END, "!", "?", "&", "|"):
            end += 1
        if self.words[end] in ("!", "?", "&", "|") and self._has_no_arrow(end):
            members = self._members("|")
            self.expect(";")
            return s.Synchronised(event, members)
        if self.word in ("!", "?"):
            raise SourceError(
                self.at, "a synchronisation has no guard or action; give those to an event that joins it"
            )
        guard = self.expression()
        self.expect("->")
        return s.Guarded(event, guard, self._instruction())

    def _has_no_arrow(self, position: int) -> bool:
        """Says whether the clause ends without `->`, which makes it a synchronisation."""
        while self.words[position] not in ("->", ";", END):
            position += 1
        return self.words[position] != "->"

    def _members(self, operator: str) -> s.Term:
        """Parses the members of a synchronisation that `operator` joins. `&` binds tighter than `|`."""
        at = self.at
        members = [self._members("&") if operator == "|" else self._member()]
        while self.take(operator):
            members.append(self._members("&") if operator == "|" else self._member())
        return s.Apply(operator, tuple(members), at)

    def _member(self) -> s.Term:
        """Parses an event or a bracketed group. `?` marks it as optional, and `!` as mandatory."""
        at, mark = self.at, self.take("!", "?")
        if self.take("("):
            self.nest()
            member = self._members("|")
            self.expect(")")
            self.depth -= 1
        else:
            member = self.name()
        return s.Apply("?", (member,), at) if mark == "?" else member

    def _instruction(self) -> tuple[s.Instruction, ...]:
        """Parses an assignment, `skip`, `if`, `switch` or a group in braces."""
        self.nest()
        found: list[s.Instruction] = []
        if self.take("{"):
            while not self.take("}"):
                found += self._instruction()
            self.take(";")
        elif keyword := self.take("if", "switch"):
            found.append(s.IfThenElse(tuple(self._branches() if keyword == "if" else self._switch())))
        else:
            if not self.take("skip"):
                target, sign = self.name(), self.take(":=", ":=:") or self.fail("':='")
                found.append(
                    s.Assign(target, self.name() if sign == ":=:" else self.expression(), sign == ":=:")
                )
            if self.word not in ("else", "}", "case", "default"):
                self.expect(";")
        self.depth -= 1
        return tuple(found)

    def _branches(self) -> Iterator[tuple[s.Term, tuple[s.Instruction, ...]]]:
        """Parses the rest of an `if`, and yields each condition with its instructions."""
        while True:
            condition = self.expression()
            self.expect("then")
            yield condition, self._instruction()
            if not self.take("else"):
                return
            if not self.take("if"):
                yield s.Literal(True, self.at), self._instruction()
                return

    def _switch(self) -> Iterator[tuple[s.Term, tuple[s.Instruction, ...]]]:
        """Parses the rest of a `switch`, and yields each condition with its instructions."""
        self.expect("{")
        while (keyword := self.expect("case", "default", "}")) != "}":
            condition = self.expression() if keyword == "case" else s.Literal(True, self.at)
            self.expect(":")
            instructions = self._instruction()
            while self.word not in ("case", "default", "}"):
                instructions += self._instruction()
            yield condition, instructions
            if keyword == "default":
                self.expect("}")
                break
        self.take(";")
