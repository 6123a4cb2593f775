"""Builds the reachability graph of an independent part, and finds the failures that lead to each state."""

from __future__ import annotations

import contextlib
import dataclasses
import heapq
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fpsearch.gts.explore.arrays import MOVE, NO_TALLY, PER_STEP, SOURCE, START, TARGET
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import StateSpace, TooManyStates
from fpsearch.model.gts import GTS
from fpsearch.runtime.context import RunContext

MAX_SETS = 50_000
"""This limits the minimal sets of failures, summed over the states of one part."""


class StateEdge(NamedTuple):
    """A step between two settled states, with the probability of this outcome of its timed event."""

    source: int
    move: int
    event: int
    target: int
    probability: float


class ReachabilityGraph:
    """The settled states of a part and the steps between them, up to a limit on the states.

    Parts of one shape share a graph, so it knows events only by number. In a weighted graph each edge has the
    probability of its outcome. In an unweighted graph the outcomes of a demand are separate edges.
    """

    def __init__(self, model: GTS, context: RunContext, most_states: int, is_weighted: bool = False) -> None:
        compiled = CompiledSystem(dataclasses.replace(model, drops_endless_runs=False))
        tally = PER_STEP if model.has_demands and not is_weighted else NO_TALLY
        self.space = StateSpace(compiled, context, tally=tally, is_weighted=is_weighted)
        self.is_complete = False
        with contextlib.suppress(TooManyStates):
            self.space.explore(most_states)
            self.is_complete = True

    @cached_property
    def edges(self) -> list[StateEdge]:
        space = self.space
        source, move, target = (space.edges[:, column].tolist() for column in (SOURCE, MOVE, TARGET))
        return list(
            map(StateEdge, source, move, space.events_of(slice(None)), target, space.probabilities.tolist())
        )

    @cached_property
    def leaving(self) -> dict[int, list[int]]:
        """The numbers of the edges that lead from each state to another."""
        found = defaultdict(list)
        for number, edge in enumerate(self.edges):
            if edge.source != edge.target:
                found[edge.source].append(number)
        return found

    @cached_property
    def failures(self) -> list[tuple[int, ...]]:
        """The failures that fire on each edge."""
        return self.space.failures_of(np.arange(len(self.edges)))

    @cached_property
    def sets(self) -> list[list[frozenset[int]]] | None:
        """The minimal sets of failures that can lead to each state, or None if they are too many."""
        return self.minimal_sets(with_free_events=True)

    def minimal_sets(self, with_free_events: bool) -> list[list[frozenset[int]]] | None:
        """Returns the minimal sets of failures that lead to each state, or None if they are too many.

        Sets are visited by rising size, so a set that contains no earlier set of its state is minimal.
        """
        found: list[list[frozenset[int]]] = [[] for _ in range(len(self.space))]
        seen: set[tuple[int, frozenset[int]]] = set()
        heap: list[tuple[int, int, int, frozenset[int]]] = [(0, 0, START, frozenset())]
        kept = 0
        while heap:
            _, _, state, fired = heapq.heappop(heap)
            if state != START:
                if any(other <= fired for other in found[state]):
                    continue
                found[state].append(fired)
                kept += 1
                if kept > MAX_SETS:
                    return None
            for number in self.leaving[state]:
                if with_free_events or state == START or self.failures[number]:
                    step = self.edges[number].target, fired.union(self.failures[number])
                    if step not in seen:
                        seen.add(step)
                        heapq.heappush(heap, (len(step[1]), len(seen), *step))
        return found

    @cached_property
    def is_star(self) -> bool:
        """Whether the part has one initial state, and every step leads from it to a final state."""
        return len(self.leaving[START]) == 1 and all(
            edge.source == START or edge.source == 0 != edge.target for edge in self.edges
        )
