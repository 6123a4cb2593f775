"""Reduces a system for the analyses that list failures: cut sets, sequences and searches.

Repairs and nominal events may fire wherever they are enabled, which multiplies the states. So an event of
these kinds is removed if it provably changes no minimal cut set or sequence.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Sequence

from fpsearch.gts import slicing
from fpsearch.gts.explore.arrays import START
from fpsearch.gts.interpreter import SemanticError, require_meaning
from fpsearch.gts.reachability import ReachabilityGraph
from fpsearch.gts.rivals import Rivals
from fpsearch.gts.slicing import Slice
from fpsearch.model.expressions import Expression, Op, Value, Var, demands, make
from fpsearch.model.gts import GTS, Assignment, Role, Transition
from fpsearch.runtime.context import RunContext

_SMALL_PART = 40
"""A part is explored to see if its timers matter only if it has at most so many transitions and states."""

Compared = frozenset[Value] | None
"""The only values that a variable is compared to, or None if it is also read in another way."""


def relevant_failures(model: GTS, targets: Sequence[Expression], jointly: bool = False) -> Slice:
    """Returns the slice of the system that can affect the targets' minimal cut sets and sequences.

    `jointly` says that it matters which targets hold along one run, and not only how each is reached.
    """
    system = slicing.relevant(with_forced_outcomes(model), targets)
    if needless := needless_events(system.model, system.targets, jointly):
        return slicing.cone(*slicing.folded(system.model, system.targets, needless))
    return system


def all_failures(model: GTS, target: Expression) -> tuple[GTS, list[Expression]]:
    """Returns the system and a list of its one target, without the free events that the target does not need.

    Unlike `relevant_failures`, it keeps the failures that cannot change the target.
    """
    require_meaning(model)
    whole, targets = slicing.folded(with_forced_outcomes(model), [target])
    return slicing.folded(whole, targets, needless_events(whole, targets, jointly=False))


def with_forced_outcomes(model: GTS) -> GTS:
    """Returns an equivalent system in which a failure on demand fires only against a likelier rival.

    Where no likelier rival is enabled, such an event is certain to fire, and must cost nothing. There its
    transitions go to a nominal twin of the same name. The twins come after all other events.
    """
    rivals, events, transitions = Rivals(model), list(model.events), list(model.transitions)
    for number, event in enumerate(model.events):
        if event.role != Role.ON_DEMAND:
            continue
        likelier = {own: rivals.likelier(own) for own in model.labelled[number]}
        split = [own for own, others in likelier.items() if not any(rivals.implies(own, x) for x in others)]
        if not split or not any(likelier.values()):  # in the second case the user has stated the role
            continue
        for own in split:
            _, guard, action = model.transitions[own]
            is_opposed = make("or", *(model.transitions[other].guard for other in likelier[own]))
            transitions[own] = Transition(number, make("and", guard, is_opposed), action)
            transitions.append(Transition(len(events), make("and", guard, make("not", is_opposed)), action))
        events.append(event._replace(role=Role.NOMINAL, share=1.0))
    if len(events) == len(model.events):
        return model
    return dataclasses.replace(model, events=tuple(events), transitions=tuple(transitions))


def needless_events(model: GTS, targets: Sequence[Expression], jointly: bool) -> set[str]:
    """Returns the names of the free events whose removal changes no minimal cut set or sequence."""
    resetting = {
        event.name
        for event, own in zip(model.events, model.labelled, strict=True)
        if event.is_free and all(_resets(model, a) for t in own for a in model.transitions[t].action)
    }
    found = _undoing(model, targets, resetting) if resetting else set()
    if model.has_free_events and (len(targets) == 1 or not jointly):
        found |= _renewing(model, resetting - found)
        found |= _bypassed(slicing.folded(model, (), found)[0], targets)
    return found


def _resets(model: GTS, assignment: Assignment) -> bool:
    """Says whether the assignment gives its variable the initial value."""
    return assignment.value == model.variables[assignment.variable].initial


def _renewing(model: GTS, candidates: Collection[str]) -> set[str]:
    """Returns the candidates that put a whole independent part back into its initial state.

    What the part did before such an event can be cut out of a run. The run still ends in the same state, and
    has no further failure.
    """
    found = set(candidates)
    for part in slicing.parts(model, range(len(model.transitions))) if candidates else ():
        initial = {number: part.model.variables[number].initial for number in part.model.writers}
        for event, guard, action in part.model.transitions:
            renewed = {n for n, value in demands(guard).items() if n in initial and value == initial[n]}
            for number, value, condition in action:
                if condition in (True, make("!=", Var(number), value)):
                    renewed.add(number)
            if renewed != initial.keys():
                found.discard(part.model.events[event].name)
    return found


def _bypassed(model: GTS, targets: Sequence[Expression]) -> set[str]:
    """Returns the names of the free events in each small part for which `_is_shown_at_once` holds.

    Such a part can give the targets the same values without its free events, and with no further failure.
    """
    observed, found = _observed(model, targets), set[str]()
    verdicts: dict[object, bool] = {}
    live = [number for number, transition in enumerate(model.transitions) if transition.guard is not False]
    for part in slicing.parts(model, live) if model.has_free_events else ():
        if part.model.has_free_events and len(part.transitions) <= _SMALL_PART:
            seen = tuple((own, observed[n]) for own, n in enumerate(part.variables) if n in observed)
            if (key := (part.shape(), seen)) not in verdicts:
                verdicts[key] = _is_shown_at_once(part.model, seen)
            if verdicts[key]:
                found.update(event.name for event in part.model.events if event.is_free)
    return found


def _observed(model: GTS, targets: Sequence[Expression]) -> dict[int, Compared]:
    """Maps each state variable that the targets depend on to the constants that it is compared with.

    A variable maps to None if it is also read in some other way than by `==` or `!=` with a constant.
    """
    flows = slicing.inputs_through_flows(model, targets) & model.definitions.keys()
    pending = [*targets, *(x for n in flows for a in model.definitions[n] for x in (a.value, a.condition))]
    found: dict[int, Compared] = {}
    while pending:
        match pending.pop():
            case Op("==" | "!=", (Var(number), str() | int() as value)):
                known = found.get(number, frozenset())
                found[number] = None if known is None else known | {value}
            case Op(_, arguments):
                pending += arguments
            case Var(number):
                found[number] = None
    return {number: values for number, values in found.items() if number in model.writers}


def _is_shown_at_once(part: GTS, seen: Sequence[tuple[int, Compared]]) -> bool:
    """Says whether all that the targets can observe of a part is reachable in at most one failure step.

    `seen` has the variables that the targets read. Each of their reachable values must also be reached at the
    start, or by one failure step whose failures the longer run has too. That step can then replace the part's
    share of any run.
    """
    try:
        graph = ReachabilityGraph(part, RunContext(1), _SMALL_PART)
    except SemanticError:  # the analysis will meet this error again, and report it with its whole run
        return False
    if not graph.is_complete or graph.sets is None or part.has_demands:
        return False

    def shown(row: int) -> tuple[object, ...]:
        state = graph.space.state(row)
        values = ((state.get(number, part.variables[number].initial), among) for number, among in seen)
        return tuple(value if among is None or value in among else None for value, among in values)

    starts = [graph.edges[number].target for number in graph.leaving[START]]
    direct = {(shown(row), frozenset[int]()) for row in starts}
    for number in (number for row in starts for number in graph.leaving[row] if graph.failures[number]):
        direct.add((shown(graph.edges[number].target), frozenset(graph.failures[number])))
    return all(
        any(values == shown(row) and failures <= fired for values, failures in direct)
        for row, sets in enumerate(graph.sets)
        for fired in sets
    )


def _undoing(model: GTS, targets: Sequence[Expression], candidates: Collection[str]) -> set[str]:
    """Returns the candidates that only undo failures, where undoing them cannot help to reach a target.

    Without them, each variable that they reset changes once and for all, only the failures that change it
    look at it, and a target that holds still does once it has changed. So the same run without them meets
    every target that it met before.
    """
    unsafe = _protective(model, targets)
    written = {name: set[int]() for name in candidates}
    for event, _, action in model.transitions:
        written.get(model.events[event].name, set()).update(assignment.variable for assignment in action)
    found = {name for name, numbers in written.items() if numbers.isdisjoint(unsafe)}
    while found:
        kept = tuple(t for t in model.transitions if model.events[t.event].name not in found)
        one_way = slicing.one_way(dataclasses.replace(model, transitions=kept))
        proven = {name for name in found if written[name] <= one_way.keys()}
        if proven == found:
            break
        found = proven
    return found


def _protective(model: GTS, targets: Iterable[Expression]) -> set[int]:
    """Returns the state variables that may make a target false by leaving their initial values."""
    looped = {flow for flows, is_loop in model.groups if is_loop for flow in flows}
    found: set[int] = set()
    seen: set[tuple[int, bool]] = set()
    unclear: list[Expression] = []  # expressions that are not plainly monotone
    pending = [(target, True) for target in targets]  # each with its value that favours a target
    while pending:
        expression, favoured = pending.pop()
        match expression:
            case Op("and" | "or" | "atleast", arguments):
                pending += [(argument, favoured) for argument in arguments]
            case Op("not", (argument,)):
                pending.append((argument, not favoured))
            case Op("==" | "!=" as test, (Var(number), str() | int() as value)) if number in model.writers:
                if ((model.variables[number].initial == value) == (test == "==")) == favoured:
                    found.add(number)
            case Var(number) if number in model.writers:
                if model.variables[number].initial == favoured:
                    found.add(number)
            case Var(number) if number not in looped and _is_equation(model.definitions[number]):
                if (number, favoured) not in seen:
                    seen.add((number, favoured))
                    pending.append((model.definitions[number][0].value, favoured))
            case _:
                unclear.append(expression)
    return found | slicing.inputs_through_flows(model, unclear)


def _is_equation(assignments: Sequence[Assignment]) -> bool:
    """Says whether a flow is defined by a single unconditional assignment."""
    return len(assignments) == 1 and assignments[0].condition is True
