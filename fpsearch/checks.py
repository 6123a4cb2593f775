"""Describes a model or a study, and warns of what is probably a mistake in it."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from fpsearch.model.fault_tree import FaultTree, names_in
from fpsearch.model.function import BreakerRule, Function
from fpsearch.model.function_model import (
    FunctionModel,
    amount_unit,
    not_a_model,
    notes_of,
    title_of,
    water_of,
)
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.loops import DependencyLoop, loops_of
from fpsearch.model.names import count, likeness, listing
from fpsearch.model.notes import summary
from fpsearch.model.nouns import FAULT_TREE_NOUNS, FUNCTION_NOUNS, Nouns
from fpsearch.model.physics import Physics, best_physics, is_routed
from fpsearch.model.study import Study
from fpsearch.model.study_model import as_model
from fpsearch.model.validation import defaults_of
from fpsearch.physics.advice import baseline_warning, shortage_warning
from fpsearch.propagation.cascade import failures_of
from fpsearch.results import Result
from fpsearch.runtime.progress import Progress
from fpsearch.support.garbage_collector import no_collection

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.dynamics.diagnosis import Diagnosis
    from fpsearch.model.study import StudyOverview


class CheckMessage(NamedTuple):
    """One warning or error of `check`.

    `kind` groups like messages, and `functions` has the names concerned.
    """

    kind: str
    message: str
    functions: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Findings(Result):
    """A model's size, its loops, what was assumed in reading it, and what is probably a mistake.

    For a fault tree, `functions` counts gates and basic events together, `can_fail` counts the basic events,
    and `with_cost` counts the gates.
    """

    model: str
    functions: int
    can_fail: int
    with_rate: int
    with_cost: int
    total_cost: float
    dependencies: int
    supply_links: int
    sources: int
    loops: tuple[DependencyLoop, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[CheckMessage, ...]
    errors: tuple[CheckMessage, ...] = ()
    """An error leaves a model without a meaning. A function model or fault tree that loads has none."""
    study: StudyOverview | None = None
    """This is set if a study was checked."""
    physics: str = "connectivity"
    """The physics that an analysis uses unless it is told another."""
    best_physics: Physics = "connectivity"
    """The fullest physics for which the model holds the data."""
    unit: str | None = None
    total_demand: float = 0.0
    _nouns: Nouns = field(default=FUNCTION_NOUNS, compare=False)

    @property
    def ok(self) -> bool:
        return not self.errors

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return {
            "ok": self.ok,
            **{key: value for key, value in vars(self).items() if key != "_nouns"},
            "loops": [{"kind": loop.kind, "functions": list(loop.functions)} for loop in self.loops],
            "assumptions": list(self.assumptions),
            "warnings": [finding.message for finding in self.warnings],
            "errors": [finding.message for finding in self.errors],
            "study": self.study and self.study.to_dict(),
        }

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each error, warning and assumption."""
        import pandas as pd

        assumed = [CheckMessage("default", text) for text in self.assumptions]
        levels = {"error": self.errors, "warning": self.warnings, "assumption": assumed}
        rows = [(level, *finding) for level, findings in levels.items() for finding in findings]
        return pd.DataFrame(rows, columns=["level", *CheckMessage._fields])

    def __repr__(self) -> str:
        if self._nouns == FUNCTION_NOUNS:
            amounts = {"function": self.functions, "loop": len(self.loops)}
        else:
            amounts = {self._nouns.consequence: self.with_cost, self._nouns.candidate: self.can_fail}
        amounts["warning"] = len(self.warnings)
        return f"<Findings: {', '.join(count(amount, noun) for noun, amount in amounts.items())}>"


_Reporter = Callable[[Progress], None]
_FREE_DEMAND = "demand without cost"


@overload
def check(model: FunctionModel | FaultTree, *, progress: _Reporter | None = None) -> Findings: ...
@overload
def check(model: GTS, *, progress: _Reporter | None = None) -> Diagnosis: ...
@overload
def check(model: Model | Study, *, progress: _Reporter | None = None) -> Findings | Diagnosis: ...
def check(model: Model | Study, *, progress: _Reporter | None = None) -> Findings | Diagnosis:
    """Describes a model, and warns of what is probably a mistake.

    Returns `Findings`, or a `Diagnosis` for AltaRica. For a study, the result's `study` describes the study,
    and the rest describes its model.
    """
    if not isinstance(model, Study):
        return _of_model(model, progress)
    from fpsearch.dynamics import diagnosis
    from fpsearch.safety.overview import overview_of, warnings_of

    found, overview = _of_model(as_model(model), progress), overview_of(model)
    kind = CheckMessage if isinstance(found, Findings) else diagnosis.SystemFinding
    warnings = tuple(kind("study", text) for text in warnings_of(model))
    # A study gives costs to its conditions only, so its demands lack them on purpose.
    of_model = tuple(warning for warning in found.warnings if warning.kind != _FREE_DEMAND)
    return dataclasses.replace(found, study=overview, warnings=warnings + of_model)  # type: ignore[arg-type]


