"""Checks a guarded transition system for `check`, by exploring each independent part alone."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.gts import interpreter, slicing, ties
from fpsearch.gts.explore.netlist import Netlist
from fpsearch.gts.interpreter import SemanticError
from fpsearch.gts.ordering import Ordering, ordering_of
from fpsearch.gts.paths import names_of, when
from fpsearch.gts.reachability import ReachabilityGraph
from fpsearch.logic.circuit import FALSE
from fpsearch.model.expressions import Expression, Op, reads
from fpsearch.model.gts import GTS, Assignment, Variable, inputs_of
from fpsearch.model.names import count, listing
from fpsearch.model.notes import summary
from fpsearch.model.study import StudyOverview
from fpsearch.results import Remark, Result, truncation
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

MAX_STATES = 20_000
"""At most this many states of each part are explored."""

_MOST_CONFLICTS = 20


class SystemFinding(NamedTuple):
    """An error or a warning about a system. `path` has the events of a shortest run that shows it."""

    kind: str
    message: str
    path: tuple[str, ...] | None = None


@dataclass(frozen=True, repr=False)
class Diagnosis(Result):
    """The result of `check` for an AltaRica model: its size, its errors and its warnings."""

    model: str
    variables: int
    events: int
    immediate: int
    observers: int
    repairs: tuple[str, ...]
    parts: int
    states: int
    depth: int | None
    """None if every reachable state was seen.

    Otherwise all runs of up to this many timed events were followed in each part.
    """
    static: bool | None
    """Whether the order of failures makes no difference, or None if that is not known."""
    dynamic_because: str | None
    assumptions: tuple[str, ...]
    warnings: tuple[SystemFinding, ...]
    errors: tuple[SystemFinding, ...]
    roles: Mapping[str, str] = field(default_factory=dict)
    """Maps each event to "failure", "failure on demand", "repair" or "nominal"."""
    study: StudyOverview | None = None
    """The overview of the study, if a study was checked."""
    remarks: tuple[Remark, ...] = field(default=(), compare=False)

    @property
    def ok(self) -> bool:
        """Whether the model has no errors."""
        return not self.errors

    def to_dict(self) -> dict[str, Any]:
        """Returns the object that `--json` prints."""
        fields = {key: value for key, value in vars(self).items() if key != "remarks"}
        lists = {key: list(value) for key, value in fields.items() if isinstance(value, tuple)}
        texts = {key: [finding.message for finding in getattr(self, key)] for key in ("warnings", "errors")}
        paths = {f.message: list(f.path) for f in (*self.errors, *self.warnings) if f.path is not None}
        study = self.study and self.study.to_dict()
        return {"ok": self.ok, **fields, **lists, **texts, "paths": paths, "study": study}

    def to_frame(self) -> pd.DataFrame:
        """Returns a table with a row for each error and warning."""
        import pandas as pd

        rows = [
            (level, *f)
            for level, found in (("error", self.errors), ("warning", self.warnings))
            for f in found
        ]
        return pd.DataFrame(rows, columns=["level", *SystemFinding._fields])

    def __repr__(self) -> str:
        return f"<Diagnosis: {count(len(self.errors), 'error')}, {count(len(self.warnings), 'warning')}>"


def diagnose(model: GTS, progress: Callable[[Progress], None] | None = None) -> Diagnosis:
    """Checks a system, and returns its size, its errors and warnings, and whether it is static.

    It looks for reachable states in which the model is in error, events that never fire, events with several
    outcomes, and timed events that may be due together with a competing immediate event.
    """
    context = Limits(threads=1, progress=progress).start("runs", lambda: "checking")
    graphs: dict[object, ReachabilityGraph] = {}
    errors = [
        SystemFinding("cycle of equations", str(fault)) for fault in interpreter.cycles_of_equations(model)
    ]
    warnings = [SystemFinding("file", str(warning)) for warning in model.notes.warnings]
    parts = [] if errors else _parts(model)
    states, depths = 0, []
    is_known = not errors  # whether each part is known to be static or dynamic
    orderings: dict[object, Ordering] = {}
    doubted = set(range(len(model.events))) if errors else set()
    numbers, fired = {event.name: number for number, event in enumerate(model.events)}, set[int]()
    for part in parts:
        own = [numbers[event.name] for event in part.model.events]
        try:
            if (shape := part.shape()) not in graphs:
                graphs[shape] = ReachabilityGraph(part.model, context, MAX_STATES)
        except SemanticError as fault:
            errors.append(SystemFinding("no meaning", str(fault), fault.path))
            doubted.update(own)
            is_known = False
            continue
        graph = graphs[shape]
        states += len(graph.space)
        fired.update(own[part.model.transitions[transition].event] for transition in graph.space.fired())
        if not graph.is_complete:
            doubted.update(own)
            depths.append(graph.space.depth)
        warnings += _choices(part.model, graph)
        if shape not in orderings:
            orderings[shape] = ordering_of(part.model, graph)
        is_known &= orderings[shape].is_static is not None
    warnings += [
        SystemFinding("never fires", str(model.about(event.name, f"{event.name} can never fire")))
        for number, event in enumerate(model.events)
        if number not in fired and (number not in doubted or not model.labelled[number])
    ]
    for tie in itertools.islice(dict.fromkeys(() if errors else ties.ties_in(model)), _MOST_CONFLICTS):
        warnings.append(SystemFinding("tie", str(model.about(tie[0], ties.described(*tie)))))
    if unseen := [model.events[n].name for n in sorted(doubted - fired) if model.labelled[n] and not errors]:
        warnings.append(
            SystemFinding("not seen", f"not seen to fire in the states that were explored: {listing(unseen)}")
        )
    reason = next((one.reason for one in orderings.values() if one.reason), None)
    static = None
    if reason:
        static = False
    elif is_known or (not errors and _is_one_way(model)):
        static = True
    remarks = []
    if errors:
        remarks.append(truncation("the states that lie beyond an error were not explored"))
    if depths:
        remarks.append(truncation(f"a part has more than {MAX_STATES:,} states, and not all were explored"))
    elif static is None and not errors:
        remarks.append(truncation("a part is too large to tell whether the order of failures matters"))
    return Diagnosis(
        model=model.name,
        variables=len(model.variables),
        events=len(model.events),
        immediate=sum(event.is_immediate for event in model.events),
        observers=len(model.observers),
        repairs=model.repairs,
        parts=len(parts),
        states=states,
        depth=min(depths, default=None),
        static=static,
        dynamic_because=reason,
        assumptions=tuple(summary(model.notes.assumptions)),
        warnings=tuple(warnings),
        errors=tuple(errors),
        roles={event.name: event.role.value for event in model.events},
        remarks=tuple(remarks),
    )


def _is_one_way(model: GTS) -> bool:
    """Says whether, without repairs, each state variable only ever changes once, as an OR of failures.

    Such a model is static. `slicing.one_way` has the exact condition.
    """
    failures, _ = slicing.folded(model, (), model.repairs)
    return slicing.one_way(failures).keys() == failures.writers.keys()


def _parts(model: GTS) -> list[slicing.Slice]:
    """Returns the independent parts to explore.

    A flow or observer that may have no value joins all that it reads into one part. An unbounded counter that
    nothing reads is left out, since it would make the states endless.
    """
    flows = tuple(
        Variable(name, o.type, True, min(model.symbols.get(o.type) or [False]))
        for name, o in model.observers.items()
        if _can_fail(o.value)
    )
    own = (
        Assignment(number, model.observers[flow.name].value)
        for number, flow in enumerate(flows, len(model.variables))
    )
    model = dataclasses.replace(model, variables=model.variables + flows, assertion=(*model.assertion, *own))
    simple, observed = slicing.folded(model, (o.value for o in model.observers.values()))
    read = {*reads(*observed, *(t.guard for t in simple.transitions)), *inputs_of(simple.assertion)}
    read |= {n for t in simple.transitions for one in t.action for n in inputs_of([one]) if n != one.variable}
    tallies = {
        n for n, v in enumerate(simple.variables) if v.type in ("Integer", "Real") and not v.bounds
    } - read
    transitions = (
        t._replace(action=tuple(a for a in t.action if a.variable not in tallies)) for t in simple.transitions
    )
    simple = dataclasses.replace(simple, transitions=tuple(transitions))
    risky = [flow for flow, fault in Netlist(simple).faults.items() if fault != FALSE]
    return slicing.parts(simple, range(len(simple.transitions)), risky)


def _can_fail(expression: Expression) -> bool:
    """Says whether an expression has an operator that is undefined for some arguments."""
    is_partial = isinstance(expression, Op) and expression.name in ("/", "mod", "log", "sqrt", "pow", "exp")
    return is_partial or (isinstance(expression, Op) and any(map(_can_fail, expression.arguments)))


def _choices(model: GTS, graph: ReachabilityGraph) -> Iterator[SystemFinding]:
    """Yields a warning where one event has several outcomes in one state, or immediate events cycle."""
    space, first, told = graph.space, dict[tuple[int, int, frozenset[int]], int](), set[frozenset[str]]()

    def finding(kind: str, name: str, message: str, path: Sequence[int]) -> SystemFinding:
        events = tuple(names_of(model, path))
        return SystemFinding(kind, str(model.about(name, f"{message}, {when(events)}")), events)

    for number, edge in enumerate(graph.edges):
        # The outcomes of a demand are meant to differ, so only edges with the same failures are compared.
        other = first.setdefault((edge.source, edge.event, frozenset(graph.failures[number])), number)
        if graph.edges[other].target == edge.target or len(told) >= _MOST_CONFLICTS:
            continue
        one, two = space.transitions(other), space.transitions(number)
        same = next(place for place, pair in enumerate(zip(one, two, strict=False)) if pair[0] != pair[1])
        if (names := frozenset(rivals := names_of(model, [one[same], two[same]]))) not in told:
            told.add(names)
            path = space.path_to(edge.source) + one[:same]
            if len(names) == 1:
                yield finding("several outcomes", rivals[0], f"{rivals[0]} has several outcomes", path)
            else:
                message = f"it matters which of the immediate events {' and '.join(rivals)} fires first"
                yield finding("conflict", rivals[0], message, path)
    if (cyclic := space.cyclic_edge) is not None:
        source = graph.edges[cyclic].source
        path = space.path_to(source)
        if source >= 0:
            path += space.transitions(cyclic)[:1]
        name = names_of(model, space.transitions(cyclic))[-1]
        yield finding("cycle", name, "immediate events can go round in a cycle before they settle", path)
