"""What both dialects are parsed into. `at` is a place in the `Sources`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from fpsearch.model.expressions import Value


class Name(NamedTuple):
    """With dots between the parts of a path."""

    text: str
    at: int


class Literal(NamedTuple):
    value: Value
    at: int


class Apply(NamedTuple):
    operator: str
    arguments: tuple[Term, ...]
    at: int


Term = Name | Literal | Apply
Attributes = tuple[tuple[Name, Term], ...]


class Assign(NamedTuple):
    target: Name
    value: Term
    both_ways: bool = False


class IfThenElse(NamedTuple):
    """The instructions of the first condition that holds."""

    cases: tuple[tuple[Term, tuple[Instruction, ...]], ...]


Instruction = Assign | IfThenElse


class Declare(NamedTuple):
    """A variable or an instance. `role` is flow or state where the dialect says so beforehand."""

    type: Name
    name: Name
    attributes: Attributes = ()
    role: str | None = None


class Define(NamedTuple):
    """A parameter or an observer."""

    kind: str
    type: Name | None
    name: Name
    value: Term


class DeclareEvent(NamedTuple):
    name: Name
    attributes: Attributes = ()


class Override(NamedTuple):
    attributes: Attributes


class Extends(NamedTuple):
    base: Name
    attributes: Attributes


class Embeds(NamedTuple):
    path: Name
    name: Name


class Clones(NamedTuple):
    path: Name
    name: Name
    attributes: Attributes


class Guarded(NamedTuple):
    event: Name
    guard: Term
    action: tuple[Instruction, ...]


class Synchronised(NamedTuple):
    """`members` is made of names under `&`, `|` and `?`. If it `joins`, the event's own transitions
    take part."""

    event: Name
    members: Term
    joins: bool = False


class Class(NamedTuple):
    """A class, block, node or record. A record's `Assign`s, from `out` to `in`, say how two are connected."""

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
    name: Name
    symbols: tuple[str, ...]
    bounds: tuple[Term, Term] | None = None


class OperatorDefinition(NamedTuple):
    name: Name
    type: Name
    parameters: tuple[tuple[Name, Name], ...]
    """The type and name of each."""
    value: Term


@dataclass
class Library:
    """The definitions at the top of all files, with their packages in their names."""

    classes: dict[str, Class] = field(default_factory=dict)
    domains: dict[str, Domain] = field(default_factory=dict)
    operators: dict[str, OperatorDefinition] = field(default_factory=dict)
    constants: dict[str, Define] = field(default_factory=dict)
    includes: list[Name] = field(default_factory=list)
    is_data_flow: bool = False


def find(
    name: str, package: str, definitions: dict[str, Class] | dict[str, Domain] | dict[str, OperatorDefinition]
) -> str | None:
    """The full name, in this package or one around it."""
    while package and f"{package}.{name}" not in definitions:
        package = package.rpartition(".")[0]
    if package:
        return f"{package}.{name}"
    return name if name in definitions else None
