"""Recognises LaBRI's dialect of AltaRica, which looks like Data-Flow and means something else."""

from __future__ import annotations

from collections.abc import Sequence

from fpsearch.altarica.parsing.sources import SourceError
from fpsearch.model.gts import Assignment

DIALECT = "LaBRI's dialect of AltaRica (ARC), which is not supported"

DEFINITIONS = ("sort", "sig")

_SECTIONS = ("flow", "state", "sub", "event", "init", "trans", "assert", "sync", "extern", "edon")


class Equations:
    """Checks that Data-Flow defines each flow once. A second equation can only be a constraint."""

    def __init__(self) -> None:
        self._first: dict[int, tuple[Assignment, str]] = {}

    def add(self, assignment: Assignment, flow: str, node: str, at: int) -> None:
        """Notes an equation of the node with this prefix. One node may define a flow case by case."""
        first, first_node = self._first.setdefault(assignment.variable, (assignment, node))
        are_cases = node == first_node and all(one.condition is not True for one in (assignment, first))
        if not are_cases and assignment != first:
            where = repr(first_node.removesuffix(".")) if first_node else "the main node"
            message = f"{where} already defines the flow {flow!r}, so this equation can only be a constraint"
            raise SourceError(at, f"{message}; constraints belong to {DIALECT}")


def first_sign(words: Sequence[str], places: Sequence[int]) -> SourceError | None:
    """Returns an error at the first construct that only LaBRI's dialect has, or None.

    It is meant for a file that could not be parsed as Data-Flow.
    """
    section = ""
    for position, word in enumerate(words[:-2]):
        before, after = words[position - 1], words[position + 1]
        if word in _SECTIONS and before != "<" and after not in (":", "=", ":=", ",", "."):
            section = word
        elif section != "extern" and (construct := _construct(section, before, word, after)):
            return SourceError(places[position], f"{construct} belong to {DIALECT}")
    return None


def _construct(section: str, before: str, word: str, after: str) -> str | None:
    """Returns the name of the LaBRI construct that a word begins, or None."""
    if word == "[" and (before.isidentifier() or before in ("]", "}")):
        return "arrays and quantifiers"
    if word == "struct" and before in ("=", ":") and after.isidentifier():
        return "structures"
    if word in DEFINITIONS and section in ("", "edon") and after.isidentifier():
        return "sorts and signatures"
    if word in ("param", "param_set") and after.isidentifier() and after not in ("and", "or", "then", "else"):
        return "`param` sections"
    if section == "event" and word in ("<", ">", "{"):
        return "priorities between events"
    if section == "sync" and word == "?" and after in (",", ">", ">="):
        return "optional members marked by a final `?`"
    if section == "sync" and before == ">" and word in ("min", "max", "<", "<=", "=", ">", ">="):
        return None if word == "<" and not after.isdigit() else "constraints on a synchronisation"
    return None
