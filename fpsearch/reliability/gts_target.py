"""Prepares a condition on a guarded transition system as a target for `cutsets` and `probability`."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fpsearch.altarica.expression_reader import target_of
from fpsearch.errors import InputError
from fpsearch.gts import cut_set_search, draws, roles, slicing, ties, to_circuit
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import TooManyStates
from fpsearch.gts.failure_view import relevant_failures
from fpsearch.gts.symbolic import Intractable
from fpsearch.logic import zbdd
from fpsearch.logic.bdd.construction import ModuleBdd
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.logic.circuit import Circuit
from fpsearch.logic.importance import Importance, by_removal, probability_of
from fpsearch.logic.zbdd import Zbdd
from fpsearch.model.gts import GTS
from fpsearch.model.limit import WeightLimit
from fpsearch.propagation.wiring import Reals
from fpsearch.reliability.target import Target
from fpsearch.results import Remark, RemarkKind, truncation

_CONSERVATIVE = "a set is listed if some order of its events reaches the target, which is conservative."


class CutSetTarget(Target):
    """A condition whose cut sets come from compiling the system to a circuit, or else from its runs."""

    model: GTS
    _is_static = False
    _on_endless_runs: tuple[Remark, ...] = ()

    def _prepare(self, target: str | None) -> None:
        self.target, self._condition = target_of(self.model, target)
        self._system = relevant_failures(self.model, [self._condition])
        self.events = {
            n: event.name for n, event in enumerate(self._system.model.events, 1) if event.is_failure
        }
        self._remarks = roles.remarks(self.model)
        if _may_have_ties(self.model) and (tie := next(ties.ties_in(self._relevant), None)):
            self.has_ties = True
            self._remarks += (truncation(ties.described(*tie)),)

    @functools.cached_property
    def _relevant(self) -> GTS:
        """The model, reduced to what can change the condition.

        Unlike `_system`, it keeps events that change no cut set.
        """
        return slicing.relevant(self.model, [self._condition]).model

    @property
    def is_coherent(self) -> bool:
        """Says whether the condition is known to hold exactly when all events of some cut set have occurred.

        Repairs and timers rule this out, since they change the probability even if no cut set changes.
        """
        if not self._is_static:
            return False
        return not (self.model.has_free_events and self._relevant.has_free_events)

    def remarks(self, with_probabilities: bool = False) -> tuple[Remark, ...]:
        cautions = draws.remarks(self.model, self.events.values()) if with_probabilities else ()
        return self._remarks + cautions + self._on_endless_runs

    def probabilities(
        self, time: float | Reals | None, rng: np.random.Generator | None = None, size: int = 1
    ) -> dict[int, Reals]:
        own = to_circuit.own_probabilities(self.model, self.events.values(), time, size)
        return {node: own[name] for node, name in self.events.items()}

    def family(self, limit: WeightLimit, primes: bool) -> Zbdd:
        if (family := self._compiled(limit, primes)) is not None:
            return family
        if limit.weights is not None:
            # Runs number all events of the system, and not only its failures.
            by_node = dict(zip(self.events, limit.weights, strict=True))
            nodes = range(1, len(self._system.model.events) + 1)
            limit = limit._replace(weights=[by_node.get(node, 0) for node in nodes])
        try:
            return self._walked(limit, cut_set_search.most_states(limit, self.bdd_limits.bytes))
        except TooManyStates:
            raise cut_set_search.too_many_states(limit) from None

    def deepest_family(
        self, suffices: Callable[[Zbdd, int], bool] = lambda *_: False
    ) -> tuple[Zbdd, int | None]:
        """Returns the ZBDD of the cut sets up to the highest order within reach, and that order.

        The order is None if no cut set is missing. A model that cannot be compiled to a circuit is explored
        one order at a time, until it has too many states or `suffices` accepts the sets found so far.
        """
        if (family := self._compiled(WeightLimit(), False, whole=True)) is not None:
            return family, None
        family, order = self._walked(WeightLimit(max_order=1), math.inf), 1
        with contextlib.suppress(TooManyStates):
            while order < len(self.events) and not suffices(family, order):
                family = self._walked(WeightLimit(max_order=order + 1), cut_set_search.UNBOUNDED_STATES)
                order += 1
        if not family.root and order < len(self.events):
            raise InputError(f"there is no cut set up to order {order}, and larger ones are out of reach")
        return family, order if order < len(self.events) else None

    def _compiled(self, limit: WeightLimit, primes: bool, whole: bool = False) -> Zbdd | None:
        """Returns the cut sets from the system's circuit, or None if the system cannot be compiled."""
        most = None if whole or primes else self._most_true(limit)
        events = self.events
        with contextlib.suppress(Intractable, TooLarge):
            logic = to_circuit.CutSetEncoding(self._system, self.bdd_limits)
            if not (primes and logic.parts):
                self._use(logic.circuit, logic.over_events(logic.roots[0], most))
                self.events = events
                family = zbdd.of_modules(self.parts(most), self.bdd_limits, primes=primes)
                self._is_static = not logic.parts and _is_monotone(logic.circuit, logic.roots[0])
                if logic.is_dynamic:
                    self._remarks += (Remark(f"The model is dynamic: {_CONSERVATIVE}", RemarkKind.MEANING),)
                return family
        if primes:
            raise InputError("prime implicants need events that are independent, and occur once and for all")
        self._remarks += (Remark(f"The model may be dynamic: {_CONSERVATIVE}", RemarkKind.MEANING),)
        return None

    def _walked(self, limit: WeightLimit, most_states: float) -> Zbdd:
        """Returns the cut sets that are found by exploring the runs within the limits."""
        self.task = "following runs"
        machine = CompiledSystem(self._system.model, self._system.targets)
        walk = cut_set_search.CutSetSearch(machine, self.bdd_limits.context, limit).run(most_states)
        self._on_endless_runs = walk.space.truncations()
        self.has_endless_runs = bool(self._on_endless_runs)
        return zbdd.of_sets([2 * event + 2 for event in members] for members in walk.found)


