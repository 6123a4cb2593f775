"""A lazy greedy search gives a good scenario within moments, before anything is prepared for a proof.

It adds the candidate with the greatest gain, again and again. A gain seldom grows when more has failed, so it
tries the candidates in the order of their last known gains, and stops at one that the best new gain reaches.
"""

from __future__ import annotations

import numpy as np

from fpsearch.propagation.wiring import Indices, Integers, Reals
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem, WiredProblem
from fpsearch.worst_case.tree.candidate_scan import NOT_TRIED, CandidateScan

_LEAST_SECONDS = 0.05
_SECONDS_PER_BREAKER = 3e-6
_PART_OF_A_TIME_LIMIT = 0.25
_FIRST_BATCH = 16


def guess(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the pool the greedy sets, by gain alone and by gain for the weight.

    Trying each candidate alone and building the sets each get a short time, which a time limit lengthens.
    """
    constraints, scan = problem.constraints, CandidateScan(problem, context)
    if not constraints.max_order:
        return
    seconds, candidates = _LEAST_SECONDS, constraints.candidates
    if isinstance(problem, WiredProblem):
        rules, consumers = problem.wiring.rules, problem.wiring.consumers
        seconds += _SECONDS_PER_BREAKER * len(rules.items)
        dependants = (np.diff(rules.start) + np.diff(consumers.start)).astype(np.int64)
        candidates = candidates[np.argsort(-dependants[candidates], kind="stable")]
    if np.isfinite(context.deadline.seconds_left):
        seconds = max(seconds, min(_PART_OF_A_TIME_LIMIT * context.deadline.seconds_left, 10 * seconds))
    base, alone = scan.go_to(()), np.full(len(candidates), NOT_TRIED)
    try:
        with context.deadline.at_most(seconds):
            scan.impacts(candidates, alone)
    finally:
        pool.offer(candidates[[alone.argmax()]])
    weights = constraints.weight[candidates]
    has_choice = weights.min() < weights.max() and weights.max() > constraints.budget // constraints.max_order
    prices, gains = [np.ones(len(weights))], np.maximum(alone - base, 0)
    if has_choice:
        prices.append(np.maximum(weights, 1.0))
    for price in prices:
        with context.deadline.at_most(seconds):
            chosen = _Greedy(problem, scan, candidates, price).offer_to(pool, gains)
            if len(constraints.required):  # which the last member may be able to meet
                LocalSearch(problem, pool, context).extend(tuple(chosen[:-1]))


class _Greedy:
    """Builds one set. The *score* of a candidate is its gain divided by its `price`."""

    def __init__(self, problem: Problem, scan: CandidateScan, candidates: Indices, price: Reals) -> None:
        self._constraints, self._scan = problem.constraints, scan
        self._candidates, self._price = candidates, price

    def offer_to(self, pool: SolutionPool, gains: Integers) -> list[int]:
        """Returns the set. Finished or not, it is offered, also with each runner-up of its last member."""
        constraints, scores = self._constraints, gains / self._price
        chosen: list[int] = []
        best: list[int] = []
        try:
            while len(chosen) < constraints.max_order:
                budget = constraints.budget - int(constraints.weight[chosen].sum())
                places = np.flatnonzero(constraints.weight[self._candidates] <= budget)
                places = self._best_places(chosen, places[np.argsort(-scores[places], kind="stable")], scores)
                if not len(places):
                    break
                best = self._candidates[places[: pool.top]].tolist()
                chosen.append(best[0])
        finally:
            for last in best:
                pool.offer([*chosen[:-1], last])
        return chosen

    def _best_places(self, chosen: list[int], places: Integers, scores: Reals) -> Integers:
        """Updates the first scores at these sorted places. Returns those now above 0, the best first."""
        impact, done, best = self._scan.go_to(chosen), 0, 0.0
        while done < len(places) and (best <= 0 or scores[places[done]] > best):
            batch = places[done : 2 * done + _FIRST_BATCH]
            scores[batch] = (self._scan.impacts(self._candidates[batch]) - impact) / self._price[batch]
            done, best = done + len(batch), max(best, scores[batch].max())
        gaining = places[:done][scores[places[:done]] > 0]
        return gaining[np.argsort(-scores[gaining], kind="stable")]
