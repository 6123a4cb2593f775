"""Searching a guarded transition system. A set's impact is the most that observers cost along a run of it.

Cut sets make a function model in which every observer that some order reaches is down. For a coherent static
system that is the truth. For any other it is a bound, and its ranking stands if every row has a run with that
impact. Failing that, all runs within the limit are followed.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fpsearch.dynamics.stepper import Stepper
from fpsearch.errors import Declined, InputError
from fpsearch.gts import (
    draws,
    failure_view,
    interpreter,
    roles,
    slicing,
    ties,
    to_circuit,
    to_fault_tree,
    worst_runs,
)
from fpsearch.gts.explore.machine import Machine
from fpsearch.gts.explore.space import MAX_FIRINGS, Crowded, RunBounds, names_of
from fpsearch.gts.symbolic import Unfit
from fpsearch.logic.bdd.construction import MOST_TRUE, Allowance
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.model import values
from fpsearch.model.decimals import Costs
from fpsearch.model.function_model import FunctionModel, assemble, notes_of, probabilities
from fpsearch.model.gts import GTS
from fpsearch.model.names import unknown
from fpsearch.model.notes import Notes
from fpsearch.model.validation import validate
from fpsearch.propagation.cascade import Failure
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Question, Ranking, Scenario
from fpsearch.worst_case.run import Narrowing, Run, Settings, whole

_MEANING = (
    "The impact of a set of failures is the cost of the observers that hold at some time, in its worst order."
)
_DIAGRAM_STEPS = 20_000_000
_NOTHING = np.zeros(0, np.uint32)

_log = logging.getLogger(__name__)


def outline(model: GTS, mission_time: float | None) -> FunctionModel:
    """The failures and the Boolean observers, as functions that are not wired."""
    failures = [event for event in model.events if event.is_failure]
    time = values.mission_time(mission_time)
    chances = to_circuit.own_probabilities(model, (event.name for event in failures), time)
    functions: dict[str, dict[str, Any]] = {}
    for event in failures:
        price = {key: value for key, value in event.attributes if key == "protection_cost"}
        functions[event.name] = {"type": "event", "probability": float(chances[event.name][0]), **price}
    observers = to_circuit.boolean_observers(model)
    if clashes := observers.keys() & functions.keys():
        raise InputError(
            model.about(name := min(clashes), f"an event and an observer are both named {name!r}")
        )
    functions |= {
        n: {"type": "observer", "cost": 1 if o.cost is None else o.cost} for n, o in observers.items()
    }
    remarks = _MEANING, *roles.remarks(model), *draws.remarks(model, chances)
    return _model(model.name, functions, model.notes._replace(remarks=remarks))


def _model(name: str | None, functions: dict[str, dict[str, Any]], notes: Notes) -> FunctionModel:
    types = {"event": {"cost": 0}, "observer": {"probability": 0}}
    return assemble(validate({"name": name, "types": types, "functions": functions})._replace(notes=notes))


class _Replay(NamedTuple):
    units: int
    transitions: list[int]
    seen: dict[str, int]  # each observer that holds, and after how many transitions it first does


class SystemRun(Run):
    def __init__(
        self,
        system: GTS,
        shown: FunctionModel,
        question: Question,
        settings: Settings,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        if question.interacting:
            raise Declined("an AltaRica model has no breakers to interact; use --method auto")
        for option, names, kind in (
            ("failed", question.failed, "event"),
            ("require", question.require, "observer"),
            ("cost", dict(question.cost), "observer"),
        ):
            if strangers := [name for name in names if shown.functions[name].type != kind]:
                known = [name for name, function in shown.functions.items() if function.type == kind]
                raise InputError(f"{option}: {unknown(kind, strangers[0], known)}")
        started, costs = _after(system, question.failed), question.costs_in(shown)
        self._system = failure_view.with_forced_outcomes(started)
        self._number = {name: number for number, name in enumerate(shown.functions)}
        self._targets = [n for n in system.observers if n in costs and (costs[n] or n in question.require)]
        self._conditions = [system.observers[name].value for name in self._targets]
        self._cone = failure_view.relevant_failures(started, self._conditions, jointly=True)
        self._gaps = ties.gaps(started, self._conditions)
        for gap in self._gaps:
            _log.warning("%s", gap)
        self._catalogue: list[Solution] | None = None
        self._replays: dict[tuple[int, ...], _Replay] = {}
        super().__init__(self._problem(shown, question, ()), question, settings, progress)
        self._is_wired = self._is_true = False
        with (
            contextlib.suppress(Unfit, TooLarge, Stopped),
            self.context.deadline.at_most(self.context.deadline.seconds_left / 2),
        ):
            self._wire()

    def _problem(self, model: FunctionModel, question: Question, down: Sequence[str]) -> Problem:
        asked = dataclasses.replace(question, failed=(*question.failed, *down))
        return Problem.of(
            model, probabilities(model, None), Costs(list(asked.costs_in(model).values())), asked
        )

    def _wire(self) -> None:
        logic = to_circuit.Failures(self._cone, Allowance(self.context, 2**31, _DIAGRAM_STEPS))
        always = "_" * (1 + max(map(len, self._number)))
        roots, most = dict(zip(self._targets, logic.roots, strict=True)), self.problem.constraints.max_order
        try:
            if not all(map(logic.is_over_events, logic.roots)):
                raise to_fault_tree.NotCoherent
            wiring, is_true = to_fault_tree.as_functions(logic.circuit, roots, always), True
        except to_fault_tree.NotCoherent:
            closures = {
                name: logic.closure(root, max(most, 1) if most <= MOST_TRUE else None)
                for name, root in roots.items()
            }
            wiring, is_true = to_fault_tree.as_functions(logic.circuit, closures, always), len(roots) == 1
        functions = self.model.to_dict()["functions"]
        functions |= {name: functions.get(name, {}) | rule for name, rule in wiring.items()}
        self.problem = self._problem(_model(None, functions, Notes()), self.question, [always])
        self.latest = self._nothing = SolutionPool(self.problem, top=1)
        self._names, self._is_wired, self._is_true = list(functions), True, is_true

    def solve(
        self, narrow: Narrowing = whole, top: int = 1, hints: Iterable[Sequence[int]] = ()
    ) -> SolutionPool:
        if self._is_true:
            return super().solve(narrow, top, hints)
        if self._is_wired and self._catalogue is None:
            try:
                super().solve(narrow, top, hints)
            finally:
                proposed, self.latest = self.latest, SolutionPool(self.latest.problem, top)
                self.context.counters.bound = self.context.counters.bound and max(
                    self.context.counters.bound, proposed.worst_units
                )
                self.latest.entries = [entry for entry in proposed.entries if self._is_real(entry)]
            if len(self.latest.entries) == len(proposed.entries):
                return self.latest
            self.context.counters.bound = proposed.worst_units
        else:
            self.latest = SolutionPool(narrow(self.problem), top)
        pool = self.latest
        try:
            self.every_entry()
        finally:
            constraints = pool.problem.constraints
            allowed = set(constraints.candidates.tolist())
            fitting = (
                e
                for e in self._catalogue or ()
                if e.weight <= constraints.budget
                and len(e.members) <= constraints.max_order
                and allowed.issuperset(e.members)
            )
            found = SolutionPool(pool.problem, top)
            found.entries = [entry for _, entry in zip(range(top), fitting, strict=False)]
            pool.adopt(found)
        return pool

    def guess(self, narrow: Narrowing, hints: Iterable[Sequence[int]]) -> SolutionPool:
        return super().guess(narrow, hints) if self._is_true else self.solve(narrow, top=10)

    def every_entry(self) -> Sequence[Solution] | None:
        if self._is_true or self._catalogue is not None:
            return self._catalogue
        constraints, events = self.problem.constraints, self._cone.model.events
        allowed, numbers = (
            set(constraints.candidates.tolist()),
            [self._number.get(event.name, -1) for event in events],
        )
        weights = [int(constraints.weight[number]) if number in allowed else -1 for number in numbers]
        limits = RunBounds(weights, constraints.max_order, constraints.budget)
        walk = worst_runs.Walk(
            Machine(self._cone.model, self._cone.targets), self.context, limits, self._worth()
        )
        self.context.counters.method, self.context.counters.expected = "runs", None
        if self.context.cluster or self.context.checkpoint:
            _log.warning("This model's runs must be followed, which is neither spread nor checkpointed.")
        try:
            walk.run(
                worst_runs.most_states(limits, Limits(memory_limit=self.settings.memory_limit).memory_bytes)
            )
        except Crowded:
            raise worst_runs.too_many(limits) from None
        finally:
            for gap in walk.space.gaps():
                _log.warning("%s", gap)
                self._gaps += (gap,)
            found = ((units, tuple(numbers[event] for event in bag)) for bag, units in walk.found.items())
            entries = (
                Solution(units, int(constraints.weight[list(members)].sum()), members, _NOTHING)
                for units, members in found
            )
            self._catalogue = sorted(entries, key=Solution.rank)
        return self._catalogue

    def _worth(self) -> list[tuple[int, bool]]:
        return [
            (self.problem.units[self._number[name]], name in self.question.require) for name in self._targets
        ]

    def _is_real(self, entry: Solution) -> bool:
        replay = self._replay(entry.members, entry.units)
        return replay.units == entry.units and replay.seen.keys() >= set(self.question.require)

    def units_with(self, members: Sequence[int]) -> int:
        if self._is_true or any(self._names[member] in self._system.observers for member in members):
            return super().units_with(members)
        return max(
            self._walk(members, [(cost, False) for cost, _ in self._worth()]).found.values(), default=0
        )

    @functools.cached_property
    def _machine(self) -> Machine:
        needed = {event.name for event in self._cone.model.events}
        needless = {event.name for event in self._system.events if event.is_free} - needed
        return Machine(*slicing.folded(self._system, self._conditions, needless))

    def _walk(self, members: Sequence[int], worth: Sequence[tuple[int, bool]]) -> worst_runs.Walk:
        names = {self._names[member] for member in members}
        limits = RunBounds([0 if event.name in names else -1 for event in self._system.events])
        try:
            return worst_runs.Walk(self._machine, RunContext(1), limits, worth).run(
                worst_runs.UNBOUNDED_STATES
            )
        except Crowded:
            raise InputError(
                f"the runs of {' + '.join(sorted(names))} pass {worst_runs.UNBOUNDED_STATES:,} states"
            ) from None

    def _replay(self, members: tuple[int, ...], units: int) -> _Replay:
        """By the interpreter: the members in the model's order if that gives the impact, else the
        worst run."""
        if members not in self._replays:
            replay = self._follow(self._in_order(members))
            if replay.units != units or not replay.seen.keys() >= set(self.question.require):
                walk = self._walk(members, self._worth())
                if walk.found:
                    replay = self._follow(
                        walk.space.path(walk.edges[max(walk.found, key=walk.found.__getitem__)])
                    )
            self._replays[members] = replay
        return self._replays[members]

    def _in_order(self, members: Sequence[int]) -> list[int]:
        system, left, path = self._system, {self._names[member] for member in members}, list[int]()
        state = interpreter.initial(system)
        for _ in range(len(members) + MAX_FIRINGS):
            choice = interpreter.enabled(system, state)
            events = {t: system.events[system.transitions[t].event] for t in choice}
            choice = [t for t, event in events.items() if event.is_failure and event.name in left]
            choice += [t for t, event in events.items() if event.is_immediate and not event.is_failure]
            if not choice:
                break
            left -= set(names_of(system, choice[:1]))
            path.append(choice[0])
            state = interpreter.fire(system, state, choice[0])
        return path

    def _follow(self, transitions: list[int]) -> _Replay:
        system, seen = self._system, dict[str, int]()
        for step, (state, choice) in enumerate(interpreter.run(system, transitions)):
            for name, observer in (
                () if interpreter.is_transient(system, choice) else system.observers.items()
            ):
                if observer.type == "Boolean" and interpreter.value_of(system, observer.value, state, name):
                    seen.setdefault(name, step)
        return _Replay(self.problem.units_of(map(self._number.__getitem__, seen)), transitions, seen)

    def scenario(self, entry: Solution) -> Scenario:
        if not self._is_real(entry):
            raise RuntimeError(f"no run of {entry.members} has the impact that the search found")
        _, transitions, seen = self._replay(entry.members, entry.units)
        names, down = names_of(self._system, transitions), self.question.failed
        primary, cascade = (
            [self._names[m] for m in entry.members],
            [Failure(0, n, 0, "primary", ()) for n in down],
        )
        for step in range(len(names) + 1):
            fired = tuple(dict.fromkeys(name for name in names[:step] if name in primary))
            if step and names[step - 1] in primary and names[step - 1] not in names[: step - 1]:
                cascade.append(Failure(_next_step(cascade), fired[-1], 0, "primary", ()))
            now, reached = _next_step(cascade), (name for name, first in seen.items() if first == step)
            cascade += [
                Failure(now, n, self.model.functions[n].cost, "breaker", (*down, *fired)) for n in reached
            ]
        failed = tuple(sorted({*down, *primary, *seen}, key=self._number.__getitem__))
        plain = super().scenario(entry)
        return dataclasses.replace(plain, failed=failed, sequence=tuple(names), _cascade=tuple(cascade))

    def rank(self) -> Ranking:
        """Its model is wired just as the scenarios that it lists show, for their figures."""
        ranking, functions = super().rank(), self.model.to_dict()["functions"]
        for failure in (failure for scenario in ranking.scenarios for failure in scenario._cascade or ()):
            if failure.because and (breaker := sorted(failure.because)) not in functions[
                failure.function
            ].setdefault("breakers", []):
                functions[failure.function]["breakers"].append(breaker)
        notes = notes_of(self.model)
        notes = notes._replace(remarks=notes.remarks + self._gaps)
        return dataclasses.replace(ranking, model=_model(self.model.name, functions, notes))


def _next_step(cascade: Sequence[Failure]) -> int:
    return cascade[-1].step + 1 if cascade else 0


def _after(model: GTS, events: Sequence[str]) -> GTS:
    """The system that starts once these have fired, in this order."""
    if not events:
        return model
    stepper = Stepper(model).fire(*events)
    if stepper.is_transient and not any(e.is_failure and e.name in stepper.enabled for e in model.events):
        raise InputError("failed: what follows from these events depends on the order of immediate ones")
    variables = (v if v.is_flow else v._replace(initial=stepper[v.name]) for v in model.variables)
    return dataclasses.replace(model, variables=tuple(variables))
