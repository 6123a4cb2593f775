"""What `check` finds in a function model."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.model.fault_tree import FaultTree, names_in
from fpsearch.model.function import Function, Rule
from fpsearch.model.function_model import FunctionModel, notes_of, require_model, title_of
from fpsearch.model.gts import GTS
from fpsearch.model.loops import Loop, loops_of
from fpsearch.model.names import count, likeness, listing
from fpsearch.model.notes import summary
from fpsearch.model.study import Study
from fpsearch.model.study_model import as_model
from fpsearch.model.tree_to_functions import Model
from fpsearch.model.validation import defaults_of
from fpsearch.propagation.cascade import failures_of
from fpsearch.results import Shown
from fpsearch.runtime.progress import Progress
from fpsearch.support.garbage_collector import no_collection

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.dynamics.diagnosis import Diagnosis
    from fpsearch.model.study import StudyOverview


class Finding(NamedTuple):
    kind: str
    message: str
    functions: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Findings(Shown):
    """A model's size, its loops, what was assumed in reading it, and what is probably a mistake."""

    model: str
    functions: int
    can_fail: int
    with_rate: int
    with_cost: int
    total_cost: float
    dependencies: int
    supply_links: int
    sources: int
    loops: tuple[Loop, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[Finding, ...]
    errors: tuple[Finding, ...] = ()
    """What leaves a model without a meaning. A function model that loads has none."""
    study: StudyOverview | None = None
    """If a study was checked."""

    @property
    def ok(self) -> bool:
        return not self.errors

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "ok": self.ok,
            **vars(self),
            "loops": [{"kind": loop.kind, "functions": list(loop.functions)} for loop in self.loops],
            "assumptions": list(self.assumptions),
            "warnings": [finding.message for finding in self.warnings],
            "errors": [finding.message for finding in self.errors],
            "study": self.study and self.study.to_dict(),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each error, warning and assumption."""
        import pandas as pd

        assumed = [Finding("default", text) for text in self.assumptions]
        levels = {"error": self.errors, "warning": self.warnings, "assumption": assumed}
        rows = [(level, *finding) for level, findings in levels.items() for finding in findings]
        return pd.DataFrame(rows, columns=["level", *Finding._fields])

    def __repr__(self) -> str:
        amounts = {"function": self.functions, "loop": len(self.loops), "warning": len(self.warnings)}
        return f"<Findings: {', '.join(count(amount, noun) for noun, amount in amounts.items())}>"


def check(model: Model | Study, *, progress: Callable[[Progress], None] | None = None) -> Any:
    """Describes a model, and warns of what is probably a mistake.

    Returns `Findings`, or for AltaRica a `Diagnosis`. Given a study, their `study` describes that.
    """
    if not isinstance(model, Study):
        return _of_model(model, progress)
    from fpsearch.dynamics import diagnosis
    from fpsearch.safety.overview import overview_of, warnings_of

    found, overview = _of_model(as_model(model), progress), overview_of(model)
    kind = Finding if isinstance(found, Findings) else diagnosis.Finding
    warnings = tuple(kind("study", text) for text in warnings_of(model))
    return dataclasses.replace(found, study=overview, warnings=warnings + found.warnings)  # type: ignore[arg-type]


def _of_model(model: Model, progress: Callable[[Progress], None] | None) -> Findings | Diagnosis:
    if isinstance(model, GTS):
        from fpsearch.dynamics.diagnosis import diagnose

        return diagnose(model, progress)
    if isinstance(model, FaultTree):
        return _of_tree(model)
    require_model(model)
    functions, notes = model.functions, notes_of(model)
    with no_collection():
        members = {n: set(f.parents).union(*f.breakers) for n, f in functions.items()}
        suppliers = {supplier for function in functions.values() for supplier in function.supplied_by}
        can_fail = {name for name, function in functions.items() if function.probability or function.rate}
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
                *(Finding("file", str(warning)) for warning in notes.warnings),
                *_numbers(model),
                *(_dead_breakers(model, members, can_fail) if can_fail else ()),
                *_unconnected(functions, members, suppliers),
                *_look_alikes(model),
            ),
        )


def _of_tree(tree: FaultTree) -> Findings:
    inputs = [set(names_in(formula)) for formula in tree.gates.values()]
    used, gates = set().union(*inputs), len(tree.gates) - len(tree.helpers)
    warnings = [Finding("file", str(warning)) for warning in tree.notes.warnings]
    warnings += [
        Finding("tied to nothing", f"no gate uses the event {n!r}", (n,))
        for n in tree.events
        if n not in used
    ]
    warnings += [
        Finding("no probability", f"the event {n!r} has no probability", (n,))
        for n, law in tree.events.items()
        if law is None
    ]
    if (gate := tree.incoherent_gate) is not None:
        message = f"gate {gate!r} holds a negation, so the tree is not coherent: a failure can also mend"
        warnings.append(Finding("not coherent", message, (gate,)))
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
    )


def _numbers(model: FunctionModel) -> Iterator[Finding]:
    functions, defaults = model.functions, defaults_of(model.types)
    if not any(function.probability or function.rate for function in functions.values()):
        yield Finding("no probability", "no function has a probability above 0, so nothing can fail")
    if not any(function.cost for function in functions.values()):
        yield Finding("no cost", "no function has a cost above 0, so no scenario has an impact")
    for name, function in functions.items():
        if function.probability == 1:
            yield Finding("certain failure", f"{name!r} has probability 1; one per cent is 0.01", (name,))
        rule, parents = function.fails_when, len(function.parents)
        if isinstance(rule, int) and rule > parents > 0 and rule != defaults[function.type].fails_when:
            message = f"{name!r} fails when {rule} parents do, but has only {parents}; this is read as all"
            yield Finding("too few parents", message, (name,))


def _dead_breakers(
    model: FunctionModel, members: Mapping[str, Set[str]], can_fail: Set[str]
) -> Iterator[Finding]:
    """Those that do not fire even when every primary failure happens."""
    functions = model.functions
    if not (doubtful := [name for name, tails in members.items() if name in tails or not tails <= can_fail]):
        return
    faulty = {failure.function for failure in failures_of(model, {0: list(can_fail)})}
    for name in doubtful:
        for rule in functions[name].rules():
            for breaker in [Rule((member,), 1) for member in rule.members] if rule.threshold == 1 else [rule]:
                if sum(member in faulty and member != name for member in breaker.members) < breaker.threshold:
                    yield _dead_breaker(name, breaker, [m for m in breaker.members if m not in faulty])


def _dead_breaker(name: str, rule: Rule, never: list[str]) -> Finding:
    if rule.threshold == len(rule.members) <= 5:
        what = " + ".join(rule.members)
    else:
        what = f"{rule.threshold} of {listing(rule.members, 60)}"
    why = f"{listing(list(map(repr, never)), 60)} can never fail" if never else "it needs the function itself"
    return Finding("dead breaker", f"in {name!r}, the breaker {what} can never fire: {why}", (name, *never))


def _unconnected(
    functions: Mapping[str, Function], members: Mapping[str, Set[str]], suppliers: Set[str]
) -> Iterator[Finding]:
    needed = {member for name, tails in members.items() for member in tails if member != name} | suppliers
    for name, function in functions.items():
        if len(functions) > 1 and not (name in needed or members[name] - {name} or function.supplied_by):
            yield Finding(
                "tied to nothing",
                f"{name!r} is tied to nothing: it needs no function, and none needs it",
                (name,),
            )


def _look_alikes(model: FunctionModel) -> Iterator[Finding]:
    for noun, names in ("names", model.functions), ("types", model.types):
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(likeness(name), []).append(name)
        for group in (group for group in groups.values() if group[1:]):
            message = f"the {noun} {' and '.join(map(repr, group))} differ only in case, spacing or the like"
            yield Finding("look-alike names", message, tuple(group) if noun == "names" else ())
