"""Prepares a target for `cutsets`, `probability` and `assess`: its circuit, modules and limits."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np

from fpsearch.conversions import kind_of
from fpsearch.errors import InputError
from fpsearch.logic import modules
from fpsearch.logic.bdd.construction import MOST_TRUE, BddLimits, ModuleBdd, build_all
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.logic.circuit import Circuit, bottom_up
from fpsearch.logic.importance import Importance, evaluated, measures
from fpsearch.logic.zbdd import Zbdd, of_modules
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.limit import WeightLimit
from fpsearch.propagation.wiring import Reals
from fpsearch.results import Remark, RemarkKind
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.support.garbage_collector import no_collection

_STAYS_BOOLEAN = Remark(
    "This analysis is Boolean: it counts what is faulty, and no shortage.",
    RemarkKind.CAUTION,
)


class Target(abc.ABC):
    """The gate, function or condition whose cut sets or probability are asked for.

    `events` maps the nodes of the circuit to the names of the events under the target, in the model's order.
    `task` says what is being done now, for progress reports.
    """

    target: str
    has_ties = False
    """This says that runs were left out in which a timed event fires before a simultaneous immediate one."""
    has_endless_runs = False
    """This says that runs were left out in which immediate events never end."""
    topic = ""
    """Progress reports begin with this, if a run has several targets."""

    def __init__(self, model: Model, target: str | None, limits: Limits) -> None:
        self.model, self.task = model, "building the diagram"
        context = limits.start("bdd", lambda: f"{self.topic}: {self.task}".removeprefix(": "))
        self.bdd_limits = BddLimits(context, limits.memory_bytes)
        with no_collection():
            self._prepare(target)

    @abc.abstractmethod
    def _prepare(self, target: str | None) -> None:
        """Sets `target` and `events`."""

    @abc.abstractmethod
    def probabilities(
        self, time: float | Reals | None, rng: np.random.Generator | None = None, size: int = 1
    ) -> dict[int, Reals]:
        """Returns `size` probabilities for the node of each event: one per time, or one per sample."""

    @property
    def is_coherent(self) -> bool:
        """Says whether the target is known to hold exactly when all events of some cut set have occurred."""
        return False

    def _use(self, circuit: Circuit, root: int) -> None:
        """Takes the logic of the target from a circuit, and splits it into independent modules."""
        self.modules = modules.split(circuit, root)
        under = sorted(bottom_up(circuit.gates, root))
        self.events = {node: circuit.names[node] for node in under if node in circuit.names}

    def remarks(self, with_probabilities: bool = False) -> tuple[Remark, ...]:
        """Returns the remarks on the cut sets found so far, and if asked also on their probabilities."""
        return ()

    def parts(self, most_true: int | None = None) -> list[ModuleBdd]:
        """Builds the BDD of each module.

        With `most_true`, a BDD is right only for the cases in which at most that many events occur.
        """
        return build_all(self.modules, self.bdd_limits, most_true)

    def family(self, limit: WeightLimit, primes: bool) -> Zbdd:
        """Returns the ZBDD of the minimal cut sets or prime implicants.

        It holds at least the sets within the limit, whose weights are in the order of `events`.
        """
        parts = self.parts(None if primes else self._most_true(limit))
        self.task = "finding the sets"
        return of_modules(parts, self.bdd_limits, primes=primes)

    def _most_true(self, limit: WeightLimit) -> int | None:
        """Returns the most events that a set within the limit can have, as `most_true` for `parts`.

        It returns None if that number is too large to make the BDDs smaller.
        """
        totals = accumulate(sorted(limit.weights or [0] * len(self.events)))
        most = min(limit.max_order, sum(total <= limit.budget for total in totals))
        return most if most <= MOST_TRUE else None

    def importance(
        self, parts: Sequence[ModuleBdd], own: Mapping[int, float], time: float | None
    ) -> dict[str, Importance]:
        """Returns the importance measures of each event. `own` gives each node's probability at the time."""
        found = measures(parts, evaluated(parts, own), list(self.events), self.bdd_limits)
        return {self.events[node]: row for node, row in found.items()}

    @contextlib.contextmanager
    def within_limits(self, what: str, advice: str) -> Iterator[None]:
        """Turns a memory or time limit that is reached inside the block into an `InputError` with advice."""
        try:
            yield
        except TooLarge:
            limit = f"{self.bdd_limits.bytes / 2**20:,.0f} MB (--memory-limit)"
            raise InputError(
                f"{what} of {self.target!r} cannot be worked out within {limit}; {advice}"
            ) from None
        except Stopped:
            raise InputError(
                f"{what} of {self.target!r} cannot be worked out within the time limit; {advice}"
            ) from None


class BooleanTarget(Target):
    """A target in a function model or a fault tree."""

    model: FunctionModel | FaultTree

    def _prepare(self, target: str | None) -> None:
        self._kind = kind_of(self.model)
        self.target, circuit, root = self._kind.to_circuit(target)
        self._use(circuit, root)

    @property
    def is_coherent(self) -> bool:
        return self._kind.is_coherent

    def remarks(self, with_probabilities: bool = False) -> tuple[Remark, ...]:
        if isinstance(self.model, FunctionModel) and self.model.physics != "connectivity":
            return (_STAYS_BOOLEAN,)
        return ()

    def probabilities(
        self, time: float | Reals | None, rng: np.random.Generator | None = None, size: int = 1
    ) -> dict[int, Reals]:
        found = self._kind.probabilities(self.events.values(), time, rng, size)
        return dict(zip(self.events, found, strict=True))


def target_in(model: Model, target: str | None, limits: Limits) -> Target:
    """Returns a target of any kind of model, ready for finding its cut sets."""
    if not isinstance(model, GTS):
        return BooleanTarget(model, target, limits)
    from fpsearch.reliability.gts_target import CutSetTarget

    return CutSetTarget(model, target, limits)
