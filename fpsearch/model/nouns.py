"""The words in which each kind of model is described to its users."""

from __future__ import annotations

from typing import NamedTuple


class Nouns(NamedTuple):
    """The words that messages use for the elements of one kind of model, by default a function model."""

    element: str = "function"
    """Anything in the model that has a name and can be faulty or hold."""
    elements: str = "functions"
    candidate: str = "function"
    """An element that can be a primary failure, and that can be protected."""
    consequence: str = "function"
    """An element that failures bring about."""
    cause: str = "breaker"
    """The word in front of the elements that together bring about a consequence."""
    verb: str = "fails"
    """What a consequence does when it comes about."""
    state: str = "down"
    """What a consequence is once it has come about, as in "3 functions down"."""
    plural_verb: str = "fail"
    """What several consequences do when they come about."""

    @property
    def has_one_kind(self) -> bool:
        """Whether every element can be both a primary failure and a consequence."""
        return self.candidate == self.consequence


FUNCTION_NOUNS = Nouns()
FAULT_TREE_NOUNS = Nouns(
    "event or gate", "events and gates", "basic event", "gate", "through", "holds", "true", "hold"
)
GTS_NOUNS = Nouns(
    "event or observer", "events and observers", "event", "observer", "after", "holds", "reached", "hold"
)
