"""The table of conversions: what each kind of model has, and what it can be turned into.

`kind_of(model)` wraps a model in the class for its kind, so that the caller need not test the model's type.
The engines are imported inside the methods, so that a function model never loads AltaRica or NumPy here.
"""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple, overload

from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, not_a_model, notes_of
from fpsearch.model.gts import GTS, Role
from fpsearch.model.kinds import Model
from fpsearch.model.laws import Law, LawExpression, NeedsTime, NoLaw
from fpsearch.model.named_target import named_target
from fpsearch.model.nouns import FAULT_TREE_NOUNS, FUNCTION_NOUNS, GTS_NOUNS, Nouns
from fpsearch.model.tree_to_functions import as_functions
from fpsearch.results import Remark

if TYPE_CHECKING:
    import numpy as np

    from fpsearch.logic.circuit import Circuit
    from fpsearch.model.law_evaluation import Reals


class TargetCircuit(NamedTuple):
    """The Boolean logic of a target. The circuit's literal `root` is true when the target is faulty."""

    target: str
    circuit: Circuit
    root: int


class Kind(abc.ABC):
    """A model, with the conversions that every kind of model offers."""

    nouns: ClassVar[Nouns]
    model: Model

    def __init__(self, model: Model) -> None:
        self.model = model

    @abc.abstractmethod
    def events(self, also: Callable[[str], bool] = lambda _: False) -> list[str]:
        """Returns the names of the primary failures, in the model's order.

        A function without a probability or rate is no primary failure, unless `also` accepts its name.
        """

    @abc.abstractmethod
    def law(self, event: str) -> LawExpression | None:
        """Returns the failure law of an event, or None if the model has no such event or no law for it."""

    @property
    def parameters(self) -> Mapping[str, LawExpression]:
        """The named parameters to which the laws may refer."""
        return {}

    @property
    def mission_time(self) -> float | None:
        """The mission time that the model itself states."""
        return None

    def simple_laws(self, events: Iterable[str], mission_time: float | None) -> dict[str, Law]:
        """Returns the rate or the probability per mission of each of the events that has one.

        A probability that was only assumed when the model was read does not count.
        """
        from fpsearch.model.law_evaluation import Evaluation, simple_law

        evaluation = Evaluation(self.parameters, mission_time)
        laws = {}
        for name in self._with_stated_probability(events):
            with contextlib.suppress(NeedsTime, NoLaw):
                laws[name] = simple_law(name, self.law(name), self.parameters, evaluation)
        return laws

    def event_attributes(self) -> dict[str, dict[str, tuple[str, ...]]]:
        """Returns each event's attributes, such as its zone, by which a study can form common causes."""
        return {}

    def events_with_role(self, role: Role) -> set[str]:
        """Returns the AltaRica events that have a role, leaving out immediate events that are no failures."""
        return set()

    def remarks(self) -> tuple[Remark, ...]:
        """Returns remarks on how events that are not ordinary failures, such as repairs, are treated."""
        return ()

    def to_gts(self, mission_time: float | None = None) -> GTS:
        """Returns the model as a guarded transition system."""
        from fpsearch.altarica.to_gts import as_system

        return as_system(self.model, mission_time)

    def to_functions(self, mission_time: float | None = None) -> FunctionModel:
        """Returns the model as a function model. Raises `InputError` for AltaRica or a non-coherent tree."""
        return as_functions(self.model, mission_time)

    def _with_stated_probability(self, events: Iterable[str]) -> list[str]:
        assumptions = [one for one in notes_of(self.model).assumptions if one.key == "probability"]
        assumed = {name for one in assumptions for name in one.functions}
        return [name for name in events if name not in assumed]


class BooleanKind(Kind):
    """A model whose state is a Boolean function of its primary failures, whatever their order.

    A guarded transition system is not one. Its circuit is found by exploring states within limits, and may
    not exist; `reliability.gts_target` deals with that.
    """

    @property
    @abc.abstractmethod
    def elements(self) -> Collection[str]:
        """The names that can be a target."""

    @property
    @abc.abstractmethod
    def is_coherent(self) -> bool:
        """Says whether a further failure can never restore anything."""

    @abc.abstractmethod
    def to_circuit(self, target: str | None) -> TargetCircuit:
        """Returns the logic of a target, which is by default the one element that no other needs."""

    def probabilities(
        self, events: Iterable[str], time: float | Reals | None, rng: np.random.Generator | None, size: int
    ) -> list[Reals]:
        """Returns `size` probabilities for each event: one per time, or one per sample of the parameters."""
        from fpsearch.model.law_evaluation import Evaluation

        evaluation = Evaluation(self.parameters, time, rng, size)
        return [evaluation.probability(name, self.law(name)) for name in events]


