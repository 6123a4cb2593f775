"""Cuts a system down: to the cone of influence of some targets, or into independent parts."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from fpsearch.gts.interpreter import require_meaning
from fpsearch.model.expressions import Expression, Var, is_constant, make, operands, reads, substitute
from fpsearch.model.gts import GTS, IMMEDIATE, Assignment, Event, Role, Transition, inputs_of


class Slice(NamedTuple):
    """A smaller system with its targets, and the original numbers of its variables and transitions."""

    model: GTS
    targets: list[Expression]
    variables: Sequence[int]
    transitions: Sequence[int]

    def shape(self) -> object:
        """Returns a key that is equal for slices that differ only in names and delays."""
        model = self.model
        events = tuple((e.is_immediate, e.role, e.priority, e.expectation) for e in model.events)
        return tuple(v[1:] for v in model.variables), events, model.transitions, model.assertion


def relevant(model: GTS, targets: Iterable[Expression]) -> Slice:
    """Returns the cone of influence of the targets, with constants folded."""
    require_meaning(model)
    return cone(*folded(model, targets))


def folded(
    model: GTS, targets: Iterable[Expression], without: Collection[str] = ()
) -> tuple[GTS, list[Expression]]:
    """Returns the system and the targets after constant folding, with all numbering kept.

    The events named in `without` are disabled first.
    """
    kept = [event.name not in without for event in model.events]
    constants: dict[int, Expression] = {
        number: model.variables[number].initial
        for number, writers in model.writers.items()
        if not any(kept[model.transitions[t].event] for t, _ in writers)
    }

    def fold(assignments: Iterable[Assignment]) -> list[Assignment]:
        if not constants:
            return list(assignments)
        new = (Assignment(v, substitute(x, constants), substitute(c, constants)) for v, x, c in assignments)
        return [assignment for assignment in new if assignment.condition is not False]

    assertion = []
    for flows, _ in model.groups:
        for flow in flows:
            assertion += (own := fold(model.definitions[flow]))
            if not own[1:] and all(one.condition is True and is_constant(one.value) for one in own):
                constants[flow] = own[0].value if own else model.variables[flow].initial
    transitions = []
    for event, guard, action in model.transitions:
        guard = kept[event] and substitute(guard, constants)
        transitions.append(Transition(event, guard, () if guard is False else tuple(fold(action))))
    assertion.sort(key=lambda assignment: assignment.variable)
    simpler = dataclasses.replace(
        model,
        events=tuple(_with_substituted_delay(event, constants) for event in model.events),
        transitions=tuple(transitions),
        assertion=tuple(assertion),
    )
    return simpler, [substitute(target, constants) for target in targets]


def _with_substituted_delay(event: Event, replacements: Mapping[int, Expression]) -> Event:
    """Returns the event with `replacements` put in for the variables in the arguments of its delay.

    A slice keeps the variables that a delay reads only if a guard reads them too.
    """
    if event.delay is None or all(map(is_constant, event.delay.arguments)):
        return event
    arguments = tuple(substitute(argument, replacements) for argument in event.delay.arguments)
    delay = event.delay._replace(arguments=arguments)
    return event if delay == IMMEDIATE else event._replace(delay=delay)


def cone(model: GTS, targets: Sequence[Expression], transitions: Iterable[int] = ()) -> Slice:
    """Returns the slice that can change the targets, or change whether the given transitions are enabled."""
    chosen = set(transitions)
    queue = list(reads(*targets, *(model.transitions[t].guard for t in chosen)))
    needed: set[int] = set()
    while queue:
        if (number := queue.pop()) not in needed:
            needed.add(number)
            queue += inputs_of(model.definitions.get(number, ()))
            for transition, assignment in model.writers.get(number, ()):
                queue += inputs_of([assignment])
                if transition not in chosen:
                    chosen.add(transition)
                    queue += reads(model.transitions[transition].guard)
    return restricted(model, needed, chosen, targets)


def inputs_through_flows(model: GTS, expressions: Iterable[Expression]) -> set[int]:
    """Returns the variables that the expressions read, directly or through flows."""
    found = set(reads(*expressions))
    queue = list(found)
    for number in queue:
        more = set(inputs_of(model.definitions.get(number, ()))) - found
        found |= more
        queue += more
    return found


def restricted(
    model: GTS, variables: Collection[int], transitions: Collection[int], targets: Iterable[Expression] = ()
) -> Slice:
    """Returns the slice of the given variables and transitions, renumbered and without observers."""
    variables, transitions = sorted(variables), sorted(transitions)
    renamed = {old: Var(new) for new, old in enumerate(variables)}
    events = {old: new for new, old in enumerate(sorted({model.transitions[t].event for t in transitions}))}

    def moved(assignments: Iterable[Assignment]) -> tuple[Assignment, ...]:
        return tuple(
            Assignment(renamed[v].number, substitute(value, renamed), substitute(condition, renamed))
            for v, value, condition in assignments
            if v in renamed
        )

    smaller = dataclasses.replace(
        model,
        variables=tuple(model.variables[number] for number in variables),
        events=tuple(_with_substituted_delay(model.events[number], renamed) for number in events),
        transitions=tuple(
            Transition(events[event], substitute(guard, renamed), moved(action))
            for event, guard, action in map(model.transitions.__getitem__, transitions)
        ),
        assertion=moved(one for number in variables for one in model.definitions.get(number, ())),
        observers={},
    )
    return Slice(smaller, [substitute(target, renamed) for target in targets], variables, transitions)


def parts(model: GTS, transitions: Iterable[int], flows: Iterable[int] = ()) -> list[Slice]:
    """Divides the given transitions and flows into independent parts.

    No part reads or writes a variable of another part, or shares an event with it.
    """
    variables = len(model.variables)
    leader: dict[int, int] = {}  # variables, and then events

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = node = leader[leader[node]]
        return node

    def join(node: int, others: Iterable[int]) -> None:
        leader.setdefault(node, node)
        for other in (queue := list(others)):
            if other not in leader:
                leader[other] = other
                queue += inputs_of(model.definitions.get(other, ()))
            leader[find(other)] = find(node)

    for number in (transitions := list(transitions)):
        event, guard, action = model.transitions[number]
        join(variables + event, [*reads(guard), *inputs_of(action), *(one.variable for one in action)])
    for flow in flows:
        join(-1 - flow, [flow])
    members: dict[int, tuple[list[int], list[int]]] = {}
    for number in transitions:
        members.setdefault(find(variables + model.transitions[number].event), ([], []))[1].append(number)
    for node in [node for node in leader if 0 <= node < variables]:
        members.setdefault(find(node), ([], []))[0].append(node)
    return [restricted(model, *member) for member in members.values()]


def one_way(model: GTS) -> Mapping[int, list[int]]:
    """Maps each one-way state variable to the failures that change it.

    A variable is *one-way* if it takes one other value for good as soon as any of those failures fires. It is
    then simply their OR, and belongs to no part, so a common cause does not join its victims into one part.
    """

    def is_unchanged(condition: Expression, assignment: Assignment) -> bool:
        own = Var(assignment.variable)
        return condition in (
            make("==", own, model.variables[own.number].initial),
            make("!=", own, assignment.value),
        )

    def is_plain(transition: Transition) -> bool:
        """Says whether the transition is a failure that can fire until all its effects hold."""
        event, guard, action = transition
        alternatives = operands("or", guard)
        return (
            model.events[event].role == Role.FAILURE
            and len(model.labelled[event]) == 1
            and all(one.condition is True or is_unchanged(one.condition, one) for one in action)
            and (guard is True or all(any(is_unchanged(x, one) for x in alternatives) for one in action))
        )

    plain = list(map(is_plain, model.transitions))
    found = {
        number: writers
        for number, writers in model.writers.items()
        if all(plain[t] and is_constant(one.value) and one.value == writers[0][1].value for t, one in writers)
        and model.variables[number].bounds is None
    }

    def touched(transition: Transition) -> set[int]:
        parts = (part for a in transition.action for part in (Var(a.variable), a.value, a.condition))
        return inputs_through_flows(model, [transition.guard, *parts])

    touching = list(map(touched, model.transitions))
    while True:
        spoilt: set[int] = set()
        for transition, numbers in enumerate(touching):
            if not (plain[transition] and numbers <= found.keys()):
                spoilt |= numbers
        if spoilt.isdisjoint(found):
            break
        found = {number: writers for number, writers in found.items() if number not in spoilt}
    return {number: [model.transitions[t].event for t, _ in writers] for number, writers in found.items()}
