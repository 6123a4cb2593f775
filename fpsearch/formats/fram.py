"""Reads files of the FRAM Model Visualiser (.xfmv).

The file stores no couplings. A function f feeds g when an output of f has the same text as an input,
precondition, resource, control or time of g. The equations in the file's metadata are never evaluated.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.formats import xml_text
from fpsearch.formats.graphs.graph import distinct_names
from fpsearch.formats.load_context import PROBABILITY, LoadContext
from fpsearch.formats.places import Place, refusal
from fpsearch.formats.xml_text import Element, children, line_of
from fpsearch.model.names import likeness, unknown
from fpsearch.model.validation import Parts

_NEEDS = ("Input", "Precondition", "Resource", "Control", "Time")
_PROFILES = ("All", "Any", "None")


class _Aspect(NamedTuple):
    """One output, input, precondition, resource, control or time of a function."""

    kind: str
    text: str
    function: str
    line: int | None


def read(path: Path, context: LoadContext) -> Parts:
    """Returns a function model in which each function depends on the functions that feed it."""
    context.accept_only("a FRAM model", "fails_when")
    root = xml_text.parse(context.text(path), "FM", "a FRAM Model Visualiser file")
    elements: dict[str, Element] = {}
    for element in root.iterfind("{*}Functions/{*}Function"):
        number = element.findtext("{*}IDNr", "").strip()
        if not number or elements.setdefault(number, element) is not element:
            raise refusal(f"this function's IDNr is {'taken' if number else 'missing'}", line_of(element))
    if not elements:
        raise refusal("the model has no functions", None)
    names = distinct_names({n: " ".join(e.findtext("{*}IDName", "").split()) for n, e in elements.items()})
    aspects = list(_aspects(root, names, context))
    _warn_of_orphans(aspects, context)
    feeders = _feeders(aspects)
    functions = {
        names[number]: _rule(element, feeders.get(names[number], {}), context)
        for number, element in elements.items()
    }
    context.fill(functions, "probability", PROBABILITY)
    context.fill(functions, "cost", 1)
    context.set_rules(functions)
    return context.validate({"functions": functions}, lambda keys: Place())


def _aspects(root: Element, names: Mapping[str, str], context: LoadContext) -> Iterator[_Aspect]:
    """Yields the aspects that have a text and a function, with all outputs first."""
    for kind in ("Output", *_NEEDS):
        for element in (e for group in children(root, f"{kind}s") for e in children(group, kind)):
            text, number = element.findtext("{*}IDName", ""), element.findtext("{*}FunctionIDNr", "").strip()
            if number not in names:
                context.warn(
                    f"{kind.lower()} {text!r} belongs to no function, and is left out", line_of(element)
                )
            elif text.strip():
                yield _Aspect(kind, text, names[number], line_of(element))


def _feeders(aspects: list[_Aspect]) -> dict[str, dict[str, dict[str, None]]]:
    """Returns, by function and kind of aspect, the other functions that feed it."""
    makers: dict[str, list[str]] = {}
    feeders: dict[str, dict[str, dict[str, None]]] = {}
    for kind, text, function, _ in aspects:  # outputs come first
        if kind == "Output":
            makers.setdefault(text, []).append(function)
        elif others := [maker for maker in makers.get(text, ()) if maker != function]:
            feeders.setdefault(function, {}).setdefault(kind, {}).update(dict.fromkeys(others))
    return feeders


def _rule(
    element: Element, feeders: Mapping[str, Mapping[str, None]], context: LoadContext
) -> dict[str, Any]:
    """Returns the parents and breakers of a function.

    The profile of an aspect says how many of its feeders the function needs: All, Any or None. An input needs
    one feeder even under None. `--fails-when` replaces the profiles.
    """
    if context.fails_when:
        return {"parents": list({name: None for names in feeders.values() for name in names})}
    parents: dict[str, None] = {}
    breakers: dict[frozenset[str], list[str]] = {}
    for kind, names in feeders.items():
        profile = element.get(f"profile{kind[0]}", "").strip().capitalize() or "All"
        if profile not in _PROFILES:
            raise refusal(unknown("aspect profile", profile, _PROFILES), line_of(element))
        if profile == "All":
            parents.update(names)
        elif profile == "Any" or kind == "Input":
            breakers[frozenset(names)] = list(names)
    rule = {"parents": list(parents), "fails_when": "any"} if parents else {}
    return {**rule, "breakers": list(breakers.values())}


def _warn_of_orphans(aspects: list[_Aspect], context: LoadContext) -> None:
    """Warns of each output that no function uses, and of each need that no function meets."""
    texts = {side: {a.text for a in aspects if (a.kind == "Output") == side} for side in (True, False)}
    alike = {side: {likeness(text): text for text in sorted(texts[side])} for side in texts}
    for kind, text, function, line in sorted(aspects, key=lambda aspect: aspect.line or 0):
        other_side = kind != "Output"
        if text not in texts[other_side]:
            what = f"{kind.lower()} {text!r} of {function!r}"
            if near := alike[other_side].get(likeness(text)):
                context.warn(
                    f"{what} differs from {near!r} only in case or spacing, so they are not coupled", line
                )
            else:
                context.warn(f"{what} {'is the output of' if other_side else 'is used by'} no function", line)
