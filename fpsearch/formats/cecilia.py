"""Reads Cecilia Workshop's lists of minimal cut sets (.seq)."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from fpsearch.formats.load_context import PROBABILITY, LoadContext
from fpsearch.formats.places import Place, refusal
from fpsearch.model.validation import Parts

_TOKEN = re.compile(
    r"\s+|(?P<comment>/\*.*?\*/|//[^\n]*)|products\s*\(\s*\w+\s*\(\s*'(?P<target>[^'\n]+)'[^\n=]*="
    r"|\{(?P<set>(?:[^{}'\n]|'[^'\n]*')*+)\}|(?P<end>end\b)",
    re.DOTALL,
)
_MEMBERS = re.compile(r"\s*'[^']+'(?:\s*,\s*'[^']+')*+\s*")
_ORDERS = re.compile(r"orders\s*\(\s*\w+\s*\(\s*'([^'\n]+)'(.*?)\bend\b", re.DOTALL)
_TRUNCATED = re.compile(r"truncated: complete up to order (\d{1,9})\b")


class Listing(NamedTuple):
    """The cut sets of one target, and the line where they begin.

    `max_order` is the order up to which a truncated list is complete, and None for a whole list.
    """

    sets: list[tuple[str, ...]]
    line: int
    max_order: int | None


def parse(text: str) -> dict[str, Listing]:
    """Returns the cut sets of each target. A list must match the counts in its header, if it has one."""
    found: dict[str, Listing] = {}
    counts: dict[str, dict[int, int]] = {}
    sets: list[tuple[str, ...]] | None = None
    at, line, max_order = 0, 1, None
    while at < len(text):
        token = _TOKEN.match(text, at)
        kind = token and token.lastgroup
        if token is None or ((kind == "target") != (sets is None) and kind in ("target", "set", "end")):
            wanted = "products(MCS('NAME')) =" if sets is None else "a set such as {'a', 'b'}, or `end`"
            raise refusal(f"expected {wanted}", line)
        if kind == "comment":
            for target, table in _ORDERS.findall(token[0][:100_000]):
                rows = re.findall(r"^\s*(\d{1,9})[ \t]+(\d{1,12})\s*$", table, re.MULTILINE)
                counts[target] = {int(order): int(amount) for order, amount in rows if int(amount)}
            max_order = int(note[1]) if (note := _TRUNCATED.search(token[0])) else max_order
        elif kind == "target":
            if token[kind] in found:
                raise refusal(f"{token[kind]!r} is listed twice", line)
            found[token[kind]], max_order = Listing(sets := [], line, max_order), None
        elif kind == "set" and sets is not None:
            if not _MEMBERS.fullmatch(token[kind]):
                raise refusal("a set holds one or more names in single quotes, as in {'a', 'b'}", line)
            sets.append(tuple(token[kind].split("'")[1::2]))
        elif kind == "end":
            sets = None
        at, line = token.end(), line + token[0].count("\n")
    if sets is not None or not found:
        raise refusal("the list has no `end`, so it may be cut short" if found else "there is no list", line)
    for target, listing in found.items():
        if (actual := Counter(map(len, listing.sets))) != (stated := counts.get(target, actual)):
            order = min(n for n in {*actual, *stated} if actual[n] != stated.get(n, 0))
            amounts = f"{stated.get(order, 0):,} sets of order {order}, and the list has {actual[order]:,}"
            raise refusal(f"the header counts {amounts}", listing.line)
        distinct = {frozenset(members): tuple(dict.fromkeys(members)) for members in listing.sets}
        listing.sets[:] = distinct.values()
    return found


def read(path: Path, context: LoadContext) -> Parts:
    """Returns a function model in which each cut set is a breaker of its target."""
    context.accept_only("a list of cut sets")
    lists = parse(context.text(path))
    events = {event: {"type": "event"} for one in lists.values() for set_ in one.sets for event in set_}
    for target, listing in lists.items():
        if target in events:
            raise refusal(f"{target!r} is both a target and an event", listing.line)
        if listing.max_order is not None:
            context.warn(f"the list is complete only up to order {listing.max_order}", listing.line)
    context.assume(f"probability {PROBABILITY}", "probability", events, "event")
    context.assume("cost 1", "cost", lists, "target")
    targets = {name: {"type": "target", "breakers": list(map(list, one.sets))} for name, one in lists.items()}
    types = {"event": {"probability": PROBABILITY, "cost": 0}, "target": {"probability": 0, "cost": 1}}
    return context.validate({"types": types, "functions": events | targets}, lambda _: Place(None, str(path)))
