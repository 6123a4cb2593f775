"""Finds the loops of a function model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import Literal, NamedTuple

from fpsearch.model.function import Function


class DependencyLoop(NamedTuple):
    """Functions that all depend on each other, through breakers (parents included), supply, or both."""

    kind: Literal["breaker", "supply", "mixed"]
    functions: tuple[str, ...]


def loops_of(functions: Mapping[str, Function]) -> tuple[DependencyLoop, ...]:
    """Returns the loops, the largest first."""
    members = {name: set(f.parents).union(*f.breakers) for name, f in functions.items()}
    tails = _without_dead_ends({name: (*members[name], *f.supplied_by) for name, f in functions.items()})
    if not tails:
        return ()
    import networkx as nx

    graph = nx.DiGraph((tail, name) for name in tails for tail in tails[name])
    order = {name: position for position, name in enumerate(functions)}
    loops = []
    for part in nx.strongly_connected_components(graph):
        breaks = any(not part.isdisjoint(members[name]) for name in part)
        supplies = any(not part.isdisjoint(functions[name].supplied_by) for name in part)
        if breaks or supplies:
            names = tuple(sorted(part, key=order.__getitem__))
            if breaks and supplies:
                loops.append(DependencyLoop("mixed", names))
            else:
                loops.append(DependencyLoop("breaker" if breaks else "supply", names))
    return tuple(sorted(loops, key=lambda loop: (-len(loop.functions), order[loop.functions[0]])))


def _without_dead_ends(tails: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """Repeatedly removes the functions that no other needs, given what each function needs.

    They are in no loop, and they are most of a large model.
    """
    needs = Counter(chain.from_iterable(tails.values()))
    unneeded = [name for name in tails if name not in needs]
    for name in unneeded:
        for tail in tails.pop(name):
            needs[tail] -= 1
            if not needs[tail]:
                unneeded.append(tail)
    return tails