def _may_have_ties(model: GTS) -> bool:
    """Says whether the model has both immediate events and events that are due at a fixed instant."""
    laws = {event.delay.law for event in model.events if event.delay and not event.is_immediate}
    return not laws.isdisjoint(("Dirac", "constant")) and any(event.is_immediate for event in model.events)


def _is_monotone(circuit: Circuit, root: int) -> bool:
    """Says whether no event stands under an odd number of negations."""
    seen = {root}
    for literal in (queue := [root]):
        inputs = circuit.gate_of(literal).inputs if literal >> 1 in circuit.gates else ()
        queue += [one for one in dict.fromkeys(inputs) if one not in seen]
        seen.update(inputs)
    return not any(literal & 1 and literal >> 1 in circuit.names for literal in seen)


class ProbabilityTarget(Target):
    """A condition whose probability is combined from the system's independent parts.

    The constructor or `probabilities` raises `Intractable` if some part cannot be solved alone.
    """

    model: GTS

    def _prepare(self, target: str | None) -> None:
        self.target, condition = target_of(self.model, target)
        system = slicing.relevant(self.model, [condition])
        for tie in ties.ties_in(system.model):
            raise InputError(self.model.about(tie[0], ties.described(*tie)))
        with self.within_limits("the probability", "raise the limit"):
            self._logic = to_circuit.ProbabilityEncoding(system, self.bdd_limits)
        self._use(self._logic.circuit, self._logic.roots[0])

    def probabilities(
        self, time: float | Reals | None, rng: np.random.Generator | None = None, size: int = 1
    ) -> dict[int, Reals]:
        with self.within_limits("the probability", "raise the limit"):
            found = self._logic.probabilities(dict.fromkeys(self.events.values()), time, size)
        return {node: found[name] for node, name in self.events.items()}

    def importance(
        self, parts: Sequence[ModuleBdd], own: Mapping[int, float], time: float | None
    ) -> dict[str, Importance]:
        """Returns the importance measures of each failure.

        For a failure that is not a variable of the BDD, its part is solved again without that failure.
        """
        logic, whole = self._logic, probability_of(parts, own)
        failures = [event.name for event in logic.model.events if event.is_failure]
        found = super().importance(parts, own, time)
        if not found.keys() <= set(failures):
            # Some variables are states, so the BDD's cut sets are no sets of failures. Criticality stands in.
            found = {name: row._replace(fussell_vesely=row.criticality) for name, row in found.items()}
        for name in failures:
            if name in found:
                continue
            without = whole
            if name in logic.entangled:
                changed = logic.probabilities_without(name, time)
                others = {node: float(changed[x][0]) for node, x in self.events.items() if x in changed}
                without = probability_of(parts, {**own, **others})
            law = to_circuit.own_probabilities(logic.model, [name], time)[name]
            found[name] = by_removal(float(law[0]), whole, without)
        return {name: found[name] for name in failures}
