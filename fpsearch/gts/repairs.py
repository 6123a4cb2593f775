"""Finds the events that look like repairs, since they only lead back toward the initial state."""

from __future__ import annotations

from fpsearch.model.expressions import Op, Value, Var, demands, is_constant, operands, reads
from fpsearch.model.gts import GTS, Assignment, Event, Transition, inputs_of


def is_named_repair(event: Event) -> bool:
    """Says whether the event's name calls it a repair."""
    return "repair" in _own_name(event)


def _own_name(event: Event) -> str:
    """Returns the event's name in lower case, without the path of its component."""
    return event.name.rpartition(".")[2].lower()


def guess(model: GTS) -> set[int]:
    """Returns the timed events whose assignments all lead back toward the initial values.

    An assignment that increments a counter which nothing reads is ignored.
    """
    conditions = [*(t.guard for t in model.transitions), *(o.value for o in model.observers.values())]
    read = {*reads(*conditions), *inputs_of(model.assertion)}
    distances: dict[int, dict[Value, int]] = {}

    def leads_back(transition: Transition, assignment: Assignment) -> bool | None:
        """Says whether the assignment moves its variable toward the initial value.

        Returns None if it only increments a counter that nothing reads.
        """
        number, new, condition = assignment
        initial, old = model.variables[number].initial, demands(transition.guard, condition).get(number)
        if (step := _step(assignment)) is not None:
            return None if number not in read and step > 0 else _is_toward(transition, number, step, initial)
        if not is_constant(new) or new == initial or old is None:
            return is_constant(new) and new == initial
        if number not in distances:
            distances[number] = _distances(model, number)
        nearer = distances[number].get(old, 0) - distances[number].get(new, 2**31)  # type: ignore[arg-type]
        # A move between equally distant values, such as failed to standby, is judged by its name.
        return nearer > 0 or (nearer == 0 and is_named_repair(model.events[transition.event]))

    found = set()
    for number, event in enumerate(model.events):
        is_named_failure = "fail" in _own_name(event) and not is_named_repair(event)
        if event.is_immediate or is_named_failure:  # a failure may restore an initial value too
            continue
        transitions = [model.transitions[n] for n in model.labelled[number]]
        if {leads_back(t, assignment) for t in transitions for assignment in t.action} - {None} == {True}:
            found.add(number)
    return found


def _step(assignment: Assignment) -> float | None:
    """Returns the constant that the assignment adds to its variable, or None if it has another form."""
    match assignment.value:
        case Op("+", (Var(number), int() | float() as step)) if number == assignment.variable:
            return step
    return None


def _is_toward(transition: Transition, number: int, step: float, initial: Value) -> bool:
    """Says whether the guard ensures that a step of 1 or -1 moves toward the initial value."""
    side = Op(">" if step < 0 else "<", (Var(number), initial))
    return abs(step) == 1 and side in operands("and", transition.guard)


def _distances(model: GTS, number: int) -> dict[Value, int]:
    """Returns the fewest assignments that lead from a variable's initial value to each of its values."""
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
