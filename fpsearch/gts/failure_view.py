"""A system as the analyses that list failures take it: cut sets, sequences and searches.

Repairs and nominal events may fire wherever they are enabled. That multiplies the states, so those that
provably change no minimal set or sequence are left out.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Sequence

from fpsearch.gts import slicing
from fpsearch.gts.interpreter import require_meaning
from fpsearch.gts.rivals import Rivals
from fpsearch.gts.slicing import Slice
from fpsearch.model.expressions import Expression, Op, Var, demands, make
from fpsearch.model.gts import GTS, Assignment, Role, Transition


def relevant_failures(model: GTS, targets: Sequence[Expression], jointly: bool = False) -> Slice:
    """Returns all that can change the minimal ways to the targets.

    `jointly` says that it matters which targets hold along one run, and not only how each is reached.
    """
    system = slicing.relevant(with_forced_outcomes(model), targets)
    if needless := needless_events(system.model, system.targets, jointly):
        return slicing.cone(*slicing.folded(system.model, system.targets, needless))
    return system


def all_failures(model: GTS, target: Expression) -> tuple[GTS, list[Expression]]:
    """Returns the system and its target, with the failures that cannot change the target as well."""
    require_meaning(model)
    whole, targets = slicing.folded(with_forced_outcomes(model), [target])
    return slicing.folded(whole, targets, needless_events(whole, targets, jointly=False))


def with_forced_outcomes(model: GTS) -> GTS:
    """Returns a system that behaves alike, in which every firing of a failure on demand is bad luck.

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
    """Returns the names of timed events that are no failures, and that no minimal way to a target needs."""
    resetting = {
        event.name
        for event, own in zip(model.events, model.labelled, strict=True)
        if event.is_free and all(_resets(model, a) for t in own for a in model.transitions[t].action)
    }
    if not resetting:
        return set()
    found = _undoing(model, targets, resetting)
    if len(targets) == 1 or not jointly:
        found |= _renewing(model, resetting - found)
    return found


def _resets(model: GTS, assignment: Assignment) -> bool:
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


def _undoing(model: GTS, targets: Sequence[Expression], candidates: Collection[str]) -> set[str]:
    """Returns the candidates that only undo failures from which no target is protected.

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
    """Returns the state variables whose leaving their initial values may end a target."""
    looped = {flow for flows, is_loop in model.groups if is_loop for flow in flows}
    found: set[int] = set()
    seen: set[tuple[int, bool]] = set()
    unclear: list[Expression] = []  # those that have no plain direction
    pending = [(target, True) for target in targets]  # each with the value of it that favours a target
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
    return len(assignments) == 1 and assignments[0].condition is True
