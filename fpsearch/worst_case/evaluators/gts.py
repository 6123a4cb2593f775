"""The evaluator of an AltaRica model. The impact of a set is the most that observers cost along a run of it.

Cut sets give a wiring in which every observer is down that some order of the failures reaches. For a coherent
static model that is the truth. For any other it is a relaxation, and its ranking stands if every row has a
run with that impact. Failing that, all runs within the limit are followed.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
from collections.abc import Sequence

from fpsearch.errors import Declined, InputError
from fpsearch.gts import cut_set_search, draws, failure_view, roles, slicing, ties
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import TooManyStates
from fpsearch.gts.paths import names_of
from fpsearch.gts.symbolic import Intractable
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.model.function_model import probabilities
from fpsearch.model.gts import GTS
from fpsearch.model.limit import WeightLimit
from fpsearch.model.names import unknown
from fpsearch.propagation.cascade import Failure
from fpsearch.results import Remark, RemarkKind
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.worst_case.evaluators import gts_replay, gts_wiring
from fpsearch.worst_case.evaluators.cascade import CascadeEvaluator
from fpsearch.worst_case.evaluators.evaluator import Evaluator, Wired, elements_of
from fpsearch.worst_case.evaluators.gts_replay import Replay
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import Solution
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario

_MEANING = Remark(
    "The impact of a set of failures is the cost of the observers that hold at some time, "
    "in its worst order.",
    RemarkKind.MEANING,
)

_log = logging.getLogger(__name__)


class GtsEvaluator(Evaluator):
    """Runs a guarded transition system. The elements are its failures and its Boolean observers."""

    lists_solutions = True

    def __init__(self, model: GTS, options: SearchOptions) -> None:
        outline = gts_wiring.outline(model, options.mission_time)
        super().__init__(elements_of(outline, probabilities(outline, None)), options, outline)
        question, self._options = self.question, options
        if question.interacting:
            raise Declined("--interacting and --method dfg are not for AltaRica models; use --method auto")
        self._require_kinds()
        started = gts_replay.after(model, question.failed)
        self._system = failure_view.with_forced_outcomes(started)
        self._targets = [
            name
            for name in model.observers
            if name in outline.functions and (self.cost_of(name) or name in question.require)
        ]
        self._conditions = [model.observers[name].value for name in self._targets]
        self._slice = failure_view.relevant_failures(started, self._conditions, jointly=True)
        failures = [event.name for event in model.events if event.is_failure]
        self.remarks = (_MEANING, *roles.remarks(model), *draws.remarks(model, failures))
        self._note_truncations(ties.truncations(started, self._conditions))
        self._replays: dict[tuple[int, ...], Replay] = {}
        self._cascade: CascadeEvaluator | None = None
        self._is_cascade_exact = False

    def impact(self, failures: Sequence[int]) -> int:
        """Returns the greatest impact, in cost units, of any run in which only these failures occur.

        An observer among the failures is taken as holding, and then brings down what its wiring says.
        """
        members = self._primary(failures)
        has_observer = any(self.names[member] in self._system.observers for member in members)
        if self._cascade is not None and (self._is_cascade_exact or has_observer):
            return self._cascade.impact(members)
        if has_observer:
            return sum(self.costs.units[member] for member in members)
        unrequired = [(units, False) for units, _ in self._worth()]
        return max(self._walk(members, unrequired).found.values(), default=0)

    def explain(self, failures: Sequence[int]) -> Sequence[Failure]:
        members = self._primary(failures)
        return self._cascade_of(members, self._replay(members, self.impact(failures)))

    def can_fail_alone(self, element: int) -> bool:
        return True

    def confirms(self, solution: Solution) -> bool:
        return self._reaches(self._replay(solution.members, solution.units), solution.units)

    def scenario(self, solution: Solution) -> Scenario:
        if not self.confirms(solution):
            raise RuntimeError(f"no run of {solution.members} has the impact that the search found")
        replay = self._replay(solution.members, solution.units)
        failed = sorted({*self.already_down, *solution.members, *self.numbers_of(replay.seen)})
        cascade = self._cascade_of(solution.members, replay)
        scenario = self._scenario(solution, failed, functools.partial(tuple, cascade))
        return dataclasses.replace(scenario, sequence=tuple(names_of(self._system, replay.transitions)))

    def require_method(self, method: str) -> None:
        """Accepts every method, since the model is either wired for them or lists its own solutions."""

    def wired(self, context: RunContext) -> Wired | None:
        """Compiles the model's cut sets to flat wiring, or returns None if that is out of reach.

        It spends at most half of the remaining time.
        """
        deadline, max_order = context.deadline, self.problem.constraints.max_order
        with contextlib.suppress(Intractable, TooLarge, Stopped), deadline.at_most(deadline.seconds_left / 2):
            model, always, is_exact = gts_wiring.wire(
                self.outline, self._slice, self._targets, max_order, context
            )
            options = dataclasses.replace(self._options, failed=(*self.question.failed, always))
            self._cascade = CascadeEvaluator(elements_of(model, probabilities(model, None)), options, model)
            self._is_cascade_exact = is_exact
            return Wired(self._cascade.problem, is_exact)
        return None

    def list_solutions(self, problem: Problem, context: RunContext, found: list[Solution]) -> None:
        """Adds every solution of the problem to `found`, by following all runs within the limit."""
        constraints = problem.constraints
        allowed = set(constraints.candidates.tolist())
        numbers = [self._numbers.get(event.name, -1) for event in self._slice.model.events]
        weights = [int(constraints.weight[number]) if number in allowed else -1 for number in numbers]
        bounds = WeightLimit(weights, constraints.max_order, constraints.budget)
        walk = cut_set_search.CutSetSearch(
            CompiledSystem(self._slice.model, self._slice.targets), context, bounds, self._worth()
        )
        context.counters.method, context.counters.expected = "runs", None
        if context.cluster or context.checkpoint:
            _log.warning("This model's runs must be followed, which is neither spread nor checkpointed.")
        try:
            walk.run(cut_set_search.most_states(bounds, self._options.limits.memory_bytes))
        except TooManyStates:
            raise cut_set_search.too_many_states(bounds) from None
        finally:
            self._note_truncations(walk.space.truncations())
            for events, units in walk.found.items():
                members = [numbers[event] for event in events]
                found.append(Solution(units, int(constraints.weight[members].sum()), tuple(members)))

    def _require_kinds(self) -> None:
        """Refuses an observer where an option takes an event, and the other way round."""
        question, functions = self.question, self.outline.functions
        for option, names, kind in (
            ("failed", question.failed, "event"),
            ("require", question.require, "observer"),
            ("cost", dict(question.cost), "observer"),
        ):
            if strangers := [name for name in names if functions[name].type != kind]:
                known = [name for name, function in functions.items() if function.type == kind]
                raise InputError(f"{option}: {unknown(kind, strangers[0], known)}")

    def _note_truncations(self, gaps: Sequence[Remark]) -> None:
        for gap in gaps:
            _log.warning("%s", gap)
        self.remarks += tuple(gaps)

    def _primary(self, failures: Sequence[int]) -> tuple[int, ...]:
        """Returns the failures without those already down, which have fired before the system starts."""
        return tuple(sorted(set(failures).difference(self.already_down)))

    def _worth(self) -> list[tuple[int, bool]]:
        """Returns for each target observer its cost in units, and whether the question requires it."""
        units, required = self.costs.units, self.question.require
        return [(units[self._numbers[name]], name in required) for name in self._targets]

    @functools.cached_property
    def _compiled(self) -> CompiledSystem:
        needed = {event.name for event in self._slice.model.events}
        needless = {event.name for event in self._system.events if event.is_free} - needed
        return CompiledSystem(*slicing.folded(self._system, self._conditions, needless))

    def _walk(self, members: Sequence[int], worth: Sequence[tuple[int, bool]]) -> cut_set_search.CutSetSearch:
        """Follows all runs in which only these failures occur."""
        names = set(self.names_of(members))
        bounds = WeightLimit([0 if event.name in names else -1 for event in self._system.events])
        most = cut_set_search.UNBOUNDED_STATES
        try:
            return cut_set_search.CutSetSearch(self._compiled, RunContext(1), bounds, worth).run(most)
        except TooManyStates:
            raise InputError(
                f"the runs of {' + '.join(sorted(names))} pass the limit of {most:,} states"
            ) from None

    def _replay(self, members: tuple[int, ...], units: int) -> Replay:
        """Returns the run of the members in the model's order if it has this impact, else their worst run."""
        if members not in self._replays:
            in_order = gts_replay.in_order(self._system, self.names_of(members))
            replay = gts_replay.follow(self._system, in_order)
            if not self._reaches(replay, units):
                walk = self._walk(members, self._worth())
                if walk.found:
                    worst = max(walk.found, key=walk.found.__getitem__)
                    replay = gts_replay.follow(self._system, walk.space.path(walk.edges[worst]))
            self._replays[members] = replay
        return self._replays[members]

    def _reaches(self, replay: Replay, units: int) -> bool:
        """Tells whether a run has this impact and meets the requirements."""
        reached = sum(self.costs.units[number] for number in self.numbers_of(replay.seen))
        return reached == units and replay.seen.keys() >= set(self.question.require)

    def _cascade_of(self, members: Sequence[int], replay: Replay) -> tuple[Failure, ...]:
        primary, down = self.names_of(members), self.question.failed
        return gts_replay.as_cascade(self._system, replay, primary, down, self.cost_of)
