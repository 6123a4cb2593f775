"""The fault tree: gates over basic events, as in the Open-PSA format."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fpsearch.errors import Diagnostic
from fpsearch.model.laws import LawExpression
from fpsearch.model.names import count
from fpsearch.model.notes import Notes


class Connective(NamedTuple):
    """A Boolean operator, named as in Open-PSA, applied to its arguments.

    `least` is the fewest true arguments for `atleast` and `cardinality`, and `most` the most for the latter.
    """

    kind: str
    arguments: tuple[Formula, ...]
    least: int = 0
    most: int = 0


Formula = str | bool | Connective
"""A formula is the name of a gate or event, a constant, or a connective."""


def names_in(formula: Formula) -> Iterator[str]:
    """Yields the names of the gates and events in a formula, with repeats."""
    if isinstance(formula, Connective):
        for argument in formula.arguments:
            yield from names_in(argument)
    elif isinstance(formula, str):
        yield formula


def _is_coherent(formula: Formula) -> bool:
    if not isinstance(formula, Connective):
        return True
    return formula.kind in ("and", "or", "atleast") and all(map(_is_coherent, formula.arguments))


class Units(NamedTuple):
    """The units of time that a file declares, spelt as in Open-PSA. The laws hold the numbers as written."""

    parameters: Mapping[str, str] = {}
    mission_time: str | None = None
    warnings: tuple[Diagnostic, ...] = ()
    """There is a warning for each unit other than hours. A study converts the laws, and drops these."""
    problems: tuple[Diagnostic, ...] = ()
    """These report units that are unknown or contradict each other, which a study cannot convert."""
    parameter_places: Mapping[str, Diagnostic] = {}
    event_places: Mapping[str, Diagnostic] = {}
    """This and `parameter_places` give the file and line of each definition."""
    replaced: frozenset[str] = frozenset()
    """The events whose laws come from attributes, so that the file's units do not hold for them."""
    distributions: frozenset[str] = frozenset()
    """The parameters that hold the whole law of a common-cause group."""


@dataclass(frozen=True, repr=False)
class FaultTree:
    """Gates over basic events, as `load` reads them. Each gate or parameter follows all that it uses.

    A house event is a gate whose formula is a constant. A member of a common-cause group is a gate too: the
    OR of the group's events that fail it. Both are in `helpers`, and have no cost in a search.
    """

    gates: Mapping[str, Formula]
    events: Mapping[str, LawExpression | None]
    parameters: Mapping[str, LawExpression]
    helpers: frozenset[str]
    name: str | None = None
    costs: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For some gates and events, this holds a `cost` or `protection_cost` that replaces the default."""
    notes: Notes = field(default_factory=Notes, compare=False)
    units: Units = field(default_factory=Units, compare=False)

    @cached_property
    def types(self) -> dict[str, str]:
        """This maps each name to "event", "gate" or "helper"."""
        gates = {name: "helper" if name in self.helpers else "gate" for name in self.gates}
        return dict.fromkeys(self.events, "event") | gates

    @cached_property
    def tops(self) -> list[str]:
        """The gates that no other gate uses."""
        used = {name for formula in self.gates.values() for name in names_in(formula)}
        return [name for name in self.gates if name not in used and name not in self.helpers]

    @cached_property
    def incoherent_gate(self) -> str | None:
        """The first gate that has a connective other than and, or and atleast, if there is one."""
        return next((name for name, formula in self.gates.items() if not _is_coherent(formula)), None)

    def __repr__(self) -> str:
        size = f"{count(len(self.gates) - len(self.helpers), 'gate')} and {count(len(self.events), 'event')}"
        return f"<FaultTree{'' if self.name is None else f' {self.name!r}'} with {size}>"
