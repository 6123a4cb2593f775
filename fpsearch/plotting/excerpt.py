"""Which part of a graph to draw, where all of it would be too much to read."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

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

    def of_cascade(self, failures: Sequence[Failure]) -> list[str]:
        """A small model whole. Else what fails, or the chains to its costliest part, and working neighbours.

        The latter in order from left to right: what works, then what fails as the cascade reaches it.
        """
        failed = {failure.function: failure for failure in failures}
        if len(self.functions) <= MOST:
            return self.in_order(self.functions)
        chains = self._chains(failed)
        chosen: dict[str, None] = {}
        for name in sorted(chains, key=lambda name: (len(chains[name]) > 1, -failed[name].cost)):
            if len(chosen.keys() | chains[name]) <= _MOST_FAILED:
                chosen |= dict.fromkeys(chains[name])
        beside = [other for name in chosen for other in (*self.inputs[name][:4], *self.outputs[name][:4])]
        working = list(dict.fromkeys(name for name in beside if name not in failed))
        room = min(MOST - len(chosen), max(len(chosen), 12))
        return [*working[:room], *sorted(chosen, key=lambda name: len(chains[name]))]

    def _chains(self, failed: Mapping[str, Failure]) -> dict[str, list[str]]:
        """The shortest way from a primary failure to each other one, as far as a page is wide."""
        chains = {name: [name] for name, failure in failed.items() if failure.cause == "primary"}
        for name in (queue := list(chains)):
            for head in self.outputs[name] if len(chains[name]) <= _DEPTH or len(failed) <= MOST // 3 else ():
                if head in failed and head not in chains and name in failed[head].because:
                    chains[head] = [*chains[name], head]
                    queue.append(head)
        return chains
