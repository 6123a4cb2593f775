"""Which part of a graph to draw, where all of it would be too much to read."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.supply import supply_forest
from fpsearch.propagation.cascade import Failure

MOST = 60
"""Boxes in one figure."""

_MOST_FAILED = 44
_DEPTH = 5

T = TypeVar("T", bound=Hashable)


def nearest(
    seeds: Iterable[T], neighbours: Mapping[T, Iterable[T]], most: int = MOST, depth: int = _DEPTH
) -> list[T]:
    """Breadth first from the seeds."""
    distance = dict.fromkeys(seeds, 0)
    for item in (queue := list(distance)):
        for other in neighbours.get(item, ()) if distance[item] < depth else ():
            if other not in distance and len(queue) < most:
                distance[other] = distance[item] + 1
                queue.append(other)
    return queue[:most]


class Excerpt(NamedTuple):
    names: list[str]
    """From left to right, where a loop leaves that open."""
    leaps: list[tuple[str, str]]
    """Ways of the cascade through functions that are left out."""


class Wires:
    """Who needs whom in a model."""

    def __init__(self, model: FunctionModel) -> None:
        self.functions = model.functions
        self.breaking = {
            n: dict.fromkeys(m for rule in f.rules() for m in rule.members) for n, f in self.functions.items()
        }
        self.inputs = {name: [*self.breaking[name], *f.supplied_by] for name, f in self.functions.items()}
        self.outputs: dict[str, list[str]] = {name: [] for name in self.functions}
        for name, inputs in self.inputs.items():
            for tail in inputs:
                self.outputs[tail].append(name)

    @cached_property
    def _downstream(self) -> dict[str, int]:
        fed = supply_forest({name: f.supplied_by for name, f in self.functions.items() if f.supplied_by})
        return {name: position for position, name in enumerate(fed, 1)}

    def in_order(self, names: Collection[str]) -> list[str]:
        """Within a loop, what is nearer to a source comes first, and so stands to the left."""
        return sorted(names, key=lambda name: self._downstream.get(name, 0))

    def around(self, names: Sequence[str]) -> list[str]:
        both_ways = {name: [*self.inputs[name], *self.outputs[name]] for name in self.functions}
        return nearest(names, both_ways, depth=_DEPTH // 2 + 1)

    def upstream_of_the_costliest(self) -> list[str]:
        chosen: dict[str, None] = {}
        for name in sorted(self.functions, key=lambda name: -self.functions[name].cost)[:MOST]:
            more = chosen | dict.fromkeys(nearest([name], self.inputs))
            if len(more) > MOST:
                break
            chosen = more
        return list(chosen)

    def of_cascade(self, failures: Sequence[Failure]) -> Excerpt:
        """A small model whole. Else what fails, or the ways to its costliest part, and working neighbours."""
        if len(self.functions) <= MOST:
            return Excerpt(self.in_order(self.functions), [])
        failed = {failure.function: failure for failure in failures}
        ways = self._ways(failed)
        chosen: dict[str, None] = {}
        for name in sorted(ways, key=lambda name: (len(ways[name]) > 1, -failed[name].cost)):
            shown = dict.fromkeys(ways[name][:_DEPTH] + ways[name][-1:])
            is_worth_it = failed[name].cost or len(ways[name]) <= _DEPTH + 1 or len(failed) <= _MOST_FAILED
            if is_worth_it and len(chosen.keys() | shown) <= _MOST_FAILED:
                chosen |= shown
        beside = [other for name in chosen for other in (*self.inputs[name][:4], *self.outputs[name][:4])]
        working = list(dict.fromkeys(name for name in beside if name not in failed))
        room = min(MOST - len(chosen), max(len(chosen), 12))
        leaps = [
            (ways[name][_DEPTH - 1], name)
            for name in chosen
            if ways[name][-2:-1] and ways[name][-2] not in chosen
        ]
        return Excerpt([*working[:room], *sorted(chosen, key=lambda name: len(ways[name]))], leaps)

    def _ways(self, failed: Mapping[str, Failure]) -> dict[str, list[str]]:
        """The shortest way from a primary failure to each other one. Of a long one, only start and end."""
        ways = {name: [name] for name, failure in failed.items() if failure.cause == "primary"}
        for name in (queue := list(ways)):
            for head in self.outputs[name]:
                if head in failed and head not in ways and name in failed[head].because:
                    ways[head] = [*ways[name][:_DEPTH], *ways[name][_DEPTH:][-1:], head]
                    queue.append(head)
        return ways
