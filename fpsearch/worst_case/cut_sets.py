"""The minimal cut sets of every breaker, as far as they are within the limit.

A worklist fixpoint, so loops need no care: a set is derived only from sets that are already known. Sets are
settled smallest first. A union is no smaller than its parts, so a settled set is never superseded.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations

from fpsearch.errors import InputError
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.watch import Watch

MAX_CUT_SETS = 3_000_000

CutSet = tuple[int, ...]
Family = set[CutSet]


def of_breakers(
    problem: Problem, targets: Mapping[tuple[int, ...], Sequence[int]], watch: Watch
) -> list[Family]:
    return _Fixpoint(problem, targets, watch).run()


class _Fixpoint:
    """Nodes are the functions, and after them the breakers."""

    def __init__(
        self, problem: Problem, targets: Mapping[tuple[int, ...], Sequence[int]], watch: Watch
    ) -> None:
        self._terms, self._watch = problem.terms, watch
        self._weight = problem.terms.weight.tolist()
        self._functions = len(self._weight)
        self._members, self._targets = list(targets), list(targets.values())
        self._holding: list[list[int]] = [[] for _ in range(self._functions)]
        for breaker, members in enumerate(self._members):
            for member in members:
                self._holding[member].append(breaker)
        self._families: list[Family] = [set() for _ in range(self._functions + len(targets))]
        self._pending: list[list[tuple[int, CutSet]]] = [[] for _ in range(problem.terms.max_order + 2)]
        self._pending[0] = [
            (function, ()) for function in problem.base.trail[: problem.terms.base_size].tolist()
        ]
        self._pending[1] = [(function, (function,)) for function in problem.terms.candidates.tolist()]
        self._count = 0

    def run(self) -> list[Family]:
        for pending in self._pending[:-1]:
            while pending:
                node, cut_set = pending.pop()
                if not _covered(cut_set, self._families[node]):
                    self._families[node].add(cut_set)
                    self._spread(node, cut_set)
        return self._families[self._functions :]

    def _spread(self, node: int, cut_set: CutSet) -> None:
        self._watch.check()
        if node >= self._functions:
            for target in self._targets[node - self._functions]:
                self._add(target, cut_set)
            return
        for breaker in self._holding[node]:
            others = [self._families[member] for member in self._members[breaker] if member != node]
            if all(others):
                unions = {cut_set}
                for family in others:
                    unions = self._product(unions, family)
                for union in unions:
                    self._add(self._functions + breaker, union)

    def _product(self, these: Family, those: Family) -> Family:
        weight, budget, max_order = self._weight.__getitem__, self._terms.budget, self._terms.max_order
        product: Family = set()
        for this in these:
            if _covered(this, those):  # then every other union would hold this one
                product.add(this)
                continue
            if len(this) < max_order:
                for union in map(set(this).union, those):
                    if len(union) <= max_order and sum(map(weight, union)) <= budget:
                        product.add(tuple(sorted(union)))
                self._require_room(len(product))
                self._watch.check()
        return product

    def _add(self, node: int, cut_set: CutSet) -> None:
        self._count += 1
        self._require_room(0)
        self._pending[len(cut_set)].append((node, cut_set))

    def _require_room(self, more: int) -> None:
        if self._count + more > MAX_CUT_SETS:
            raise InputError(
                f"method dfg would store more than its limit of {MAX_CUT_SETS:,} cut sets; "
                "use --method auto, naive or cpsat, with --interacting if that is what you want"
            )


def _covered(cut_set: CutSet, family: Family) -> bool:
    """Whether the family holds the set or a subset of it."""
    if len(family) < 1 << len(cut_set):
        return any(map(set(cut_set).issuperset, family))
    return any(not family.isdisjoint(combinations(cut_set, size)) for size in range(len(cut_set) + 1))
