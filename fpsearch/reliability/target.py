"""What `cutsets` and `probability` start from: a target's circuit and modules, and the limits of the run."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from fpsearch.errors import InputError
from fpsearch.logic import modules, translation
from fpsearch.logic.bdd.construction import MOST_TRUE, Allowance, ModuleBdd, build_all
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.logic.circuit import Circuit, bottom_up
from fpsearch.logic.importance import Importance, evaluated, measures
from fpsearch.logic.zbdd import Family, family_of
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import require_model
from fpsearch.model.gts import GTS
from fpsearch.model.laws import Evaluation, NeedsTime
from fpsearch.model.tree_to_functions import Model, named_target
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.support.garbage_collector import no_collection


class Scope(NamedTuple):
    """Sets of at most so many literals, whose weights are within the budget."""

    weights: Mapping[int, int]
    budget: float
    max_order: float

    @property
    def most_true(self) -> int | None:
        """How many events a set can have, if so few that it helps."""
        totals = accumulate(sorted(weight for literal, weight in self.weights.items() if not literal & 1))
        most = min(self.max_order, sum(total <= self.budget for total in totals))
        return int(most) if most <= MOST_TRUE else None


class Target:
    remarks: tuple[str, ...] = ()
    """What a reader must know of how the model was taken."""
    gaps: tuple[str, ...] = ()
    """What of the model was left out, whatever the limits."""
    ties: tuple[str, ...] = ()
    """The remarks that say which runs with simultaneous events were left out."""
    topic = ""
    """What progress is about, if there are several subjects."""

    def __init__(self, model: Model, target: str | None, effort: Limits) -> None:
        self.model, self.task = model, "building the diagram"
        context = effort.start("bdd", lambda: f"{self.topic}: {self.task}".removeprefix(": "))
        self.allowance = Allowance(context, effort.memory_bytes)
        with no_collection():
            self._prepare(target)

    def _prepare(self, target: str | None) -> None:
        model, circuit = self.model, Circuit()
        if isinstance(model, FaultTree):
            self.target = named_target(model, target)
            self._use(circuit, translation.of_tree(model, circuit)[self.target])
        else:
            self.target = named_target(model := require_model(model), target)
            self._use(circuit, translation.of_functions(model.functions, self.target, circuit))

    @property
    def is_coherent(self) -> bool:
        """Whether the target holds just when all the events of some cut set have occurred."""
        return not isinstance(self.model, FaultTree) or self.model.incoherent_gate is None

    def _use(self, circuit: Circuit, root: int) -> None:
        self.modules = modules.split(circuit, root)
        under = sorted(bottom_up(circuit.gates, root))
        self.events = {node: circuit.names[node] for node in under if node in circuit.names}
        """Those under the target, by node and in the model's order."""

    @property
    def cautions(self) -> tuple[str, ...]:
        """What a reader must know of the probabilities of single cut sets."""
        return ()

    def parts(self, most_true: int | None = None) -> list[ModuleBdd]:
        return build_all(self.modules, self.allowance, most_true)

    def family(self, scope: Scope, primes: bool) -> Family:
        """It holds at least the sets within the scope."""
        parts = self.parts(None if primes else scope.most_true)
        self.task = "finding the sets"
        return family_of(parts, self.allowance, primes=primes)

    def importance(
        self, parts: Sequence[ModuleBdd], own: Mapping[int, float], time: float | None
    ) -> dict[str, Importance]:
        """Returns the measures of each event. `own` has the probabilities at the time, by node."""
        found = measures(parts, evaluated(parts, own), list(self.events), self.allowance)
        return {self.events[node]: row for node, row in found.items()}

    @contextlib.contextmanager
    def within_limits(self, what: str, advice: str) -> Iterator[None]:
        try:
            yield
        except TooLarge:
            limit = f"{self.allowance.bytes / 2**20:,.0f} MB (--memory-limit)"
            raise InputError(
                f"{what} of {self.target!r} cannot be worked out within {limit}; {advice}"
            ) from None
        except Stopped:
            raise InputError(
                f"{what} of {self.target!r} cannot be worked out within the time limit; {advice}"
            ) from None

    def probabilities(
        self, time: float | Reals | None, rng: np.random.Generator | None = None, size: int = 1
    ) -> dict[int, Reals]:
        """By node, `size` values: for as many times, or as many samples of the parameters."""
        model = self.model
        if isinstance(model, FaultTree):
            evaluation = Evaluation(model.parameters, time, rng, size)
            return {
                node: evaluation.probability(name, model.events[name]) for node, name in self.events.items()
            }
        chances, model = {}, require_model(model)
        for node, name in self.events.items():
            rate = model.functions[name].rate
            if rate is not None and time is None:
                raise NeedsTime(name)
            chance = (
                model.functions[name].probability if rate is None or time is None else -np.expm1(-rate * time)
            )
            chances[node] = np.broadcast_to(chance, size)
        return chances


def target_in(model: Model, target: str | None, effort: Limits) -> Target:
    if not isinstance(model, GTS):
        return Target(model, target, effort)
    from fpsearch.reliability.gts_target import CutSetTarget

    return CutSetTarget(model, target, effort)
