"""The evaluator answers "what do these failures cost, and why?" for one model and one question.

A new kind of evaluator needs only its elements, `impact` and `explain`. It then gets enumeration and local
search, and with them every analysis, checkpoints and clusters. All else here is optional, and serves speed.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.errors import Declined
from fpsearch.model.decimals import Costs, product
from fpsearch.model.function_model import FunctionModel, assemble, impact_unit, notes_of
from fpsearch.model.limit import UNLIMITED
from fpsearch.model.notes import Notes
from fpsearch.model.nouns import Nouns
from fpsearch.model.validation import validate
from fpsearch.physics.advice import advise_on_physics
from fpsearch.propagation.cascade import Failure
from fpsearch.results import Remark
from fpsearch.worst_case.problem import Problem, WiredProblem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.tree.cursor import Cursor

if TYPE_CHECKING:
    from fpsearch.runtime.context import RunContext
    from fpsearch.worst_case.options import SearchOptions
    from fpsearch.worst_case.pool import Solution

_log = logging.getLogger(__name__)


class Element(NamedTuple):
    """A part of a model that has a name. It is a candidate for failure if its probability is above 0."""

    probability: float = 0
    cost: float = 0
    protection_cost: float = 1


class Wired(NamedTuple):
    """An evaluator's problem, compiled to a `WiredProblem` either exactly or as a relaxation.

    The first functions of the wiring are the evaluator's elements, and the others cost nothing. Its costs
    must be in the same unit, so its own evaluator needs the same `resolution`.
    """

    problem: WiredProblem
    is_exact: bool
    """Otherwise the wiring is a relaxation: it brings down at least what the evaluator does."""


class Evaluator(ABC):
    """Gives the impact of any set of failures. Its methods may be called from several threads at once.

    Elements are numbered in their order. Impacts are whole numbers of the unit in `costs`, which holds the
    cost of each element with the user's changes, so that sums and ties are exact.
    """

    description = "this model"
    """The words for the model in a message that refuses a method."""
    physics = "connectivity"
    is_monotone = False
    """Whether a further failure never lowers the impact. If so, a stopped search still has a bound."""
    resolution: float = 0
    """If an element can be partly lost, the smallest difference between two impacts that matters."""
    tolerance = 0
    """A member counts only if dropping it lowers the impact by more than so many cost units."""
    own_method: str | None = None
    """The module in `methods` that takes the place of plain enumeration, unless the user asks for `naive`."""
    lists_solutions = False
    """Whether `list_solutions` takes the place of enumeration."""
    lists_worst_first = False
    """Whether a listing that is stopped has likely met the worst, so that an analysis goes on with that."""
    remarks: tuple[Remark, ...] = ()

    def __init__(
        self, elements: Mapping[str, Element], options: SearchOptions, outline: FunctionModel
    ) -> None:
        """Numbers the elements, checks the options against them, and converts their costs to whole units.

        `outline` is a function model with the elements' names, which becomes the `model` of every result.
        `outline_of` makes one from the elements.
        """
        self.outline = outline
        self.question = question = options.question_for(outline)
        self.names = list(elements)
        self._numbers = {name: number for number, name in enumerate(elements)}
        self.already_down = self.numbers_of(question.failed)
        self.probabilities = [element.probability for element in elements.values()]
        self.protection_costs = [element.protection_cost for element in elements.values()]
        changed = dict(question.cost)
        costs = [changed.get(name, element.cost) for name, element in elements.items()]
        self.costs = Costs(costs, self.resolution)
        self.grain = self.costs.total // (UNLIMITED // 2) + 1
        """Kernels count cost in steps of this many units. It is 1 unless the costs span over 18 digits."""

    @abstractmethod
    def impact(self, failures: Sequence[int]) -> int:
        """Returns the impact in cost units if just these elements fail, among them those already down."""

    @abstractmethod
    def explain(self, failures: Sequence[int]) -> Sequence[Failure]:
        """Returns the same failures and all that follows from them, step by step, with costs and causes."""

    def impact_with(self, members: Sequence[int]) -> int:
        """Returns the impact of these primary failures together with what is already down."""
        return operator.index(self.impact([*self.already_down, *members]))  # which refuses a float

    def known_impact(self, members: Sequence[int]) -> int | None:
        """Returns what `impact_with` does, or None if a simulator has not given that."""
        return self.impact_with(members)

    def noise_in(self, units: int) -> int:
        """Returns how much of an impact may be a simulator's error, which is not worth protecting against."""
        return 0

    def fail_each_alone(self, context: RunContext, found: dict[int, int]) -> None:
        """Adds to `found` the impact of each element that can fail, as the only primary failure."""
        for element in filter(self.can_fail_alone, range(len(self.names))):
            context.check()
            found[element] = self.impact_with([element])

    def working(self, context: RunContext) -> contextlib.AbstractContextManager[None]:
        """Returns a block around the whole run, for an evaluator with processes or a checkpoint record."""
        return contextlib.nullcontext()

    def take_over(self, earlier: Evaluator) -> None:
        """Lets the evaluator reuse the work of another, which was for the same sets of the same model."""
        return

    @property
    def is_complete(self) -> bool:
        """Whether a result may be called exact if its searches have ended. A simulator may lack some sets."""
        return True

    def meets_requirements(self, members: Sequence[int]) -> bool:
        """Tells whether these primary failures bring down all that the question requires."""
        if not self.question.require:
            return True
        failed = {failure.function for failure in self.explain([*self.already_down, *members])}
        return failed.issuperset(self.question.require)

    def can_fail_alone(self, element: int) -> bool:
        """Tells whether `impact` takes this element as a failure, however unlikely that is."""
        return self.probabilities[element] > 0

    def scenario(self, solution: Solution) -> Scenario:
        """Describes a solution for the user."""
        cascade = tuple(self.explain([*self.already_down, *solution.members]))
        failed = self.numbers_of(failure.function for failure in cascade)
        return self._scenario(solution, failed, functools.partial(tuple, cascade))

    def brought_down(self, solution: Solution) -> Sequence[str]:
        """Returns the names of all that loses some of its cost in a solution, the costliest first."""
        return costliest_first({name: self.cost_of(name) for name in self.scenario(solution).failed})

    def require_method(self, method: str) -> None:
        """Raises `Declined` unless the method can answer the question with this evaluator."""
        if method not in ("auto", "naive"):
            raise Declined(f"{self.description} is searched by enumeration; use --method auto or naive")
        if self.question.interacting:
            raise Declined(f"{self.description} is searched by enumeration; leave out --interacting")

    def require_failures(self) -> None:
        """Raises `Declined` if an element that is given as already down cannot fail by itself."""
        for element in self.already_down:
            if not self.can_fail_alone(element):
                noun, name = notes_of(self.outline).nouns.candidate, self.names[element]
                raise Declined(f"in {self.description} only {noun}s can be already down, not {name!r}")

    def cursor(self, problem: Problem) -> Cursor:
        """Returns a new cursor, by which one thread walks the sets of a problem."""
        return Cursor(problem)

    @functools.cached_property
    def problem(self) -> Problem:
        """The question in the form that the methods take."""
        return Problem.of(self)

    def wired(self, context: RunContext) -> Wired | None:
        """Compiles the model to flat wiring, if it can. That opens presolve and every method to it."""
        return None

    def confirms(self, solution: Solution) -> bool:
        """Tells whether a solution of the relaxation truly has its impact and meets the requirements."""
        members = solution.members
        return self.impact_with(members) == solution.units and self.meets_requirements(members)

    def list_solutions(self, problem: Problem, context: RunContext, found: list[Solution]) -> None:
        """Adds every solution of the problem to `found`, or before a stop those that it has met."""
        raise NotImplementedError

    @property
    def identity(self) -> tuple[object, ...]:
        """Values under which a checkpoint files the work, beside the model, options and constraints."""
        return ()

    @property
    def checkpoint_options(self) -> dict[str, str]:
        """What a checkpoint must agree on, beside the options and what format 1 knows of the model."""
        return {}

    @property
    def measure(self) -> dict[str, Any]:
        """The fields of `Measured`, by which a result says how its impacts were found."""
        unit, baseline = impact_unit(self.outline, self.question.cost), self.costs.value(self.impact_with([]))
        return {"physics": self.physics, "unit": unit, "baseline": baseline}

    def numbers_of(self, names: Iterable[str]) -> list[int]:
        """Returns the numbers of the named elements, in rising order and each once."""
        return sorted({self._numbers[name] for name in names})

    def names_of(self, numbers: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.names[number] for number in numbers)

    def probability_of(self, members: Iterable[int]) -> float:
        return product(self.probabilities[member] for member in members)

    def cost_of(self, name: str) -> float:
        """Returns the cost of an element, with the user's changes."""
        return self.costs.value(self.costs.units[self._numbers[name]])

    def rounded(self, units: int) -> int:
        """Converts cost units to steps of `grain`, rounding up so that kernels never understate impact."""
        return -(-units // self.grain)

    def warn_if_trivial(self) -> None:
        """Warns if the model cannot have any scenario, which is most likely a mistake."""
        nouns = notes_of(self.outline).nouns
        if not any(self.probabilities):
            _log.warning(
                "No %s has a probability above 0, so none can be a primary failure.", nouns.candidate
            )
        elif not self.costs.total and not self.question.require:
            _log.warning("No %s has a cost above 0, so no scenario has an impact.", nouns.consequence)

    def advise(self) -> None:
        """Gives the warnings that a user needs once for each command, however many runs it has."""
        advise_on_physics(self.outline)

    def _scenario(
        self, solution: Solution, failed: Iterable[int], explain: Callable[[], Sequence[Failure]] | None
    ) -> Scenario:
        impact, probability = self.costs.value(solution.units), self.probability_of(solution.members)
        primary, faulty = self.names_of(solution.members), self.names_of(failed)
        segments = notes_of(self.outline).segments_among(faulty)
        return Scenario(impact, probability, primary, faulty, segments=segments, _explain=explain)


def costliest_first(losses: Mapping[str, float]) -> list[str]:
    """Returns the names whose loss is above 0, the greatest loss first."""
    return sorted((name for name, loss in losses.items() if loss > 0), key=lambda name: -losses[name])


def outline_of(elements: Mapping[str, Element], name: str | None, nouns: Nouns) -> FunctionModel:
    """Returns a function model that only lists these elements, for results to show their names and costs."""
    functions = {element_name: element._asdict() for element_name, element in elements.items()}
    notes = Notes(nouns=nouns, is_outline=True)
    return assemble(validate({"name": name, "functions": functions})._replace(notes=notes))


def elements_of(model: FunctionModel, probabilities: Iterable[float]) -> dict[str, Element]:
    """Returns the functions of a model as elements with these probabilities."""
    make = functools.cache(Element)  # since most functions of a large model have the same figures
    pairs = zip(model.functions.items(), probabilities, strict=True)
    return {name: make(p, function.cost, function.protection_cost) for (name, function), p in pairs}
