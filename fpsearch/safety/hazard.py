"""Finds the minimal cut sets of each failure condition of a study, and the BDD of their union."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from fpsearch.errors import InputError
from fpsearch.gts import draws
from fpsearch.logic import modules, zbdd
from fpsearch.logic.bdd.batch_probabilities import BatchEvaluator
from fpsearch.logic.bdd.construction import ModuleBdd, build_all
from fpsearch.logic.circuit import FALSE, Circuit
from fpsearch.logic.zbdd import Zbdd
from fpsearch.model.fault_tree import Connective, FaultTree
from fpsearch.model.gts import GTS
from fpsearch.model.limit import Limit, WeightLimit
from fpsearch.model.study import Condition, Study
from fpsearch.model.study_model import with_laws
from fpsearch.reliability.gts_target import CutSetTarget
from fpsearch.reliability.target import BooleanTarget, Target, target_in
from fpsearch.results import Remark
from fpsearch.runtime.limits import Limits
from fpsearch.safety.event_data import require_read_numbers
from fpsearch.support.garbage_collector import no_collection

MAX_SETS = 500_000
"""An analysis that takes the cut sets one by one refuses more than this many."""

Members = tuple[str, ...]
"""These are the names of the events, or of the items, in one cut set."""


class Hazard:
    """A failure condition together with its minimal cut sets.

    `family` is the ZBDD of the cut sets, in which the literal of the event at a node of `events` is twice
    that node. `max_order` is the order up to which the cut sets are known, or None if all are known.
    """

    def __init__(self, study: Study, name: str, max_order: int | None, limits: Limits) -> None:
        condition = study.conditions[name]
        self.study, self.name, self.condition = study, name, condition
        orders = [order for order in (max_order, condition.max_order) if order is not None]
        self.max_order = min(orders, default=None) if condition.when else condition.max_order
        self._target = target = _target(study, condition, limits)
        target.target, target.topic = name, name
        self.context, self.events = target.bdd_limits.context, target.events
        self._parts: list[ModuleBdd] | None = None
        with self.within_limits("finding the cut sets"), no_collection():
            self.family = self._family()

    def within_limits(self, task: str) -> contextlib.AbstractContextManager[None]:
        """Names the task for progress reports, and turns a limit that is reached into an `InputError`."""
        self._target.task = task
        return self._target.within_limits("the assessment", "raise the limit, or give --max-order")

    def _family(self) -> Zbdd:
        """Finds the cut sets, and sets `max_order` if the longer ones are out of reach."""
        target, order = self._target, self.max_order
        if order is not None and self.condition.when:
            found = target.family(WeightLimit(max_order=order), primes=False)
            return zbdd.of_sets(map(sorted, self._literals(found, order)))
        if isinstance(target, CutSetTarget):
            found, self.max_order = target.deepest_family()
            return found
        parts = target.parts()
        self._parts = parts if self.is_exact else None
        return zbdd.of_modules(parts, target.bdd_limits, primes=False)

    @property
    def is_exact(self) -> bool:
        """Says whether the condition equals the union of its cut sets. If not, the union is more probable."""
        return self._target.is_coherent

    @property
    def remarks(self) -> tuple[Remark, ...]:
        return self._target.remarks()

    @property
    def has_endless_runs(self) -> bool:
        return self._target.has_endless_runs

    @property
    def has_ties(self) -> bool:
        return self._target.has_ties

    @cached_property
    def by_order(self) -> dict[int, int]:
        return zbdd.count_by_order(self.family, None)

    @cached_property
    def members(self) -> list[str]:
        """The events that occur in some cut set."""
        used = zbdd.literals_of(self.family)
        return [name for node, name in self.events.items() if 2 * node in used]

    @cached_property
    def sweep(self) -> BatchEvaluator:
        """A function from the probabilities of the `members` to the probability that some cut set occurs."""
        nodes = {name: node for node, name in self.events.items()}
        if self._parts is not None and len(self.members) == len(nodes):
            return BatchEvaluator(self._parts, list(self.events), self.context.check)
        circuit = Circuit()
        literals = {2 * nodes[name]: circuit.event(name) for name in self.members}
        root = zbdd.as_literal(self.family, circuit, dict.fromkeys(self._no_weights, 0) | literals)
        parts = build_all(modules.split(circuit, root), self._target.bdd_limits)
        return BatchEvaluator(parts, [literal >> 1 for literal in literals.values()], self.context.check)

    def shortest(self, free: Collection[str] = ()) -> Iterator[Members]:
        """Yields the cut sets, shortest first. The `free` events do not count toward the length."""
        return self.lightest(dict.fromkeys(free, 0), 1)

    def lightest(self, weights: Mapping[str, int], default: int = 0) -> Iterator[Members]:
        """Yields the cut sets by rising sum of weights.

        An event that is not in `weights` weighs `default`.
        """
        by_literal = {2 * node: weights.get(name, default) for node, name in self.events.items()}
        for literals in zbdd.lightest_first(self.family, by_literal, math.inf, math.inf):
            yield tuple(self.events[literal >> 1] for literal in sorted(literals))

    def shortest_with(self, causes: Mapping[str, Collection[str]]) -> Iterator[tuple[Members, Members]]:
        """Yields the minimal cut sets, shortest first, once each event is replaced by its common causes.

        `causes` maps each cause to its events. A set is yielded as its causes, and its events that have no
        cause.
        """
        circuit, labels = Circuit(), [*causes, *self.members]
        literals = [circuit.event(str(position)) for position in range(len(labels))]
        causing: dict[str, list[int]] = {}
        for literal, events in zip(literals, causes.values(), strict=False):
            for event in events:
                causing.setdefault(event, []).append(literal)
        own = dict(zip(self.members, literals[len(causes) :], strict=True))
        meanings = {
            2 * node: circuit.any_of(causing.get(name) or [own[name]]) if name in own else FALSE
            for node, name in self.events.items()
        }
        root, bdd_limits = zbdd.as_literal(self.family, circuit, meanings), self._target.bdd_limits
        family = zbdd.of_modules(
            build_all(modules.split(circuit, root), bdd_limits), bdd_limits, primes=False
        )
        for members in zbdd.lightest_first(family, dict.fromkeys(literals, 0), math.inf, math.inf):
            positions = sorted((literal >> 1) - 1 for literal in members)
            yield (
                tuple(labels[position] for position in positions if position < len(causes)),
                tuple(labels[position] for position in positions if position >= len(causes)),
            )

    @cached_property
    def draws(self) -> dict[str, float]:
        """Maps each event that may be demanded or enabled repeatedly in a mission to its most demands.

        An event to which the study gives a probability per mission is left out, since that covers all its
        demands.
        """
        model, stated = self._target.model, self.study.laws
        if not isinstance(model, GTS):
            return {}
        events = self.members if self.max_order is None else self.events.values()
        names = [name for name in events if name not in stated or stated[name].rate is not None]
        return draws.most_draws(model, names)

    def every_set(self) -> list[Members]:
        """Returns all the cut sets, unless there are more than `MAX_SETS`."""
        if sum(self.by_order.values()) > MAX_SETS:
            raise self._too_many()
        return list(self.shortest())

    def overlaps(self, group: Collection[str]) -> tuple[int, int]:
        """Counts the cut sets that have at least two events of the group.

        Returns how many of them lie wholly within the group, and how many do not.
        """
        inside = {2 * node for node, name in self.events.items() if name in group}
        total = sum(self.by_order.values())
        # With the weight x for each event of the group, the sum over all sets is a polynomial in x, whose
        # k-th coefficient counts the sets with k such events. An x above `total` makes these its digits.
        x = 1 << total.bit_length()
        mask = x * x - 1

        def with_at_most_one(weight_outside: int) -> int:
            two_digits = zbdd.total(
                self.family, lambda literal: x if literal in inside else weight_outside, mask.__and__
            )
            return sum(divmod(two_digits, x))

        within = zbdd.total(self.family, lambda literal: int(literal in inside)) - with_at_most_one(0)
        return within, total - with_at_most_one(1) - within

    @property
    def _no_weights(self) -> dict[int, int]:
        return {2 * node: 0 for node in self.events}

    def _literals(self, family: Zbdd, order: int) -> Iterator[list[int]]:
        if sum(zbdd.count_by_order(family, order).values()) > MAX_SETS:
            raise self._too_many()
        return zbdd.lightest_first(family, self._no_weights, math.inf, order)

    def _too_many(self) -> InputError:
        message = f"{self.name!r} has more than the limit of {MAX_SETS:,} cut sets; give a lower --max-order"
        return InputError(self.study.says(("conditions", self.name), message))


def _target(study: Study, condition: Condition, limits: Limits) -> Target:
    """Returns the condition as a target: in the study's model, or in a fault tree of its listed cut sets."""
    if condition.when is not None and study.model is not None:
        return target_in(with_laws(study.model, study.laws), condition.when, limits)
    used = Counter(event for members in condition.cut_sets for event in members)
    union = _factored([tuple(sorted(members, key=lambda e: (-used[e], e))) for members in condition.cut_sets])
    top = "_" * (1 + max(map(len, used), default=0))
    events = {name: None for name in study.events if name in used}
    return BooleanTarget(FaultTree({top: union}, events, {}, frozenset()), top, limits)


def _factored(sets: list[Members], depth: int = 10) -> Connective:
    """Returns the union of the sets with common first events factored out, which speeds up the BDD."""
    tails: dict[str, list[Members]] = {}
    if not depth:
        return Connective("or", tuple(Connective("and", members) for members in sets))
    for members in sets:
        tails.setdefault(members[0], []).append(members[1:])
    terms = (
        Connective("and", (head, _factored(own, depth - 1))) if all(own) else head
        for head, own in tails.items()
    )
    return Connective("or", tuple(terms))


def hazards_of(study: Study, max_order: int | None, limits: Limits) -> list[Hazard]:
    """Finds the cut sets of every condition of a study."""
    most = Limit(max_order=max_order).checked().max_order
    for name in study.conditions:
        require_read_numbers(study, name)
    return [Hazard(study, name, most, limits) for name in study.conditions]
