"""Makes a function of each segment, which fails in place of its pipes and breaks all that it holds.

A pipe is no parent of its segment. A pipe is also faulty when it merely has no supply, and nobody closes
valves for that: the rest of its segment may still be fed, from a tank or from the other side of a pump.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from decimal import Decimal, localcontext
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats import attributes
from fpsearch.formats.attributes import AttributeEntry, Attributes
from fpsearch.formats.load_context import NO_PIPE, LoadContext
from fpsearch.model import values
from fpsearch.model.function import DEFAULTS, Function
from fpsearch.model.names import count
from fpsearch.model.notes import stated, still_open
from fpsearch.model.segment import Segment
from fpsearch.model.validation import Parts, overlay

_BLANK = DEFAULTS._replace(type="segment")
_KEYS = ("probability", "rate", "protection_cost", "cost")


def add(parts: Parts, given: Attributes, context: LoadContext) -> Parts:
    """Applies the attributes, and returns the parts with a function for each segment in their notes.

    A segment takes its values from its pipes, unless an entry that is meant for segments gives them.
    """
    segments = parts.notes.segments or {}
    others = [entry for entry in given.entries if not _is_for_segments(entry)]
    if others:
        parts = attributes.apply(given._replace(entries=others), parts, context)
    priced = _priced(given._replace(entries=others), parts, context)
    own = _own_fields(given, parts, context)

    functions = dict(parts.functions)
    summed, unpriced, problems = [], [], []
    for name, segment in segments.items():
        fields = dict(own.get(name, {}))
        pipes = {pipe: parts.functions[pipe] for pipe in segment.pipes}
        if not stated(fields, "probability"):
            try:
                fields |= _failure_of_any(pipes)
            except InputError as error:
                problems.append(f"in {name}, {error}")
        if "protection_cost" not in fields and any(pipe in priced for pipe in pipes):
            fields["protection_cost"] = values.tidy_sum([pipe.protection_cost for pipe in pipes.values()])
            summed.append(name)
        elif "protection_cost" not in fields:
            unpriced.append(name)
        functions[name] = overlay(_BLANK, fields)
        _shut_off_by(segment, functions)
    if problems:
        more = [f"and likewise in {count(len(problems) - 5, 'more segment')}"] if problems[5:] else []
        raise InputError(*problems[:5], *more)

    replaced = [segment for name, segment in segments.items() if stated(own.get(name, ()), "probability")]
    unused = {pipe: {"probability": 0} for segment in replaced for pipe in segment.pipes}
    context.assumptions = still_open(context.assumptions, unused)
    context.assume("protection cost = the sum over its pipes", "protection_cost", summed, "segment")
    context.assume("protection cost 1", "protection_cost", unpriced, "segment")
    labels = {**(parts.notes.labels or {}), **{name: segment.label for name, segment in segments.items()}}
    types = parts.types | {"pipe": {"probability": 0.0}} if segments else parts.types
    return parts._replace(functions=functions, types=types, notes=parts.notes._replace(labels=labels))


def _is_for_segments(entry: AttributeEntry) -> bool:
    """Says whether an entry asks for segments. A pattern such as `*` is meant for what the file holds."""
    return entry.type == "segment" or entry.name.startswith("seg")


def _priced(given: Attributes, parts: Parts, context: LoadContext) -> Container[str]:
    """Returns the functions to which the entries, which are already applied, gave a protection cost."""
    entries = [entry for entry in given.entries if "protection_cost" in entry.fields]
    return attributes.fields_by_name(
        given._replace(entries=entries), parts, LoadContext(left_out=context.left_out)
    )


def _own_fields(given: Attributes, parts: Parts, context: LoadContext) -> dict[str, dict[str, Any]]:
    """Returns the fields that the attributes give to segments themselves."""
    entries = []
    for entry in filter(_is_for_segments, given.entries):
        if entry.name in context.empty_segments:
            context.warnings.append(entry.place().says(f"{entry.name!r} is skipped, since {NO_PIPE}"))
        else:
            entries.append(entry)
    blanks = dict.fromkeys(parts.notes.segments or (), _BLANK)
    with_blanks = parts._replace(functions=blanks | parts.functions)
    return attributes.fields_by_name(given._replace(entries=entries), with_blanks, context, _KEYS)


def _failure_of_any(pipes: Mapping[str, Function]) -> dict[str, float]:
    """Returns the probability that any of these independent pipes fails, or the rate at which one does."""
    rates = {name: pipe.rate for name, pipe in pipes.items() if pipe.rate}
    probabilities = {name: pipe.probability for name, pipe in pipes.items() if pipe.probability}
    if rates and probabilities:
        raise InputError(
            f"{next(iter(rates))} has a rate and {next(iter(probabilities))} a probability, which cannot be "
            "added; give all its pipes the one or the other, or give the segment a value of its own"
        )
    if rates:
        return {"rate": values.non_negative(float(sum(_decimals(rates.values()))), "the sum of the rates")}
    with localcontext(prec=50):
        either = Decimal(0)
        for probability in _decimals(probabilities.values()):
            either += (1 - either) * probability  # Unlike 1 - product, this keeps tiny probabilities.
    return {"probability": float(either)}


def _decimals(numbers: Iterable[float]) -> list[Decimal]:
    return [Decimal(repr(number)) for number in numbers]


def _shut_off_by(segment: Segment, functions: dict[str, Function]) -> None:
    """Makes the segment a breaker of all its links and nodes, and takes its pipes out of the candidates."""
    for name in (*segment.links, *segment.nodes):
        functions[name] = functions[name]._replace(breakers=(*functions[name].breakers, (segment.name,)))
    for name in segment.pipes:
        functions[name] = functions[name]._replace(probability=0.0, rate=None)
