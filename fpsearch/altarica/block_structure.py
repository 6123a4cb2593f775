"""Groups a flat system into nested blocks by its dotted names, so that the writer can make classes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from fpsearch.model.expressions import reads
from fpsearch.model.gts import GTS, Assignment, Transition, inputs_of


@dataclass
class NestedBlock:
    """One block, whose `prefix` is its flat name and a dot.

    `members` holds its inner blocks and the numbers of its variables. `events` holds numbers too.
    """

    prefix: str = ""
    members: list[int | NestedBlock] = field(default_factory=list)
    events: list[int] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    assertion: list[Assignment] = field(default_factory=list)

    def blocks(self) -> Iterator[NestedBlock]:
        """Yields all blocks within this one, the inner ones first, and then this block."""
        for member in self.members:
            if isinstance(member, NestedBlock):
                yield from member.blocks()
        yield self

    def variables(self) -> Iterator[int]:
        """Yields the numbers of the variables of this block and its inner blocks, as they are declared."""
        for member in self.members:
            if isinstance(member, NestedBlock):
                yield from member.variables()
            else:
                yield member


def nested(model: GTS, can_nest: bool) -> NestedBlock:
    """Groups the model into blocks by its dotted names, and returns the top block.

    It has inner blocks only if `can_nest`, and if nesting keeps the order of variables and events.
    """
    if can_nest:
        top = _in_blocks(model, _prefixes(model))
        events = [event for block in top.blocks() for event in block.events]
        keeps_variables = list(top.variables()) == list(range(len(model.variables)))
        keeps_events = events == list(range(len(model.events)))
        if keeps_variables and keeps_events:
            return top
    return _in_blocks(model, set())


def _enclosing(name: str) -> list[str]:
    """Returns the prefixes of a dotted name, the outermost first."""
    return [name[: end + 1] for end, letter in enumerate(name) if letter == "."]


def _shared(names: Iterable[str]) -> list[str]:
    """Returns the prefixes that all these names have."""
    first, *others = names
    return [prefix for prefix in _enclosing(first) if all(name.startswith(prefix) for name in others)]


def _prefixes(model: GTS) -> set[str]:
    """Returns the prefixes that become blocks.

    A prefix needs a state or an assertion of its own. With only inputs below it, it names a connector.
    """
    names = [variable.name for variable in model.variables]
    busy = [[variable.name] for variable in model.variables if not variable.is_flow]
    busy += ([names[n] for n in (a.variable, *read)] for a in model.assertion if (read := inputs_of([a])))
    return {prefix for used in busy for prefix in _shared(used)} - {
        f"{n}." for n in (*names, *model.observers)
    }


def _in_blocks(model: GTS, prefixes: set[str]) -> NestedBlock:
    """Puts each variable, event and assertion into the innermost block that holds all that it uses."""
    blocks, names = {"": NestedBlock()}, [variable.name for variable in model.variables]

    def home(used: Iterable[str]) -> NestedBlock:
        """Returns the innermost block that holds all these names, and creates it if it is new."""
        block = blocks[""]
        for prefix in filter(prefixes.__contains__, _shared(used)):
            if prefix not in blocks:
                block.members.append(blocks.setdefault(prefix, NestedBlock(prefix)))
            block = blocks[prefix]
        return block

    for number, name in enumerate(names):
        home([name]).members.append(number)
    for number, event in enumerate(model.events):
        own = [model.transitions[t] for t in model.labelled[number]]
        used = [*reads(*(event.delay.arguments if event.delay else ()), *(t.guard for t in own))]
        used += (n for t in own for a in t.action for n in (a.variable, *inputs_of([a])))
        block = home([event.name, *map(names.__getitem__, used)])
        block.events.append(number)
        block.transitions += own
    for flow, definition in model.definitions.items():
        home(names[n] for n in (flow, *inputs_of(definition))).assertion += definition
    return blocks[""]
