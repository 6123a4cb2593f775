"""One failure condition of a study as logic: its minimal cut sets, and the diagram of their union."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from fpsearch.errors import InputError
from fpsearch.gts import draws
from fpsearch.logic import modules, zbdd
from fpsearch.logic.bdd.batch_probabilities import Sweep
from fpsearch.logic.bdd.construction import ModuleBdd, build_all
from fpsearch.logic.circuit import FALSE, Circuit
from fpsearch.logic.zbdd import Family
from fpsearch.model import values
from fpsearch.model.fault_tree import Connective, FaultTree
from fpsearch.model.gts import GTS
from fpsearch.model.study import Condition, Study
from fpsearch.model.study_model import with_laws
from fpsearch.reliability.gts_target import CutSetTarget
from fpsearch.reliability.target import Scope, Target, target_in
from fpsearch.runtime.limits import Limits
from fpsearch.safety.laws import require_read_numbers
from fpsearch.support.garbage_collector import no_collection

MAX_SETS = 500_000
"""For the analyses that take cut sets one by one."""

Members = tuple[str, ...]


class Hazard:
    """`max_order` is None if all cut sets are known, and else the order up to which they are."""

    def __init__(self, study: Study, name: str, max_order: int | None, effort: Limits) -> None:
        self.study, self.name, self.condition = study, name, (condition := study.conditions[name])
        orders = [order for order in (max_order, condition.max_order) if order is not None]
        self.max_order = min(orders, default=None) if condition.when else condition.max_order
        self._subject = subject = _subject(study, condition, effort)
        subject.target, subject.topic = name, name
        self.context, self.events = subject.allowance.context, subject.events
        self._parts: list[ModuleBdd] | None = None
        with self.within_limits("finding the cut sets"), no_collection():
            self.family = self._family()

    def within_limits(self, task: str) -> contextlib.AbstractContextManager[None]:
        self._subject.task = task
        return self._subject.within_limits("the assessment", "raise the limit, or give --max-order")

    def _family(self) -> Family:
        subject, order = self._subject, self.max_order
        if order is not None and self.condition.when:
            found = subject.family(Scope(self._no_weights, math.inf, order), primes=False)
            return zbdd.listing(map(sorted, self._literals(found, order)))
        if isinstance(subject, CutSetTarget):
            found, self.max_order = subject.deepest_family()
            return found
        parts = subject.parts()
        self._parts = parts if self.is_exact else None
        return zbdd.family_of(parts, subject.allowance, primes=False)

    @property
    def is_exact(self) -> bool:
        """Otherwise the union of the cut sets is likelier than the condition."""
        return self._subject.is_coherent

    @property
    def remarks(self) -> tuple[str, ...]:
        return self._subject.remarks + self.gaps

    @property
    def gaps(self) -> tuple[str, ...]:
        return self._subject.gaps

    @property
    def has_ties(self) -> bool:
        return bool(self._subject.ties)

    @cached_property
    def by_order(self) -> dict[int, int]:
        return zbdd.count_by_order(self.family, None)

    @cached_property
    def members(self) -> list[str]:
        """The events that some cut set has."""
        used = zbdd.literals_of(self.family)
        return [name for node, name in self.events.items() if 2 * node in used]

    @cached_property
    def sweep(self) -> Sweep:
        """Over `members`."""
        nodes = {name: node for node, name in self.events.items()}
        if self._parts is not None and len(self.members) == len(nodes):
            return Sweep(self._parts, list(self.events), self.context.check)
        circuit = Circuit()
        literals = {2 * nodes[name]: circuit.event(name) for name in self.members}
        root = zbdd.as_literal(self.family, circuit, dict.fromkeys(self._no_weights, 0) | literals)
        parts = build_all(modules.split(circuit, root), self._subject.allowance)
        return Sweep(parts, [literal >> 1 for literal in literals.values()], self.context.check)

    def shortest(self, free: Collection[str] = ()) -> Iterator[Members]:
        """The cut sets, those first that have the fewest events beside the free ones."""
        return self.lightest(dict.fromkeys(free, 0), 1)

    def lightest(self, weights: Mapping[str, int], default: int = 0) -> Iterator[Members]:
        by_literal = {2 * node: weights.get(name, default) for node, name in self.events.items()}
        for literals in zbdd.lightest_first(self.family, by_literal, math.inf, math.inf):
            yield tuple(self.events[literal >> 1] for literal in sorted(literals))

    def shortest_with(self, causes: Mapping[str, Collection[str]]) -> Iterator[tuple[Members, Members]]:
        """Yields the minimal cut sets, shortest first, once each event is replaced by its causes.

        `causes` has the events of each. A set is a pair of its causes, and of its events that have none.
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
        root, allowance = zbdd.as_literal(self.family, circuit, meanings), self._subject.allowance
        family = zbdd.family_of(build_all(modules.split(circuit, root), allowance), allowance, primes=False)
        for members in zbdd.lightest_first(family, dict.fromkeys(literals, 0), math.inf, math.inf):
            positions = sorted((literal >> 1) - 1 for literal in members)
            yield (
                tuple(labels[position] for position in positions if position < len(causes)),
                tuple(labels[position] for position in positions if position >= len(causes)),
            )

    @cached_property
    def draws(self) -> dict[str, float]:
        """The events of known or longer cut sets that may have more chances than their laws allow for."""
        model, stated = self._subject.model, self.study.laws
        if not isinstance(model, GTS):
            return {}
        events = self.members if self.max_order is None else self.events.values()
        names = [name for name in events if name not in stated or stated[name].rate is not None]
        return draws.most_draws(model, names)

    def every_set(self) -> list[Members]:
        if sum(self.by_order.values()) > MAX_SETS:
            raise self._too_many()
        return list(self.shortest())

    def overlaps(self, group: Collection[str]) -> tuple[int, int]:
        """How many cut sets of several events lie wholly within the group, and how many others have several
        of its events."""
        inside = {2 * node for node, name in self.events.items() if name in group}
        bits = sum(self.by_order.values()).bit_length()
        few = zbdd.total(
            self.family, lambda literal: 1 << bits if literal in inside else 1, ((1 << 2 * bits) - 1).__and__
        )
        alone = zbdd.total(
            self.family, lambda literal: (literal in inside) << bits, ((1 << 2 * bits) - 1).__and__
        )
        whole = zbdd.total(self.family, lambda literal: int(literal in inside)) - sum(
            divmod(alone, 1 << bits)
        )
        return whole, sum(self.by_order.values()) - sum(divmod(few, 1 << bits)) - whole

    @property
    def _no_weights(self) -> dict[int, int]:
        return {2 * node: 0 for node in self.events}

    def _literals(self, family: Family, order: int) -> Iterator[list[int]]:
        if sum(zbdd.count_by_order(family, order).values()) > MAX_SETS:
            raise self._too_many()
        return zbdd.lightest_first(family, self._no_weights, math.inf, order)

    def _too_many(self) -> InputError:
        message = f"{self.name!r} has more than the limit of {MAX_SETS:,} cut sets; give a lower --max-order"
        return InputError(self.study.says(("conditions", self.name), message))


def _subject(study: Study, condition: Condition, effort: Limits) -> Target:
    if condition.when is not None and study.model is not None:
        return target_in(with_laws(study.model, study.laws), condition.when, effort)
    used = Counter(event for members in condition.cut_sets for event in members)
    union = _factored([tuple(sorted(members, key=lambda e: (-used[e], e))) for members in condition.cut_sets])
    top = "_" * (1 + max(map(len, used), default=0))
    events = {name: None for name in study.events if name in used}
    return Target(FaultTree({top: union}, events, {}, frozenset()), top, effort)


def _factored(sets: list[Members], depth: int = 10) -> Connective:
    """Sets that begin alike share their beginning, which builds the diagram many times as fast."""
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


def hazards_of(study: Study, max_order: int | None, effort: Limits) -> list[Hazard]:
    most = None if max_order is None else values.whole(max_order, "the maximum order", least=0)
    for name in study.conditions:
        require_read_numbers(study, name)
    return [Hazard(study, name, most, effort) for name in study.conditions]
