"""A condition on a guarded transition system, as the subject of `cutsets` and `probability`."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fpsearch.altarica.from_text import target_of
from fpsearch.errors import InputError
from fpsearch.gts import draws, roles, slicing, ties, to_circuit, worst_runs
from fpsearch.gts.explore.machine import Machine
from fpsearch.gts.explore.space import UNLIMITED, Crowded, RunBounds
from fpsearch.gts.failure_view import relevant_failures
from fpsearch.gts.symbolic import Unfit
from fpsearch.logic import zbdd
from fpsearch.logic.bdd.construction import ModuleBdd
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.logic.circuit import Circuit
from fpsearch.logic.importance import Importance, by_removal, probability_of
from fpsearch.logic.zbdd import Family
from fpsearch.model.gts import GTS
from fpsearch.propagation.wiring import Reals
from fpsearch.reliability.target import Scope, Target

_CONSERVATIVE = "a set is listed if some order of its events reaches the target, which is conservative."


class CutSetTarget(Target):
    model: GTS
    _is_static = False

    @property
    def is_coherent(self) -> bool:
        """Repairs and timers that change no cut set still change the probability."""
        return self._is_static and not self._has_free_events

    @functools.cached_property
    def _has_free_events(self) -> bool:
        return slicing.relevant(self.model, [self._condition]).model.has_free_events

    @property
    def cautions(self) -> tuple[str, ...]:
        return draws.remarks(self.model, self.events.values())

    def _prepare(self, target: str | None) -> None:
        self.target, self._condition = target_of(self.model, target)
        self._system = relevant_failures(self.model, [self._condition])
        self.events = {
            n: event.name for n, event in enumerate(self._system.model.events, 1) if event.is_failure
        }
        self.ties = ties.gaps(self.model, [self._condition])
        self.remarks = roles.remarks(self.model) + self.ties

    def probabilities(
        self, time: float | Reals | None, rng: np.random.Generator | None = None, size: int = 1
    ) -> dict[int, Reals]:
        own = to_circuit.own_probabilities(self.model, self.events.values(), time, size)
        return {node: own[name] for node, name in self.events.items()}

    def family(self, scope: Scope, primes: bool) -> Family:
        if (family := self._compiled(scope, primes)) is not None:
            return family
        weights = [
            min(scope.weights.get(2 * n, 0), UNLIMITED) for n in range(1, len(self._system.model.events) + 1)
        ]
        budget = UNLIMITED if scope.budget == math.inf else int(scope.budget)
        limits = RunBounds(
            weights if budget < UNLIMITED else None, int(min(scope.max_order, UNLIMITED)), budget
        )
        try:
            return self._walked(limits, worst_runs.most_states(limits, self.allowance.bytes))
        except Crowded:
            raise worst_runs.too_many(limits) from None

    def deepest_family(
        self, suffices: Callable[[Family, int], bool] = lambda *_: False
    ) -> tuple[Family, int | None]:
        """Returns all cut sets, or those up to the highest order that is within reach; and that order.

        No higher order is tried once the sets up to an order suffice.
        """
        if (family := self._compiled(Scope({}, math.inf, math.inf), False, whole=True)) is not None:
            return family, None
        family, order = self._walked(RunBounds(max_order=1), math.inf), 1
        with contextlib.suppress(Crowded):
            while order < len(self.events) and not suffices(family, order):
                family, order = (
                    self._walked(RunBounds(max_order=order + 1), worst_runs.UNBOUNDED_STATES),
                    order + 1,
                )
        if not family.root and order < len(self.events):
            raise InputError(f"there is no cut set up to order {order}, and larger ones are out of reach")
        return family, order if order < len(self.events) else None

    def _compiled(self, scope: Scope, primes: bool, whole: bool = False) -> Family | None:
        most, events, logic = None if whole or primes else scope.most_true, self.events, None
        with contextlib.suppress(Unfit, TooLarge):
            logic = to_circuit.Failures(self._system, self.allowance)
            if not (primes and logic.parts):
                self._use(logic.circuit, logic.over_events(logic.roots[0], most))
                self.events = events
                family = zbdd.family_of(self.parts(most), self.allowance, primes=primes)
                self._is_static = not logic.parts and _is_monotone(logic.circuit, logic.roots[0])
                self.remarks += (f"The model is dynamic: {_CONSERVATIVE}",) * logic.is_dynamic
                return family
        if primes:
            raise InputError("prime implicants need events that are independent, and occur once and for all")
        self.remarks += (f"The model may be dynamic: {_CONSERVATIVE}",)
        return None

    def _walked(self, limits: RunBounds, most_states: float) -> Family:
        self.task = "following runs"
        machine = Machine(self._system.model, self._system.targets)
        walk = worst_runs.Walk(machine, self.allowance.context, limits).run(most_states)
        self.gaps = walk.space.gaps()
        return zbdd.listing([2 * event + 2 for event in members] for members in walk.found)


def _is_monotone(circuit: Circuit, root: int) -> bool:
    """Whether no event stands under an odd number of negations."""
    seen = {root}
    for literal in (queue := [root]):
        inputs = circuit.gate_of(literal).inputs if literal >> 1 in circuit.gates else ()
        queue += [one for one in dict.fromkeys(inputs) if one not in seen]
        seen.update(inputs)
    return not any(literal & 1 and literal >> 1 in circuit.names for literal in seen)


class ProbabilityTarget(Target):
    """Raises `Unfit`, here or when asked for probabilities, unless each independent part can be solved."""

    model: GTS

    def _prepare(self, target: str | None) -> None:
        self.target, condition = target_of(self.model, target)
        system = slicing.relevant(self.model, [condition])
        for tie in ties.ties_in(system.model):
            raise InputError(self.model.about(tie[0], ties.described(*tie)))
        with self.within_limits("the probability", "raise the limit"):
            self._logic = to_circuit.Chances(system, self.allowance)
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
        """Has a row for each failure. One that is no variable of the diagram is taken out of its part."""
        logic, whole = self._logic, probability_of(parts, own)
        failures = [event.name for event in logic.model.events if event.is_failure]
        found = super().importance(parts, own, time)
        if not found.keys() <= set(failures):  # cut sets of states are not those of failures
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
