"""Counts how often the delay or outcome of a failure can be drawn within one mission.

A cut set gives each failure the probability of a single draw from its law. A failure is drawn more than once
if several of its transitions are enabled together, if a demand recurs, or if its delay is drawn anew under a
law that favours short delays. A probability is an upper bound only if it allows for the extra draws.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from fpsearch.gts import delays, slicing
from fpsearch.gts.rivals import Rivals
from fpsearch.model.expressions import Expression, as_test, demands, operands
from fpsearch.model.gts import GTS, Event, Role
from fpsearch.model.names import listing
from fpsearch.results import Remark, RemarkKind


def most_draws(model: GTS, names: Iterable[str]) -> dict[str, float]:
    """Maps each named failure that may be drawn more than once to its most draws, possibly infinite."""
    rivals, wanted, found = Rivals(model), set(names), {}
    for event, own in zip(model.events, model.labelled, strict=True):
        if event.name not in wanted or not own:
            continue
        if event.role == Role.ON_DEMAND:
            draws = 1 if _is_demanded_once(model, rivals, own) else math.inf
        elif _is_new_better_than_used(event):
            draws = max(map(rivals.enabled_siblings, own))
        elif event.has_memory or all(_is_enabled_once(model, transition) for transition in own):
            draws = len(own)
        else:
            draws = math.inf
        if draws > 1:
            found[event.name] = draws
    return found


def remarks(model: GTS, names: Iterable[str]) -> tuple[Remark, ...]:
    """Returns a caution for a result that multiplies the probabilities of the named failures."""
    if not (several := most_draws(model, names)):
        return ()
    listed = listing(list(several))
    text = f"A probability may be too low, since these can have several chances in a mission: {listed}."
    return (Remark(text, RemarkKind.CAUTION),)


def _is_new_better_than_used(event: Event) -> bool:
    """Says whether a fresh delay runs out no sooner than one that has run a while (new better than used)."""
    law, arguments = delays.delay_of(event)
    if law == "Weibull":
        return isinstance(shape := arguments[1], int | float) and shape >= 1
    return law in ("exponential", "Dirac", "uniform")


def _is_demanded_once(model: GTS, rivals: Rivals, own: Sequence[int]) -> bool:
    """Says whether a failure on demand, whose transitions are `own`, can be demanded only once.

    That is so if every competing transition that fires in its place disables it for good.
    """
    for transition in own:
        needed = demands(model.transitions[transition].guard)
        lasting = {number for number, value in needed.items() if model.never_regains(number, value)}
        for rival in {rival for one in own for rival in rivals.of(one)}:
            if not any(
                a.condition is True and a.variable in lasting for a in model.transitions[rival].action
            ):
                return False
    return True


def _is_enabled_once(model: GTS, transition: int) -> bool:
    """Says whether no other event can disable the transition in a way that is later undone."""

    def is_steady(condition: Expression) -> bool:
        """Says whether the condition cannot become false and then true again by other events."""
        tests = [as_test(part) for part in operands("or", condition)]
        if all(test is not None and model.never_regains(*test) for test in tests):
            return True
        if len(tests) == 1 and tests[0] is not None and tests[0][0] in model.writers:
            number, value = tests[0]
            return all(a.value == value for t, a in model.writers[number] if t != transition)
        read = slicing.inputs_through_flows(model, [condition])
        return all(t == transition for number in read for t, _ in model.writers.get(number, ()))

    return all(map(is_steady, operands("and", model.transitions[transition].guard)))
