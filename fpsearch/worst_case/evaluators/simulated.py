"""The evaluator of `hydraulic` and of a user's function, which runs a simulator in worker processes."""

from __future__ import annotations

import contextlib
import functools
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from fpsearch.errors import Declined
from fpsearch.model import values
from fpsearch.model.decimals import Costs
from fpsearch.model.function_model import FunctionModel, amount_unit
from fpsearch.model.supply import cost_fed
from fpsearch.physics.advice import shortage_warning
from fpsearch.physics.simulator import Outcome
from fpsearch.physics.simulators import required, simulator_of
from fpsearch.propagation.cascade import Failure
from fpsearch.propagation.kernel import replace_failures
from fpsearch.propagation.shortage import Unsolved
from fpsearch.results import Remark, RemarkKind
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.processes import Lost, Pace
from fpsearch.worst_case.evaluators.cascade import CascadeEvaluator
from fpsearch.worst_case.evaluators.evaluator import Element, Evaluator, costliest_first
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import Solution
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.simulated import cheaper
from fpsearch.worst_case.simulated.outcomes import Impact, Members, Outcomes, taker
from fpsearch.worst_case.simulated.standings import Standings
from fpsearch.worst_case.simulated.sweep import Sweep

_RESOLUTION = 1e-100
"""The scale of a simulator's impacts is not known beforehand, so the unit is finer than any that matters."""

_log = logging.getLogger(__name__)