@functools.singledispatch
def _of_model(model: object, progress: _Reporter | None) -> Findings | Diagnosis:
    raise not_a_model(model)


# The type is given to `register`, since `Diagnosis` is imported only when it is needed.
@_of_model.register(GTS)
def _of_gts(model: GTS, progress: _Reporter | None) -> Diagnosis:
    from fpsearch.dynamics.diagnosis import diagnose

    return diagnose(model, progress)


@_of_model.register(FunctionModel)
def _of_functions(model: FunctionModel, progress: _Reporter | None) -> Findings:
    """Returns the findings on a function model."""
    functions, notes, water = model.functions, notes_of(model), water_of(model)
    with no_collection():
        members = {n: set(f.parents).union(*f.breakers) for n, f in functions.items()}
        suppliers = {supplier for function in functions.values() for supplier in function.supplied_by}
        can_fail = {name for name, function in functions.items() if function.can_fail}
        return Findings(
            model=title_of(model),
            functions=len(functions),
            can_fail=len(can_fail),
            with_rate=sum(function.rate is not None for function in functions.values()),
            with_cost=sum(function.cost > 0 for function in functions.values()),
            total_cost=math.fsum(function.cost for function in functions.values()),
            dependencies=sum(map(len, members.values())),
            supply_links=sum(len(function.supplied_by) for function in functions.values()),
            sources=sum(not functions[supplier].supplied_by for supplier in suppliers),
            loops=loops_of(functions),
            assumptions=tuple(summary(notes.assumptions)),
            warnings=(
                *(CheckMessage("file", str(warning)) for warning in notes.warnings),
                *_numbers(model),
                *(_dead_breakers(model, members, can_fail) if can_fail else ()),
                *_unconnected(functions, members, suppliers),
                *_look_alikes(model),
                *_flows(functions, suppliers),
                *_baseline(model),
            ),
            physics=model.physics,
            best_physics="hydraulic" if water and not water.refusal else best_physics(functions),
            unit=model.unit,
            total_demand=math.fsum(function.demand for function in functions.values()),
        )


@_of_model.register(FaultTree)
def _of_tree(tree: FaultTree, progress: _Reporter | None) -> Findings:
    """Returns the findings on a fault tree."""
    inputs = [set(names_in(formula)) for formula in tree.gates.values()]
    used, gates = set().union(*inputs), len(tree.gates) - len(tree.helpers)
    warnings = [CheckMessage("file", str(warning)) for warning in tree.notes.warnings]
    warnings += [
        CheckMessage("tied to nothing", f"no gate uses the event {n!r}", (n,))
        for n in tree.events
        if n not in used
    ]
    warnings += [
        CheckMessage("no probability", f"the event {n!r} has no probability", (n,))
        for n, law in tree.events.items()
        if law is None
    ]
    if (gate := tree.incoherent_gate) is not None:
        message = f"gate {gate!r} holds a negation, so the tree is not coherent: a failure can also mend"
        warnings.append(CheckMessage("not coherent", message, (gate,)))
    return Findings(
        model=tree.name or tree.notes.source or "Model",
        functions=gates + len(tree.events),
        can_fail=len(tree.events),
        with_rate=0,
        with_cost=gates,
        total_cost=float(gates),
        dependencies=sum(map(len, inputs)),
        supply_links=0,
        sources=0,
        loops=(),
        assumptions=tuple(summary(tree.notes.assumptions)),
        warnings=tuple(warnings),
        _nouns=FAULT_TREE_NOUNS,
    )


def _numbers(model: FunctionModel) -> Iterator[CheckMessage]:
    """Yields warnings about probabilities, costs and thresholds that are unlikely to be meant."""
    functions, defaults = model.functions, defaults_of(model.types)
    if not any(function.can_fail for function in functions.values()):
        yield CheckMessage("no probability", "no function has a probability above 0, so nothing can fail")
    if not any(function.cost for function in functions.values()):
        yield CheckMessage("no cost", "no function has a cost above 0, so no scenario has an impact")
    for name, function in functions.items():
        if function.probability == 1:
            yield CheckMessage(
                "certain failure", f"{name!r} has probability 1; one per cent is 0.01", (name,)
            )
        rule, parents = function.fails_when, len(function.parents)
        if isinstance(rule, int) and rule > parents > 0 and rule != defaults[function.type].fails_when:
            message = f"{name!r} fails when {rule} parents do, but has only {parents}; this is read as all"
            yield CheckMessage("too few parents", message, (name,))