class FunctionModelKind(BooleanKind):
    """The conversions of a function model."""

    nouns = FUNCTION_NOUNS
    model: FunctionModel

    @property
    def elements(self) -> Collection[str]:
        return self.model.functions

    @property
    def is_coherent(self) -> bool:
        return True

    def events(self, also: Callable[[str], bool] = lambda _: False) -> list[str]:
        return [name for name, one in self.model.functions.items() if one.can_fail or also(name)]

    def law(self, event: str) -> LawExpression | None:
        function = self.model.functions.get(event)
        return None if function is None else function.law.as_expression()

    def simple_laws(self, events: Iterable[str], mission_time: float | None) -> dict[str, Law]:
        functions = self.model.functions
        return {
            name: functions[name].law for name in self._with_stated_probability(events) if name in functions
        }

    def event_attributes(self) -> dict[str, dict[str, tuple[str, ...]]]:
        return {name: {"type": (one.type,)} for name, one in self.model.functions.items() if one.type}

    def probabilities(
        self, events: Iterable[str], time: float | Reals | None, rng: np.random.Generator | None, size: int
    ) -> list[Reals]:
        """Returns `size` probabilities for each event, straight from its function's probability or rate.

        It skips the checks of a general law, which are needless here and slow on a large model.
        """
        import numpy as np

        from fpsearch.model.law_evaluation import exponential_probabilities

        found = []
        for name in events:
            function = self.model.functions[name]
            if function.rate is None:
                found.append(np.broadcast_to(function.probability, size))
            elif time is None:
                raise NeedsTime(name)
            else:
                found.append(np.broadcast_to(exponential_probabilities(function.rate, time), size))
        return found

    def to_circuit(self, target: str | None) -> TargetCircuit:
        from fpsearch.logic import translation
        from fpsearch.logic.circuit import Circuit

        name, circuit = named_target(self.model, target), Circuit()
        return TargetCircuit(name, circuit, translation.of_functions(self.model.functions, name, circuit))


class FaultTreeKind(BooleanKind):
    """The conversions of a fault tree."""

    nouns = FAULT_TREE_NOUNS
    model: FaultTree

    @property
    def elements(self) -> Collection[str]:
        return self.model.types

    @property
    def is_coherent(self) -> bool:
        return self.model.incoherent_gate is None

    @property
    def parameters(self) -> Mapping[str, LawExpression]:
        return self.model.parameters

    def events(self, also: Callable[[str], bool] = lambda _: False) -> list[str]:
        return list(self.model.events)

    def law(self, event: str) -> LawExpression | None:
        return self.model.events.get(event)

    def to_circuit(self, target: str | None) -> TargetCircuit:
        from fpsearch.logic import translation
        from fpsearch.logic.circuit import Circuit

        name, circuit = named_target(self.model, target), Circuit()
        return TargetCircuit(name, circuit, translation.of_tree(self.model, circuit)[name])


class GtsKind(Kind):
    """The conversions of a guarded transition system."""

    nouns = GTS_NOUNS
    model: GTS

    def __init__(self, model: GTS) -> None:
        super().__init__(model)
        self._with_delay = {event.name: event for event in model.events if event.delay}

    @property
    def mission_time(self) -> float | None:
        return self.model.mission_time

    def events(self, also: Callable[[str], bool] = lambda _: False) -> list[str]:
        return [event.name for event in self.model.events if event.is_failure]

    def law(self, event: str) -> LawExpression | None:
        """Returns the law of an event's delay, or None. Raises `NoLaw` if the delay depends on the state."""
        from fpsearch.gts import delays

        if event not in self._with_delay:
            return None
        return delays.distribution(self.model, self._with_delay[event])

    def event_attributes(self) -> dict[str, dict[str, tuple[str, ...]]]:
        return {one.name: {key: (str(value),) for key, value in one.attributes} for one in self.model.events}

    def events_with_role(self, role: Role) -> set[str]:
        return {one.name for one in self.model.events if one.role == role and (one.is_failure or one.is_free)}

    def remarks(self) -> tuple[Remark, ...]:
        from fpsearch.gts import roles

        return roles.remarks(self.model)


KINDS: dict[type, type[Kind]] = {FunctionModel: FunctionModelKind, FaultTree: FaultTreeKind, GTS: GtsKind}


@overload
def kind_of(model: FunctionModel | FaultTree) -> BooleanKind: ...
@overload
def kind_of(model: Model) -> Kind: ...
def kind_of(model: Model) -> Kind:
    """Returns the conversions of a model. Raises `TypeError` for anything else, including a study."""
    for model_type, kind in KINDS.items():
        if isinstance(model, model_type):
            return kind(model)
    raise not_a_model(model)
