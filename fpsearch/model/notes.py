"""Notes on a model that do not change its meaning: its source, what was assumed, and what looked wrong."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.names import count
from fpsearch.model.nouns import FUNCTION_NOUNS, Nouns
from fpsearch.model.segment import Segment


class Assumption(NamedTuple):
    """A choice that was made for the user, such as a default probability, which `text` describes.

    If the choice is the value of a key of a function, `key` names it, and `functions` has those that got it.
    """

    text: str
    key: str | None = None
    functions: tuple[str, ...] = ()
    noun: str = "function"
    by_reader: bool = False
    """This is true if the reader of a foreign format chose, and false for a default of the model format."""
    only_connectivity: bool = False
    """Whether it is assumed only under `connectivity`, so that any other physics drops it."""


Position = tuple[float, float]
Link = tuple[str, str, bool]
"""A link has two ends, and a flag that says whether it runs only one way."""


class Site(NamedTuple):
    """The geography of a network, in which each function is a node with a position or a link."""

    positions: Mapping[str, Position]
    links: Mapping[str, Link]
    networks: tuple[str, ...] = ()
    """If several networks share the site, these are the prefixes of their names."""


class Notes(NamedTuple):
    """What a reader noted about a model, for messages, reports and figures."""

    assumptions: tuple[Assumption, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    source: str | None = None
    files: tuple[tuple[str, str], ...] = ()
    """The name and the SHA-256 of each file that was read."""
    site: Site | None = None
    paths: tuple[Path, ...] = ()
    nouns: Nouns = FUNCTION_NOUNS
    """The words for the model's parts. A function model that shows another kind of model has that kind's."""
    is_outline: bool = False
    """Whether this function model only lists the elements of another model, without how failures spread."""
    rate_unit: str | None = None
    """The unit that a table's header or `--break-rate` gave to the rates, such as "per year"."""
    labels: Mapping[str, str] | None = None
    """What people are shown beside a name that says little, such as the buses of a numbered branch."""
    left_out: Mapping[str, str] | None = None
    """The names that the file has and the model lacks, each with the reason."""
    is_physics_chosen: bool = False
    """Whether the user named the model's physics when loading it, and so needs no advice on that."""
    segments: Mapping[str, Segment] | None = None
    """The segments between isolation valves, by their names as functions."""

    def labelled(self, names: Iterable[str]) -> list[str]:
        """Returns the names as people are shown them, each with its label if it has one."""
        labels = self.labels or {}
        return [f"{name} ({labels[name]})" if name in labels else name for name in names]

    def segments_among(self, names: Iterable[str]) -> tuple[Segment, ...]:
        segments = self.segments
        return tuple(segments[name] for name in names if name in segments) if segments else ()

    def segment_by_pipe(self) -> dict[str, str]:
        """Returns the name of the segment of each pipe. It is empty without isolation valves."""
        return {pipe: name for name, segment in (self.segments or {}).items() for pipe in segment.pipes}

    def as_failures(self, names: Iterable[str]) -> tuple[str, ...]:
        """Returns what fails if the named functions break, each once. A broken pipe shuts its segment."""
        segment_of = self.segment_by_pipe()
        return tuple(dict.fromkeys(segment_of.get(name, name) for name in names))

    def as_timed_failures(self, steps: Mapping[str, int]) -> dict[str, int]:
        """Returns the step at which each of the `as_failures` fails. A segment goes with its first pipe."""
        segment_of = self.segment_by_pipe()
        earliest: dict[str, int] = {}
        for name, step in steps.items():
            failure = segment_of.get(name, name)
            earliest[failure] = min(step, earliest.get(failure, step))
        return earliest

    def as_protected(self, names: Iterable[str]) -> tuple[str, ...]:
        """Returns the names, with a segment in place of its pipes if all of them are named.

        Raises `InputError` if only some are, since the other pipes could still shut the segment.
        """
        given, segment_of = dict.fromkeys(names), self.segment_by_pipe()
        named_pipes = {segment_of[name]: name for name in given if name in segment_of}
        problems = [
            f"protect: {named_pipes[segment.name]!r} fails only as part of {segment.name} ({segment.label}); "
            "protect that segment, or give the pipe probability 0 with --attributes"
            for segment in self.segments_among(named_pipes)
            if segment.name not in given and not all(pipe in given for pipe in segment.pipes)
        ]
        if problems:
            raise InputError(*problems)
        return self.as_failures(given)


def stated(keys: Container[str], key: str) -> bool:
    """Says whether a key is among the given keys. A rate and a probability count as each other."""
    if key in ("probability", "rate"):
        return "probability" in keys or "rate" in keys
    return key in keys


def still_open(assumptions: Iterable[Assumption], given: Mapping[str, Mapping[str, Any]]) -> list[Assumption]:
    """Returns the assumptions without the functions for which `given` now states the assumed key.

    An assumption about a key is dropped if it has no function left.
    """
    remaining = []
    for assumption in assumptions:
        if key := assumption.key:
            names = tuple(name for name in assumption.functions if not stated(given.get(name, ()), key))
            assumption = assumption._replace(functions=names)
        if assumption.functions or not key:
            remaining.append(assumption)
    return remaining


def merged(
    assumptions: Iterable[Assumption], functions: Container[str], without: Iterable[Assumption] = ()
) -> tuple[Assumption, ...]:
    """Joins the assumptions that differ only in their functions, and keeps only the names in `functions`.

    A function is left out of an assumption if one in `without` has the same key for that function.
    """
    covered: dict[str | None, set[str]] = {}
    for assumption in without:
        covered.setdefault(assumption.key, set()).update(assumption.functions)
    names: dict[Assumption, list[str]] = {}
    for assumption in assumptions:
        skip = covered.get(assumption.key, ())
        kept = [name for name in assumption.functions if name in functions and name not in skip]
        if kept or assumption.key is None:
            names.setdefault(assumption._replace(functions=()), []).extend(kept)
    return tuple(assumption._replace(functions=tuple(kept)) for assumption, kept in names.items())


def summary(assumptions: Iterable[Assumption]) -> list[str]:
    """Returns phrases such as "probability 0.01 for 20 branches and 3 generators"."""
    amounts: dict[str, list[str]] = {}
    for text, key, functions, noun, *_ in assumptions:
        parts = amounts.setdefault(text, [])
        if key:
            parts.append(count(len(functions), noun))
    return [f"{text} for {' and '.join(parts)}" if parts else text for text, parts in amounts.items()]
