"""Chooses the part of a graph to draw, where all of it would be too much to read."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.supply import supply_forest
from fpsearch.propagation.cascade import Failure

MOST = 60
"""A figure has at most this many boxes."""

_MOST_FAILED = 44
_DEPTH = 5

T = TypeVar("T", bound=Hashable)


def nearest(
    seeds: Iterable[T], neighbours: Mapping[T, Iterable[T]], most: int = MOST, depth: int = _DEPTH
) -> list[T]:
    """Returns up to `most` items within `depth` edges of the seeds, in breadth-first order."""
    distance = dict.fromkeys(seeds, 0)
    queue = list(distance)
    for item in queue:
        if distance[item] >= depth:
            continue
        for other in neighbours.get(item, ()):
            if other not in distance and len(queue) < most:
                distance[other] = distance[item] + 1
                queue.append(other)
    return queue[:most]


class Excerpt(NamedTuple):
    """The part of a model that the figure of a cascade shows."""

    names: list[str]
    """The names to draw. Within a loop, an earlier name stands further left."""
    shortcuts: list[tuple[str, str]]
    """Each pair stands for a path of the cascade through functions that are not drawn."""


class Dependencies:
    """Indexes the inputs and outputs of each function. `breaking` holds the inputs that are not suppliers."""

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
        """Numbers the supplied functions in the order in which supply reaches them."""
        fed = supply_forest({name: f.supplied_by for name, f in self.functions.items() if f.supplied_by})
        return {name: position for position, name in enumerate(fed, 1)}

    def in_order(self, names: Collection[str]) -> list[str]:
        """Sorts names so that, within a loop, what is nearer to a source stands further left."""
        return sorted(names, key=lambda name: self._downstream.get(name, 0))

    def around(self, names: Sequence[str]) -> list[str]:
        """Returns the names and their near neighbours in both directions."""
        both_ways = {name: [*self.inputs[name], *self.outputs[name]] for name in self.functions}
        return nearest(names, both_ways, depth=_DEPTH // 2 + 1)

    def upstream_of_the_costliest(self) -> list[str]:
        """Returns as many of the costliest functions as fit, each with what it needs."""
        chosen: dict[str, None] = {}
        for name in sorted(self.functions, key=lambda name: -self.functions[name].cost)[:MOST]:
            more = chosen | dict.fromkeys(nearest([name], self.inputs))
            if len(more) > MOST:
                break
            chosen = more
        return list(chosen)

    def of_cascade(self, failures: Sequence[Failure]) -> Excerpt:
        """Chooses what to draw of a cascade.

        A small model is drawn whole. Of a large one, the excerpt has the failures, or only the paths to the
        costliest if there are too many, and some working neighbours.
        """
        if len(self.functions) <= MOST:
            return Excerpt(self.in_order(self.functions), [])
        failed = {failure.function: failure for failure in failures}
        paths = self._paths(failed)
        chosen: dict[str, None] = {}
        for name in sorted(paths, key=lambda name: (len(paths[name]) > 1, -failed[name].cost)):
            shown = dict.fromkeys(paths[name][:_DEPTH] + paths[name][-1:])
            is_worth_it = failed[name].cost or len(paths[name]) <= _DEPTH + 1 or len(failed) <= _MOST_FAILED
            if is_worth_it and len(chosen.keys() | shown) <= _MOST_FAILED:
                chosen |= shown
        beside = [other for name in chosen for other in failed[name].absent[:4]]
        beside += [other for name in chosen for other in (*self.inputs[name][:4], *self.outputs[name][:4])]
        working = list(dict.fromkeys(name for name in beside if name not in failed))
        free_boxes = min(MOST - len(chosen), max(len(chosen), 12))
        shortcuts = [
            (paths[name][_DEPTH - 1], name)
            for name in chosen
            if len(paths[name]) > 1 and paths[name][-2] not in chosen
        ]
        return Excerpt([*working[:free_boxes], *sorted(chosen, key=lambda name: len(paths[name]))], shortcuts)

    def _paths(self, failed: Mapping[str, Failure]) -> dict[str, list[str]]:
        """Returns the shortest path to each failure from one that no other failure caused.

        A long path keeps only its start and its last two names.
        """
        paths = {name: [name] for name, failure in failed.items() if not failure.because}
        queue = list(paths)
        for name in queue:
            for head in self.outputs[name]:
                if head in failed and head not in paths and name in failed[head].because:
                    paths[head] = [*paths[name][:_DEPTH], *paths[name][_DEPTH:][-1:], head]
                    queue.append(head)
        return paths
