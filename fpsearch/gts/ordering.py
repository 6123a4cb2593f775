"""Decides whether a part is static or dynamic.

A part is static if its state follows from which failures have occurred, in whatever order. So any two
failures that can follow each other can also be swapped, none has several outcomes or a further effect when it
recurs, and no other timed event leads anywhere new. Modes that exclude each other never follow each other, so
they are static.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fpsearch.gts.explore.arrays import START
from fpsearch.gts.paths import names_of, when
from fpsearch.gts.reachability import ReachabilityGraph
from fpsearch.model.gts import GTS

_MOST_PAIRS = 3_000_000


class Ordering(NamedTuple):
    """Whether a part is static, or None if it is too large to tell. `reason` says why it is dynamic."""

    is_static: bool | None
    reason: str | None = None


def ordering_of(model: GTS, graph: ReachabilityGraph) -> Ordering:
    """Classifies a part. The graph may come from another part of the same shape as `model`."""
    check = _OrderCheck(model, graph)
    reason = next(check.reasons(), None)
    if reason is not None:
        return Ordering(False, reason)
    return Ordering(True if check.has_seen_all else None)


class _OrderCheck:
    """Searches a reachability graph for evidence that the order of events matters."""

    def __init__(self, model: GTS, graph: ReachabilityGraph) -> None:
        self._model, self._graph = model, graph
        self.has_seen_all = graph.is_complete
        self._steps: dict[int, dict[int, int]] = {}
        """Maps each state that failures alone reach to the edge that each failure takes from it."""

    def reasons(self) -> Iterator[str]:
        """Yields a sentence for each sign that the part is dynamic, such as failures that do not commute."""
        yield from self._several_outcomes()
        yield from self._unswappable()
        if self._model.has_free_events and self._graph.is_complete:
            yield from self._free_steps()

    def _several_outcomes(self) -> Iterator[str]:
        """Yields a sentence for each failure that can lead from one state to several different states.

        It also fills `_steps`, which maps each visited state to the edge that each failure takes from it.
        """
        edges, queue, seen = self._graph.edges, [START], set[int]()
        for state in queue:
            if state >= self._graph.space.expanded:
                continue
            steps = self._steps[state] = {}
            for number in self._graph.leaving[state]:
                _, _, event, target, _ = edges[number]
                if state != START and not self._model.events[event].is_failure:
                    continue
                other = steps.setdefault(event, number)
                if edges[other].target != target:
                    one, two = self._run([other]), self._run([number])
                    what = f"{one} has several outcomes" if one == two else _differ(one, two)
                    yield what + self._after(state)
                if target not in seen:
                    seen.add(target)
                    queue.append(target)

    def _unswappable(self) -> Iterator[str]:
        """Yields the pairs of successive failures that do not commute.

        A failure that is not enabled is taken to leave the state as it is.
        """
        edges, steps, pairs = self._graph.edges, self._steps, 0
        for state, own in steps.items():
            if pairs > _MOST_PAIRS:
                self.has_seen_all = False
                return
            for first, edge in own.items() if state != START else ():
                onward = steps.get(edges[edge].target, {})
                pairs += len(onward)
                for second, next_edge in onward.items():
                    if second == first:
                        yield f"{self._name(first)} can occur again, with a further effect"
                    elif second not in own:
                        yield f"{self._name(second)} can occur only {when(self._path(state, edge))}"
                    elif (middle := edges[own[second]].target) in steps:
                        swapped = [own[second], *([steps[middle][first]] if first in steps[middle] else [])]
                        if edges[swapped[-1]].target != edges[next_edge].target:
                            difference = _differ(self._run([edge, next_edge]), self._run(swapped))
                            yield difference + self._after(state)

    def _free_steps(self) -> Iterator[str]:
        """Yields the free events that make the part dynamic.

        A repair may lead to any state that failures alone reach. Any other free event must lead to a state
        that the same failures, or some of them, reach without it.
        """
        graph = self._graph
        if (sets := graph.minimal_sets(with_free_events=False)) is None:
            self.has_seen_all = False
            return
        for source, _, number, target, _ in graph.edges:
            if source == START or not sets[source] or not (event := self._model.events[number]).is_free:
                continue
            if event.is_repair:
                is_known = bool(sets[target])
            else:
                is_known = all(any(other <= own for other in sets[target]) for own in sets[source])
            if not is_known:
                yield f"the state depends on whether {event.name} has occurred yet{self._after(source)}"

    def _name(self, event: int) -> str:
        return self._model.events[event].name

    def _run(self, edges: Sequence[int]) -> str:
        transitions = [number for edge in edges for number in self._graph.space.transitions(edge)]
        return " > ".join(names_of(self._model, transitions)) or "the start"

    def _path(self, state: int, *edges: int) -> list[str]:
        space = self._graph.space
        return names_of(self._model, space.path_to(state) + [t for e in edges for t in space.transitions(e)])

    def _after(self, state: int) -> str:
        path = self._path(state)
        return f", {when(path)}" if path else ""


def _differ(one: str, other: str) -> str:
    return f"{one} and {other} end in different states"
