"""The words in which each kind of model is described to its users."""

from __future__ import annotations

from typing import NamedTuple


class Nouns(NamedTuple):
    """The nouns of one kind of model, each in the singular."""

    element: str
    """Anything in the model that has a name and can be faulty or hold."""
    candidate: str
    """An element that can be a primary failure, and that can be protected."""
    consequence: str
    """An element that failures bring about."""
    state: str
    """The word for a consequence that has come about, as in "3 functions down"."""


FUNCTION_NOUNS = Nouns("function", "function", "function", "down")
FAULT_TREE_NOUNS = Nouns("event or gate", "basic event", "gate", "true")
GTS_NOUNS = Nouns("event or observer", "event", "observer", "reached")