class SimulatedEvaluator(Evaluator):
    """Lets the cascade settle, and has a simulator find the impact of what is then faulty.

    It lists all solutions in one sweep, from which every analysis is answered. So `impact` simulates nothing,
    and takes only a set that the sweep has evaluated.
    """

    lists_solutions = lists_worst_first = True

    def __init__(
        self, elements: Mapping[str, Element], options: SearchOptions, outline: FunctionModel
    ) -> None:
        super().__init__(elements, options, outline)
        self.physics, self.description = outline.physics, f"a model under physics {outline.physics}"
        self.costs, self._options = Costs([], _RESOLUTION), options
        jit.put_off_unless_cached(replace_failures)  # Beside the simulations, the cascade takes no time.
        self._simulator = simulator = simulator_of(outline, self.question.cost)
        self._cascade = CascadeEvaluator(elements, options, simulator.cascade_model)
        self.remarks = simulator.remarks
        if self.question.require:
            self.remarks += (Remark("--require asks for what is faulty. A loss alone does not count."),)
        timeout = options.simulation_timeout
        if timeout is not None:
            timeout = values.positive(timeout, "the simulation timeout")
        self._elements, self._pace = elements, Pace(timeout, options.limits.seconds)

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        cascade, model = self._cascade, self._simulator.simulated_model()
        if model is not cascade.outline:
            cascade = CascadeEvaluator(self._elements, self._options, model)
        processes = self._options.limits.thread_count
        return Outcomes(self._simulator, self.names, cascade.faulty, processes, self._pace)

    @functools.cached_property
    def _standings(self) -> Standings:
        return Standings(self.problem, self._options.top, self._simulator.tolerance, self._likeliest_first())

    @functools.cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.problem, self._outcomes, self._standings)

    @functools.cached_property
    def problem(self) -> Problem:
        return Problem(self, self._cascade.problem.constraints, self._cascade.problem.slack)

    @contextlib.contextmanager
    def working(self, context: RunContext) -> Iterator[None]:
        outcomes, leaders = self._outcomes, self._standings.leaders
        context.track("simulations", (), outcomes.restore, lambda: outcomes.record([(), *leaders.sets]))
        try:
            yield
        finally:
            outcomes.close()

    def take_over(self, earlier: Evaluator) -> None:
        same = cast("SimulatedEvaluator", earlier)
        self._outcomes, self._standings, self._sweep = same._outcomes, same._standings, same._sweep
        self.remarks = same.remarks

    def fail_each_alone(self, context: RunContext, found: dict[int, int]) -> None:
        def note(members: Members, impact: Impact) -> None:
            if isinstance(impact, Lost):
                self._standings.unsolved[members] = impact
            else:
                found[members[0]] = self.costs.units_of(impact)

        singles = [(element,) for element in range(len(self.names)) if self.can_fail_alone(element)]
        if not self._sweep.is_complete:  # The run was stopped, and is to simulate no more.
            singles = [single for single in singles if self._outcomes.impact(single) is not None]
        self._outcomes.evaluate(taker(singles), note, context)

    def list_solutions(self, problem: Problem, context: RunContext, found: list[Solution]) -> None:
        try:
            if not self._sweep.has_begun:
                self._simulate_baseline(context)
                self._sweep.run(self._guesses(context), context, bool(self._options.presolve))
                if self._standings.failures_only_help:
                    _log.warning("warning: Failures only ever lower the impact. Is it the damage?")
        finally:
            context.counters.method = "simulation"
            found += self._standings.solutions()

    def impact(self, failures: Sequence[int]) -> int:
        if (units := self.known_impact(failures)) is None:
            raise LookupError(f"{self.names_of(failures)} has no simulated impact")
        return units

    def known_impact(self, members: Sequence[int]) -> int | None:
        impact = self._outcomes.impact(tuple(members))
        return self.costs.units_of(impact) if isinstance(impact, float) else None

    def noise_in(self, units: int) -> int:
        return self.costs.units_of(self._simulator.tolerance(self.costs.value(units)))

    def explain(self, failures: Sequence[int]) -> Sequence[Failure]:
        return self._cascade.explain(failures)

    def meets_requirements(self, members: Sequence[int]) -> bool:
        return self._cascade.meets_requirements(members)

    def scenario(self, solution: Solution) -> Scenario:
        outcome = self._outcome(solution)
        failures = outcome.priced(self.explain([*self.already_down, *solution.members]))
        failed = self.numbers_of(failure.function for failure in failures)
        scenario = self._scenario(solution, failed, functools.partial(tuple, failures))
        return replace(scenario, shortages=outcome.shortages, losses=dict(outcome.losses), _is_routed=True)

    def brought_down(self, solution: Solution) -> Sequence[str]:
        """Returns what the simulator names as short or lost.

        If it gives only a total, the faulty functions with a cost stand in, or all faulty functions in a
        model without costs.
        """
        outcome = self._outcome(solution)
        if outcome.shortages or outcome.losses or self.physics == "hydraulic":
            return costliest_first({s.function: s.cost for s in outcome.shortages} | dict(outcome.losses))
        faulty = self.names_of(sorted(self._cascade.faulty(solution.members)))
        if not self._cascade.costs.total:
            return faulty
        return costliest_first({name: self._cascade.cost_of(name) for name in faulty})

    def require_method(self, method: str) -> None:
        super().require_method(method)
        if self.question.cost and self.physics != "hydraulic":
            raise Declined(f"{self.physics} gives the whole impact, so --cost would change nothing")

    def require_failures(self) -> None:
        """Refuses nothing, since any function can be down already."""

    def warn_if_trivial(self) -> None:
        if not any(self.probabilities):
            self._cascade.warn_if_trivial()

    @property
    def is_complete(self) -> bool:
        return self._sweep.is_complete and not self._standings.unsolved

    @property
    def checkpoint_options(self) -> dict[str, str]:
        return {"physics": self.physics, "digest_of_the_simulator": self._simulator.identity}

    @property
    def measure(self) -> dict[str, Any]:
        unsolved = sorted(self._standings.unsolved.items(), key=lambda item: (len(item[0]), item[0]))
        return {
            "physics": self.physics,
            "unit": self._simulator.unit,
            "baseline": self.costs.value(self.known_impact([]) or 0),
            "unsolved": tuple(Unsolved(self.names_of(members), lost.reason) for members, lost in unsolved),
            "coverage": self._sweep.coverage,
        }

    def _outcome(self, solution: Solution) -> Outcome:
        """Returns who loses what in a solution. If that is not known, it adds a remark and names nothing."""
        outcome = self._outcomes.outcome(solution.members)
        if not isinstance(outcome, Lost):
            return outcome
        names = " + ".join(self.names_of(solution.members))
        text = f"Who loses what after {names} is not known. When simulated again, {outcome.reason}."
        if (remark := Remark(text, RemarkKind.CAUTION)) not in self.remarks:
            self.remarks += (remark,)
        return Outcome(0)

    def _simulate_baseline(self, context: RunContext) -> None:
        """Simulates the system without a primary failure, and refuses a simulator that fails at that."""
        context.counters.method = "simulation"
        self._outcomes.evaluate(taker([()]), lambda members, impact: None, context)
        case = "the system " + ("with only --failed down" if self.already_down else "without any failure")
        outcome = required(self._outcomes.outcome(()), self.physics, case)
        if outcome.impact < 0:
            text = f"The impact is {outcome.impact:g} before any failure, but only impacts above 0 are ranked"
            _log.warning("warning: %s. Let the function return the damage.", text)
            self.remarks += (Remark(f"{text}.", RemarkKind.CAUTION),)
        if outcome.shortages and not self.already_down:
            _log.warning("warning: %s.", shortage_warning(outcome.shortages, amount_unit(self.outline)))

    def _likeliest_first(self) -> list[int]:
        """Returns the candidates, first those whose cascade costs the most, and then those that feed most."""
        fed = cost_fed(self._simulator.cascade_model.functions)

        def suspicion(candidate: int) -> tuple[int, float, int]:
            faulty = self._cascade.faulty([candidate])
            return self._cascade.problem.units_of(faulty), fed.get(self.names[candidate], 0), len(faulty)

        return sorted(self.problem.constraints.candidates.tolist(), key=suspicion, reverse=True)

    def _guesses(self, context: RunContext) -> list[Members]:
        if not self._options.presolve or not len(self.problem.constraints.candidates):
            return []
        processes = context.cluster.threads if context.cluster else context.threads
        seconds = self.problem.count_sets() * self._outcomes.pace.mean_seconds / processes
        return cheaper.worst_sets(self._simulator.cascade_model, self._options, seconds, context)
