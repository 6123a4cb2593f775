"""Describes runs by the names of their events, for results and for error messages."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence

from fpsearch.gts.interpreter import SemanticError
from fpsearch.model.gts import GTS


def names_of(model: GTS, transitions: Iterable[int]) -> list[str]:
    """Returns the name of the event of each transition."""
    return [model.events[model.transitions[number].event].name for number in transitions]


def when(events: Sequence[str]) -> str:
    """Returns a phrase that says after which events something happens."""
    return f"after {' > '.join(events)}" if events else "in the initial state"


def with_path(fault: SemanticError, events: Sequence[str]) -> SemanticError:
    """Returns the error with the events that lead to it added."""
    problem = fault.diagnostics[0]
    located = SemanticError(dataclasses.replace(problem, message=f"{problem.message}, {when(events)}"))
    located.path = tuple(events)
    return located
