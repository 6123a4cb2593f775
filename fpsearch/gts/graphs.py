"""The reachability graph of an independent part: how each state is reached, and how likely it is."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fpsearch.gts import delays
from fpsearch.gts.engine.layout import MOVE, SOURCE, TARGET
from fpsearch.gts.engine.machine import Machine
from fpsearch.gts.engine.space import Crowded, Space
from fpsearch.gts.symbolic import Unfit
from fpsearch.model.gts import GTS
from fpsearch.model.laws import Evaluation
from fpsearch.propagation.arrays import Reals
from fpsearch.running.watch import Watch

MAX_RUNS, MAX_CHAIN = 50_000, 400
"""Pairs of a set of events and a state; and the states of a Markov chain that is solved densely."""

_CELLS = 20_000


class Edge(NamedTuple):
    source: int  # -1 before the first settled state
    move: int
    event: int
    target: int
    chance: float


class Runs(NamedTuple):
    """By state, the sets of failures after which it can be reached."""

    sets: list[list[frozenset[int]]]
    is_complete: bool
    clash: tuple[list[int], list[int]] | None
    """Two runs of the same failures, as edges, that end in different states."""


class Graph:
    """Parts of one shape share it, so it knows events only by number."""

    def __init__(self, model: GTS, watch: Watch, most_states: int, is_weighted: bool = False) -> None:
        self.space = Space(Machine(model), watch, is_weighted=is_weighted)
        self.is_complete = False
        with contextlib.suppress(Crowded):
            self.space.explore(most_states)
            self.is_complete = True

    @cached_property
    def edges(self) -> list[Edge]:
        space = self.space
        source, move, target = (space.edges[:, column].tolist() for column in (SOURCE, MOVE, TARGET))
        return list(map(Edge, source, move, space.events_of(slice(None)), target, space.chances.tolist()))

    @cached_property
    def runs(self) -> Runs:
        events = self.space.machine.model.events
        leaving: dict[int, list[int]] = {}
        for number, edge in enumerate(self.edges):
            if edge.source < 0 or (events[edge.event].is_failure and edge.source != edge.target):
                leaving.setdefault(edge.source, []).append(number)
        sets: list[list[frozenset[int]]] = [[] for _ in range(len(self.space))]
        seen: dict[frozenset[int], dict[int, list[int]]] = {}
        clash = None
        for fired, state, path in (queue := [(frozenset[int](), -1, list[int]())]):
            if len(queue) > MAX_RUNS:
                return Runs(sets, False, clash)
            for number in leaving.get(state, ()):
                source, _, event, target, _ = self.edges[number]
                ends = seen.setdefault(more := fired | {event} if source >= 0 else fired, {})
                if target not in ends:
                    if ends and clash is None:
                        clash = next(iter(ends.values())), [*path, number]
                    ends[target] = [*path, number]
                    sets[target].append(more)
                    queue.append((more, target, ends[target]))
        return Runs(sets, self.is_complete, clash)

    @cached_property
    def is_star(self) -> bool:
        """It starts in one state, and leaves that once and for all."""
        return sum(e.source < 0 for e in self.edges) == 1 and all(
            e.source < 0 or e.source == 0 != e.target for e in self.edges
        )

    def require_solvable(self, model: GTS) -> None:
        timed = [model.events[edge.event] for edge in self.edges if edge.source >= 0]
        if any(
            isinstance(x, tuple) for event in timed for x in (event.delay.arguments if event.delay else ())
        ):
            raise Unfit
        is_markov = (
            all(e.delay and e.delay.law == "exponential" for e in timed) and len(self.space) <= MAX_CHAIN
        )
        if not (is_markov or (self.is_star and len({event.expectation for event in timed}) <= 1)):
            raise Unfit

    def chances(self, model: GTS, times: Reals | None) -> Reals:
        """Of each state, with a column for each time. `model` is a part of this shape, with its own
        delays."""
        start = np.zeros(len(self.space))
        timed = [edge for edge in self.edges if edge.source >= 0]
        for edge in self.edges[: len(self.edges) - len(timed)]:
            start[edge.target] += edge.chance
        laws = {edge.move: delays.numbers_of(model, model.events[edge.event]) for edge in timed}
        if times is None:
            for event in (model.events[edge.event] for edge in timed):
                Evaluation({}, None).probability(event.name, delays.distribution(model, event))
            times = np.ones(1)
        if any(law != "exponential" for law, _ in laws.values()):
            return np.array([_race(model, timed, len(start), time) for time in times]).T
        rates = np.zeros((len(start), len(start)))
        for edge in timed:
            rates[edge.source, edge.target] += (
                (edge.source != edge.target) * edge.chance * laws[edge.move][1][0]
            )
        return np.array([start @ transitions_within(rates, time) for time in times]).T


def transitions_within(rates: Reals, time: float) -> Reals:
    """The exponential of a generator. Uniformised, nothing in it is negative, so small entries keep their
    digits."""
    leaving = rates.sum(axis=1)
    if not (jumps := leaving.max(initial=0) * time):
        return np.eye(len(rates))
    squarings = max(int(np.ceil(np.log2(jumps))) + 4, 4)
    step = (rates + np.diag(leaving.max() - leaving)) * (time / 2**squarings)
    term = total = np.eye(len(rates))
    for power in range(1, 24):
        total = total + (term := term @ step / power)
    for _ in range(squarings):
        total = total / total.sum(axis=1, keepdims=True)
        total = total @ total
    return total


def _race(model: GTS, edges: Sequence[Edge], states: int, time: float) -> Reals:
    """Of delays of any law, the first to run out wins. Within a short cell of time, and in a tie, each is as
    likely."""
    events = {edge.move: model.events[edge.event] for edge in edges}
    grid = time * np.linspace(0, 1, _CELLS if len(events) > 1 else 2) ** 3
    for event in events.values():
        if (
            event.delay
            and event.delay.law == "Dirac"
            and (delay := delays.numbers_of(model, event)[1][0]) <= time
        ):
            grid = np.union1d(grid, [np.nextafter(delay, 0), delay])
    evaluation = Evaluation({}, grid, size=len(grid))
    by = np.array(
        [[0, *evaluation.probability(e.name, delays.distribution(model, e))] for e in events.values()]
    )
    within, wins = np.diff(by), np.zeros(len(events))
    for point, weight in zip(*np.polynomial.legendre.leggauss(len(events) // 2 + 1), strict=True):
        waiting = 1 - by[:, :-1] - within * (point + 1) / 2
        wins += [
            weight / 2 * within[n] @ np.delete(waiting, n, axis=0).prod(axis=0) for n in range(len(events))
        ]
    chances, position = np.zeros(states), {move: n for n, move in enumerate(events)}
    for edge in edges:
        chances[edge.target] += wins[position[edge.move]] * edge.chance
    chances[0] = (1 - by[:, -1]).prod()
    return chances
