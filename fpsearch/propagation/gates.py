"""Finds which gates of a fault tree with negations hold once some events have occurred, and why."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.propagation.cascade import Failure
from fpsearch.results import Remark, RemarkKind

MEANING = Remark(
    "The tree has negations, so the impact is the cost of what holds when just these events have occurred.",
    RemarkKind.MEANING,
)


class _Value(NamedTuple):
    """The truth of a formula, the step from which it is settled, and the names that settle it."""

    holds: bool
    step: int
    reasons: tuple[str, ...]


def failures_in_tree(
    tree: FaultTree, steps: Mapping[str, int], costs: Mapping[str, float]
) -> tuple[Failure, ...]:
    """Lists the events, each at its step, and the gates that hold once all of them have occurred.

    A gate comes one step after the last input that it needs. One that holds without any event is at step 0.
    """
    known = {name: _Value(name in steps, steps.get(name, -1), (name,)) for name in tree.events}
    failures = [
        Failure(steps[name], name, costs[name], "primary", ()) for name in tree.events if name in steps
    ]
    for name, formula in tree.gates.items():
        holds, step, reasons = _evaluate(formula, known)
        known[name] = _Value(holds, step + 1 if holds or step >= 0 else step, (name,))
        if holds:
            because = tuple(reason for reason in reasons if known[reason].holds)
            absent = tuple(reason for reason in reasons if not known[reason].holds)
            failures.append(Failure(step + 1, name, costs[name], "breaker", because, absent=absent))
    return tuple(sorted(failures, key=lambda failure: failure.step))


def _evaluate(formula: Formula, known: Mapping[str, _Value]) -> _Value:
    if not isinstance(formula, Connective):
        return known[formula] if isinstance(formula, str) else _Value(formula, -1, ())
    inputs = [_evaluate(argument, known) for argument in formula.arguments]
    holds, deciding = _decide(formula, inputs)
    reasons = dict.fromkeys(reason for value in deciding for reason in value.reasons)
    return _Value(holds, max((value.step for value in deciding), default=-1), tuple(reasons))


def _decide(formula: Connective, inputs: Sequence[_Value]) -> tuple[bool, Sequence[_Value]]:
    """Returns the value of a connective, and inputs that are enough to give it that value."""
    kind, truths = formula.kind, [value.holds for value in inputs]
    if kind == "xor":
        return functools.reduce(operator.ne, truths), inputs
    if kind == "iff":
        return functools.reduce(operator.eq, truths), inputs
    if kind == "imply":
        return not truths[0] or truths[1], inputs if truths[0] else inputs[:1]
    if kind == "cardinality":
        return formula.least <= sum(truths) <= formula.most, inputs
    need = {"or": 1, "nor": 1, "atleast": formula.least}.get(kind, len(inputs))
    is_met = sum(truths) >= need
    agreeing = sorted((value for value in inputs if value.holds == is_met), key=lambda value: value.step)
    enough = need if is_met else len(inputs) - need + 1
    return is_met != (kind in ("not", "nand", "nor")), agreeing[: max(enough, 0)]
