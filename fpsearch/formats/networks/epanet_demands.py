"""Computes how much water each junction of an EPANET network draws."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks.epanet_file import EpanetLine, Patterns, option, within
from fpsearch.model import values
from fpsearch.model.names import count, listing
from fpsearch.model.water_network import Demand

_DEFAULT_PATTERN = "1"
"""EPANET gives this pattern to a demand that names none, unless [OPTIONS] names another."""


class _Category(NamedTuple):
    """One of the demands that add up at a junction."""

    base: float
    pattern: str | None
    line: EpanetLine


def demands(
    lines: list[EpanetLine], nodes: Mapping[str, EpanetLine], context: LoadContext
) -> dict[str, float]:
    """Returns the demand of each junction, in the file's unit of flow. An inflow is negative."""
    categories = _categories(lines, nodes)
    if context.demand == "base":
        flows = {junction: [one.base for one in own] for junction, own in categories.items()}
    else:
        means = _pattern_means(lines, [one for own in categories.values() for one in own], context)
        multiplier = _multiplier(lines, nodes)
        flows = {
            junction: [one.base * means[one.pattern] * multiplier for one in own]
            for junction, own in categories.items()
        }
    return {junction: values.tidy_sum(own) for junction, own in flows.items()}


def demands_in_time(lines: list[EpanetLine]) -> dict[str, tuple[Demand, ...]]:
    """Returns the demands other than 0 of each junction that has any, with the patterns that they follow."""
    nodes = {line.words[0]: line for line in within(lines, "JUNCTIONS", "RESERVOIRS", "TANKS")}
    multiplier = _multiplier(lines, nodes)
    line = option(lines, "PATT")
    named = _DEFAULT_PATTERN if line is None else line.words[1]
    default = named if named in Patterns(lines) else None
    found = {}
    for junction, categories in _categories(lines, nodes).items():
        own = tuple(
            Demand(base * multiplier, default if pattern is None else pattern)
            for base, pattern, _ in categories
            if base
        )
        if own:
            found[junction] = own
    return found


def flow_unit(lines: list[EpanetLine]) -> str:
    """Returns the file's unit of flow, such as GPM or LPS."""
    line = option(lines, "UNIT")
    if line is None:
        return "GPM"
    return "LPS" if line.keyword(1) == "SI" else line.keyword(1)


def warn_of_outflows(lines: list[EpanetLine], context: LoadContext) -> None:
    """Warns of emitters and leaks. Their flow depends on pressure, so it is part of no demand."""
    for section, noun, prefix in ("EMITTERS", "emitter", "node"), ("LEAKAGE", "leaking pipe", "link"):
        flowing = [line for line in within(lines, section) if not all(map(_is_zero, line.words[1:]))]
        if flowing:
            names = listing([f"{prefix}:{line.words[0]}" for line in flowing], 80)
            message = f"the outflow of {count(len(flowing), noun)} depends on pressure, and is in no cost"
            context.warn(f"{message}: {names}", flowing[0].number)


def _is_zero(word: str) -> bool:
    try:
        return float(word) == 0
    except ValueError:
        return False


def _categories(lines: list[EpanetLine], nodes: Mapping[str, EpanetLine]) -> dict[str, list[_Category]]:
    """Returns each junction's lines in [DEMANDS] or, if it has none there, its demand in [JUNCTIONS]."""
    own: dict[str, list[_Category]] = {}
    for line in within(lines, "JUNCTIONS"):
        own[line.words[0]] = [_category(line, 2)] if line.words[2:] else []
    listed: dict[str, list[_Category]] = {}
    for line in within(lines, "DEMANDS"):
        node = line.words[0]
        if node in own:  # As in EPANET, a demand at a tank or a reservoir has no effect.
            listed.setdefault(node, []).append(_category(line, 1))
        elif node not in nodes and not _sets_multiplier(line, nodes):
            raise line.refusal(f"the demand is at node {node!r}, which the file does not define")
    return own | listed


def _category(line: EpanetLine, position: int) -> _Category:
    """Reads a base demand from the field at `position`, and its pattern from the next field."""
    pattern = line.words[position + 1] if line.words[position + 1 :] else None
    return _Category(line.value(position, "the demand"), pattern, line)


def _pattern_means(
    lines: list[EpanetLine], categories: list[_Category], context: LoadContext
) -> dict[str | None, float]:
    """Returns the mean of each pattern in use. The key None stands for the default pattern."""
    patterns = Patterns(lines)
    means: dict[str | None, float] = {}
    for _, pattern, line in categories:
        if pattern in means:
            continue
        if pattern is None:
            factors = _default_factors(lines, patterns, context)
        elif pattern in patterns:
            factors = patterns.factors(pattern)
        else:
            raise line.refusal(
                f"the demand follows pattern {pattern!r}, which the file does not define; "
                "--demand base needs no patterns"
            )
        means[pattern] = math.fsum(factor / len(factors) for factor in factors)
    return means


def _default_factors(lines: list[EpanetLine], patterns: Patterns, context: LoadContext) -> list[float]:
    """Returns the factors of the pattern that a demand follows if it names none."""
    line = option(lines, "PATT")
    default = _DEFAULT_PATTERN if line is None else line.words[1]
    if default in patterns:
        return patterns.factors(default)
    # EPANET writes `Pattern 1` into every file, so only another missing pattern hints at a mistake.
    if line is not None and default != _DEFAULT_PATTERN:
        message = f"the default pattern {default!r} is not defined, so demands that name none are constant"
        context.warn(message, line.number)
    return [1.0]


def _multiplier(lines: list[EpanetLine], nodes: Mapping[str, EpanetLine]) -> float:
    """Returns the factor by which the file scales all demands."""
    multiplier = 1.0
    for line in within(lines, "OPTIONS", "DEMANDS"):
        if _sets_multiplier(line, nodes):
            multiplier = line.value(2 if line.section == "OPTIONS" else 1, "the demand multiplier")
            if multiplier <= 0:
                raise line.refusal(f"the demand multiplier must be above 0, not {multiplier:g}")
    return multiplier


def _sets_multiplier(line: EpanetLine, nodes: Mapping[str, EpanetLine]) -> bool:
    """Tells whether a line is `Demand Multiplier` in [OPTIONS], or the older `MULTIPLY` in [DEMANDS]."""
    if line.section == "OPTIONS":
        return line.keyword(0).startswith("DEMA") and line.keyword(1) != "MODEL"
    return line.keyword(0).startswith("MULT") and line.words[0] not in nodes
