"""What `cutsets` and `probability` start from: a target's circuit and modules, and the limits of the run."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Iterator
from itertools import chain

import numpy as np

from fpsearch.collector import no_collection
from fpsearch.errors import InputError
from fpsearch.logic import modules, translation
from fpsearch.logic.building import Allowance, Part, build
from fpsearch.logic.circuit import Circuit, bottom_up
from fpsearch.logic.weighing import Reals
from fpsearch.logic.workshop import TooLarge
from fpsearch.model import values
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import require_model
from fpsearch.model.laws import Evaluation, NeedsTime
from fpsearch.model.names import listing, unknown
from fpsearch.model.tree_functions import Model
from fpsearch.propagation.watch import Progress, Stopped, Watch, thread_count

MEGABYTES = 3000


class Subject:
    def __init__(
        self,
        model: Model,
        target: str | None,
        time_limit: float | None,
        memory_limit: float | None,
        threads: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        if not isinstance(model, FaultTree):
            require_model(model)
        self.model, self.target, self._progress = model, _target(model, target), progress
        seconds = None if time_limit is None else values.non_negative(time_limit, "the time limit")
        megabytes = (
            MEGABYTES if memory_limit is None else values.whole(memory_limit, "the memory limit", least=1)
        )
        self.allowance = Allowance(Watch(thread_count(threads), seconds, self._tick), megabytes * 2**20)
        self.task = "building the diagram"
        circuit = Circuit()
        with no_collection():
            if isinstance(model, FaultTree):
                root = translation.of_tree(model, circuit)[self.target]
            else:
                root = translation.of_functions(model.functions, self.target, circuit)
            self.modules = modules.split(circuit, root)
        self.events = {
            node: circuit.names[node]
            for node in sorted(bottom_up(circuit.gates, root))
            if node in circuit.names
        }
        """Those under the target, by node and in the model's order."""

    def parts(self, most_true: int | None = None) -> list[Part]:
        parts: dict[int, Part] = {}
        for module in self.modules:
            parts[module.node] = build(module, parts, self.allowance, most_true)
        return list(parts.values())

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
        chances = {}
        for node, name in self.events.items():
            rate = model.functions[name].rate
            if rate is not None and time is None:
                raise NeedsTime(name)
            chance = (
                model.functions[name].probability if rate is None or time is None else -np.expm1(-rate * time)
            )
            chances[node] = np.broadcast_to(chance, size)
        return chances

    def _tick(self) -> None:
        if self._progress is not None:
            watch = self.allowance.watch
            self._progress(Progress("bdd", watch.seconds, watch.evaluated, None, None, None, self.task))


def _target(model: Model, target: str | None) -> str:
    known: Collection[str]
    if isinstance(model, FaultTree):
        kind, known, tops = "gate", {**model.gates, **model.events}.keys(), model.tops
    else:
        functions = model.functions
        needed = {m for f in functions.values() for m in (*f.parents, *f.supplied_by, *chain(*f.breakers))}
        kind, known, tops = "function", functions.keys(), [name for name in functions if name not in needed]
    if target is None and len(tops) != 1:
        raise InputError(
            f"say which {kind} is meant, with --target" + f": {listing(list(map(repr, tops)))}" * bool(tops)
        )
    if target is not None and target not in known:
        raise InputError(f"--target: {unknown(kind, target, known)}")
    return tops[0] if target is None else target
