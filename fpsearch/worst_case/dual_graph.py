"""Builds the Dual Function Graph, whose edges show which breakers can help to fire which others."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.conversions import kind_of
from fpsearch.errors import Declined, InputError
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.kinds import Model
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_of
from fpsearch.results import Plotted, Result

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

MAX_BREAKERS = 1_000_000
MAX_MEMBERS = 20_000_000
MAX_EDGES = 10_000_000

_INSTEAD = "search with --method auto, naive or cpsat, which do not build it"


class Breaker(NamedTuple):
    """Once all `members` are faulty, the `targets` fail. Both are in the model's order."""

    members: tuple[str, ...]
    targets: tuple[str, ...]


@dataclass(frozen=True)
class DualFunctionGraph(Result, Plotted):
    """The Dual Function Graph has a vertex for each distinct breaker.

    An edge (i, j) says that a member or a target of `breakers[i]` is a member of `breakers[j]`. By this rule
    each breaker would have an edge to itself, which is left out.
    """

    breakers: tuple[Breaker, ...] = field(repr=False)
    edges: tuple[tuple[int, int], ...] = field(repr=False)
    model: FunctionModel = field(repr=False, compare=False)

    def __repr__(self) -> str:
        return f"<DualFunctionGraph with {len(self.breakers)} breakers and {len(self.edges)} edges>"

    def successors(self) -> list[list[int]]:
        """Returns for each breaker the breakers that its edges lead to."""
        successors: list[list[int]] = [[] for _ in self.breakers]
        for tail, head in self.edges:
            successors[tail].append(head)
        return successors

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return {
            "breakers": [{"members": list(b.members), "targets": list(b.targets)} for b in self.breakers],
            "edges": [list(edge) for edge in self.edges],
        }

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each breaker."""
        import pandas as pd

        rows = [
            (*breaker, tuple(heads)) for breaker, heads in zip(self.breakers, self.successors(), strict=True)
        ]
        return pd.DataFrame(rows, columns=["members", "targets", "successors"]).rename_axis("breaker")

    def to_networkx(self) -> nx.DiGraph[int]:
        """Returns a graph whose nodes are positions in `breakers`, with `members` and `targets` as data."""
        import networkx as nx

        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from((position, breaker._asdict()) for position, breaker in enumerate(self.breakers))
        graph.add_edges_from(self.edges)
        return graph


def dfg(model: Model | Study) -> DualFunctionGraph:
    """Builds the Dual Function Graph of a model's breakers. Supply has no part in it."""
    model = model_of(model)
    model = kind_of(model).to_functions(mission_time=1)  # the breakers are the same at any mission time
    targets = distinct_breakers(model)
    names = list(model.functions)
    breakers = (Breaker(tuple(names[m] for m in b), tuple(names[t] for t in ts)) for b, ts in targets.items())
    return DualFunctionGraph(tuple(breakers), tuple(_edges(targets)), model)


def distinct_breakers(model: FunctionModel) -> dict[tuple[int, ...], list[int]]:
    """Returns the targets of each distinct breaker, as function numbers. It multiplies k-of-n rules out."""
    index = {name: position for position, name in enumerate(model.functions)}
    rules = [
        (target, rule)
        for target, function in enumerate(model.functions.values())
        for rule in function.rules()
    ]
    counts = [math.comb(len(rule.members), rule.threshold) for _, rule in rules]
    members = sum(count * rule.threshold for count, (_, rule) in zip(counts, rules, strict=True))
    if sum(counts) > MAX_BREAKERS or members > MAX_MEMBERS:
        widest = list(model.functions)[rules[counts.index(max(counts))][0]]
        raise Declined(
            f"the Dual Function Graph would pass its limit of {MAX_BREAKERS:,} breakers or {MAX_MEMBERS:,} "
            f"members (function {widest!r} has the most); {_INSTEAD}"
        )
    targets: dict[tuple[int, ...], list[int]] = {}
    for target, rule in rules:
        for breaker in combinations(sorted(index[name] for name in rule.members), rule.threshold):
            known = targets.setdefault(breaker, [])
            if not known or known[-1] != target:
                known.append(target)
    return targets


def _edges(targets: dict[tuple[int, ...], list[int]]) -> Iterator[tuple[int, int]]:
    """Yields the edges in order, and raises `InputError` if there are too many."""
    holding: dict[int, list[int]] = {}
    for position, members in enumerate(targets):
        for member in members:
            holding.setdefault(member, []).append(position)
    too_many = InputError(f"the Dual Function Graph would pass its limit of {MAX_EDGES:,} edges; {_INSTEAD}")
    if any(len(breakers) * (len(breakers) - 1) > MAX_EDGES for breakers in holding.values()):
        raise too_many
    count = 0
    for tail, (members, broken) in enumerate(targets.items()):
        heads = {head for function in (*members, *broken) for head in holding.get(function, ())} - {tail}
        if (count := count + len(heads)) > MAX_EDGES:
            raise too_many
        yield from ((tail, head) for head in sorted(heads))