def _flows(functions: Mapping[str, Function], suppliers: Set[str]) -> Iterator[CheckMessage]:
    """Yields warnings about capacities and demands that cannot have the effect that they are meant to."""
    limited = {name: None for name, function in functions.items() if function.capacity < math.inf}
    if limited and not any(function.demand for function in functions.values()):
        names = listing(list(map(repr, limited)), 60)
        message = f"no function has a demand, so the capacity of {names} limits nothing"
        yield CheckMessage("no demand", message, tuple(limited))
    for name, function in functions.items():
        if function.demand and not function.cost:
            message = f"{name!r} has a demand but no cost, so its shortage counts for nothing"
            yield CheckMessage(_FREE_DEMAND, message, (name,))
        if name in limited and not (function.supplied_by or name in suppliers or function.demand):
            message = (
                f"{name!r} has a capacity, but is in no chain of supply; only supplied_by carries a flow"
            )
            yield CheckMessage("idle capacity", message, (name,))
        if function.demand > function.capacity + function.infeed + function.tied_infeed:
            amounts = f"a demand of {function.demand:,.10g} and a capacity of {function.capacity:,.10g}"
            yield CheckMessage("always short", f"{name!r} has {amounts}, so it is always short", (name,))


def _baseline(model: FunctionModel) -> Iterator[CheckMessage]:
    """Yields a warning if demand goes unmet under the model's physics while nothing has failed."""
    if is_routed(model.physics):
        from fpsearch.physics.registry import flow_model_of

        if warning := baseline_warning(model, flow_model_of(model, model.physics)):
            yield CheckMessage("baseline", warning)
    elif model.physics == "hydraulic":
        from fpsearch.physics.simulators import in_worker_process, required, simulator_of

        with in_worker_process(simulator_of(model)) as simulate:
            if shortages := required(simulate(()), model.physics).shortages:
                yield CheckMessage("baseline", shortage_warning(shortages, amount_unit(model)))


def _dead_breakers(
    model: FunctionModel, members: Mapping[str, Set[str]], can_fail: Set[str]
) -> Iterator[CheckMessage]:
    """Yields a warning for each breaker that does not fire even when every primary failure occurs."""
    functions = model.functions
    if not (doubtful := [name for name, tails in members.items() if name in tails or not tails <= can_fail]):
        return
    faulty = {failure.function for failure in failures_of(model, {0: list(can_fail)})}
    for name in doubtful:
        for rule in functions[name].rules():
            breakers = (
                [BreakerRule((member,), 1) for member in rule.members] if rule.threshold == 1 else [rule]
            )
            for breaker in breakers:
                if sum(member in faulty and member != name for member in breaker.members) < breaker.threshold:
                    yield _dead_breaker(name, breaker, [m for m in breaker.members if m not in faulty])


def _dead_breaker(name: str, rule: BreakerRule, never: list[str]) -> CheckMessage:
    if rule.threshold == len(rule.members) <= 5:
        what = " + ".join(rule.members)
    else:
        what = f"{rule.threshold} of {listing(rule.members, 60)}"
    why = f"{listing(list(map(repr, never)), 60)} can never fail" if never else "it needs the function itself"
    return CheckMessage(
        "dead breaker", f"in {name!r}, the breaker {what} can never fire: {why}", (name, *never)
    )


def _unconnected(
    functions: Mapping[str, Function], members: Mapping[str, Set[str]], suppliers: Set[str]
) -> Iterator[CheckMessage]:
    """Yields a warning for each function that needs no other function, and that no other needs."""
    needed = {member for name, tails in members.items() for member in tails if member != name} | suppliers
    for name, function in functions.items():
        if len(functions) > 1 and not (name in needed or members[name] - {name} or function.supplied_by):
            yield CheckMessage(
                "tied to nothing",
                f"{name!r} is tied to nothing: it needs no function, and none needs it",
                (name,),
            )


def _look_alikes(model: FunctionModel) -> Iterator[CheckMessage]:
    """Yields a warning for names that differ only in case, spacing or the like."""
    for noun, names in ("names", model.functions), ("types", model.types):
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(likeness(name), []).append(name)
        for group in (group for group in groups.values() if group[1:]):
            message = f"the {noun} {' and '.join(map(repr, group))} differ only in case, spacing or the like"
            yield CheckMessage("look-alike names", message, tuple(group) if noun == "names" else ())
