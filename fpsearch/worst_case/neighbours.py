"""Greedy and local search around the shortlist. It leaves an exact method less to find."""

from __future__ import annotations

from fpsearch.running.watch import Stopped, Watch
from fpsearch.worst_case.naive import TreeWalker
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.shortlist import Shortlist
from fpsearch.worst_case.walk import Unit

_LEAST_SECONDS = 0.25


class Neighbours(TreeWalker):
    """Tries every candidate in addition to each listed scenario, and in place of each of its members."""

    def __init__(self, problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
        super().__init__(problem, shortlist, watch)
        self._extended: set[tuple[int, ...]] = set()

    def improve(self) -> None:
        """Goes on until the shortlist stays as it is, or for a small part of the search's time."""
        with self.watch.at_most(max(self.watch.seconds / 5, _LEAST_SECONDS)):
            self.watch.run([self._improve])

    def _improve(self) -> None:
        self.extend(())
        while stems := self._untried():
            for stem in stems:
                self.extend(stem)

    def _untried(self) -> list[tuple[int, ...]]:
        for entry in self.shortlist.entries:
            members = entry.members
            stems = [members, *(members[:at] + members[at + 1 :] for at in range(len(members)))]
            if untried := [stem for stem in stems if stem not in self._extended]:
                return untried
        return []

    def extend(self, stem: tuple[int, ...], order: int | None = None) -> None:
        """Tries the sets that hold the stem and one more candidate, or up to `order` in all."""
        terms = self.problem.terms
        if stem not in self._extended and len(stem) < terms.max_order:
            self.terms = terms._replace(max_order=order or len(stem) + 1)
            if self.walk(Unit(stem, 0, len(terms.candidates))).rest:
                raise Stopped
        self._extended.add(stem)
