"""Defines the syntax tree that both dialects are parsed into. Each `at` is a place in the `Sources`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from fpsearch.model.expressions import Value


class Name(NamedTuple):
    """A name, or a path with dots between its parts."""

    text: str
    at: int


class Literal(NamedTuple):
    """A Boolean, a number or a string."""

    value: Value
    at: int


class Apply(NamedTuple):
    """An operator or a function with its arguments."""

    operator: str
    arguments: tuple[Term, ...]
    at: int


Term = Name | Literal | Apply
Attributes = tuple[tuple[Name, Term], ...]


class Assign(NamedTuple):
    """An assignment. With `both_ways` it is `:=:`, which also assigns the target to the value."""

    target: Name
    value: Term
    both_ways: bool = False


class IfThenElse(NamedTuple):
    """Pairs of a condition and its instructions. The first condition that holds is chosen."""

    cases: tuple[tuple[Term, tuple[Instruction, ...]], ...]


Instruction = Assign | IfThenElse


class Declare(NamedTuple):
    """The declaration of a variable or an instance. `role` is "flow" or "state" where Data-Flow says so."""

    type: Name
    name: Name
    attributes: Attributes = ()
    role: str | None = None


class Define(NamedTuple):
    """The definition of a parameter or an observer."""

    kind: str
    type: Name | None
    name: Name
    value: Term


class DeclareEvent(NamedTuple):
    """The declaration of an event."""

    name: Name
    attributes: Attributes = ()


class Override(NamedTuple):
    """New values for parameters or attributes that are declared elsewhere."""

    attributes: Attributes


class Extends(NamedTuple):
    """An `extends` clause, which takes in all clauses of a base class."""

    base: Name
    attributes: Attributes


class Embeds(NamedTuple):
    """An `embeds` clause, which gives a second name to a block that is declared elsewhere."""

    path: Name
    name: Name


class Clones(NamedTuple):
    """A `clones` clause, which declares a copy of a block."""

    path: Name
    name: Name
    attributes: Attributes


class Guarded(NamedTuple):
    """A transition: an event, its guard and its action."""

    event: Name
    guard: Term
    action: tuple[Instruction, ...]


class Synchronised(NamedTuple):
    """A synchronisation, whose `members` are names of events under the operators `&`, `|` and `?`.

    If `joins` is set, the event's own transitions take part too.
    """

    event: Name
    members: Term
    joins: bool = False


class Class(NamedTuple):
    """A class, block, node or record.

    The assignments of a record, between `out` and `in`, say how two records are connected.
    """

    kind: str
    name: Name
    body: tuple[Clause, ...]


Clause = (
    Declare
    | Define
    | DeclareEvent
    | Override
    | Extends
    | Embeds
    | Clones
    | Guarded
    | Synchronised
    | Class
    | Instruction
)


class Domain(NamedTuple):
    """A type, which is an enumeration of `symbols` or a range of integers within `bounds`."""

    name: Name
    symbols: tuple[str, ...]
    bounds: tuple[Term, Term] | None = None


class OperatorDefinition(NamedTuple):
    """An operator that the model defines. `type` is the type of its result."""

    name: Name
    type: Name
    parameters: tuple[tuple[Name, Name], ...]
    """Each parameter is a pair of its type and its name."""
    value: Term


@dataclass
class Library:
    """The top-level definitions of all files, by their full names, which include their packages."""

    classes: dict[str, Class] = field(default_factory=dict)
    domains: dict[str, Domain] = field(default_factory=dict)
    operators: dict[str, OperatorDefinition] = field(default_factory=dict)
    constants: dict[str, Define] = field(default_factory=dict)
    includes: list[Name] = field(default_factory=list)
    is_data_flow: bool = False


def find(
    name: str, package: str, definitions: dict[str, Class] | dict[str, Domain] | dict[str, OperatorDefinition]
) -> str | None:
    """Returns the full name of a definition in this package or in an enclosing one, or None."""
    while package and f"{package}.{name}" not in definitions:
        package = package.rpartition(".")[0]
    if package:
        return f"{package}.{name}"
    return name if name in definitions else None
