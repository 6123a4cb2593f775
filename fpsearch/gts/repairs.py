"""Finds the events that look like repairs, since they only lead back toward the initial state."""

from __future__ import annotations

from fpsearch.model.expressions import Op, Value, Var, demands, is_constant, operands, reads
from fpsearch.model.gts import GTS, Assignment, Event, Transition, inputs_of


def is_named_so(event: Event) -> bool:
    return "repair" in _own_name(event)


def _own_name(event: Event) -> str:
    return event.name.rpartition(".")[2].lower()


def guess(model: GTS) -> set[int]:
    """The timed events all of whose assignments lead back toward the initial values. A mere tally does not
    count."""
    conditions = [*(t.guard for t in model.transitions), *(o.value for o in model.observers.values())]
    read = {*reads(*conditions), *inputs_of(model.assertion)}
    distances: dict[int, dict[Value, int]] = {}

    def leads_back(transition: Transition, assignment: Assignment) -> bool | None:
        number, new, condition = assignment
        initial, old = model.variables[number].initial, demands(transition.guard, condition).get(number)
        if (step := _step(assignment)) is not None:
            return None if number not in read and step > 0 else _is_toward(transition, number, step, initial)
        if not is_constant(new) or new == initial or old is None:
            return is_constant(new) and new == initial
        if number not in distances:
            distances[number] = _distances(model, number)
        nearer = distances[number].get(old, 0) - distances[number].get(new, 2**31)  # type: ignore[arg-type]
        # From failed to standby looks just like from degraded to failed.
        return nearer > 0 or (nearer == 0 and is_named_so(model.events[transition.event]))

    found = set()
    for number, event in enumerate(model.events):
        is_named_failure = "fail" in _own_name(event) and not is_named_so(event)
        if event.is_immediate or is_named_failure:  # a valve may fail shut, as it began
            continue
        transitions = [model.transitions[n] for n in model.labelled[number]]
        if {leads_back(t, assignment) for t in transitions for assignment in t.action} - {None} == {True}:
            found.add(number)
    return found


def _step(assignment: Assignment) -> float | None:
    match assignment.value:
        case Op("+", (Var(number), int() | float() as step)) if number == assignment.variable:
            return step
    return None


def _is_toward(transition: Transition, number: int, step: float, initial: Value) -> bool:
    """If the guard says on which side of its initial value the variable is."""
    side = Op(">" if step < 0 else "<", (Var(number), initial))
    return abs(step) == 1 and side in operands("and", transition.guard)


def _distances(model: GTS, number: int) -> dict[Value, int]:
    """How few assignments lead from the initial value to each other one."""
    moves = [
        (demands(model.transitions[t].guard, a.condition).get(number), a.value)
        for t, a in model.writers[number]
    ]
    found = {model.variables[number].initial: 0}
    for value in (queue := list(found)):
        for old, new in moves:
            if old in (None, value) and not isinstance(new, tuple) and new not in found:
                found[new] = found[value] + 1
                queue.append(new)
    return found
