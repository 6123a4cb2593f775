"""Guesses bad scenarios as unions of the cuts of the best regions, as if their demands added up."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping

from fpsearch.worst_case.constraints import Constraints

_KEPT = 12
"""So many unions of each size are kept."""


def best_unions(
    cuts: Mapping[tuple[int, ...], int], chosen: tuple[int, ...], constraints: Constraints
) -> Iterator[tuple[int, ...]]:
    """Yields the best unions within the limit of the chosen set with cuts, given the demand of each cut."""
    unions: list[dict[tuple[int, ...], int]] = [{} for _ in range(constraints.max_order + 1)]
    unions[len(chosen)][chosen] = 0
    for size, of_size in enumerate(unions):
        for union in heapq.nlargest(_KEPT, of_size, key=of_size.__getitem__):
            yield union
            for cut, demand in cuts.items():
                larger = tuple(sorted({*union, *cut}))
                if (
                    size < len(larger) == size + len(cut) < len(unions)
                    and sum(map(constraints.weight.item, larger)) <= constraints.budget
                ):
                    unions[len(larger)][larger] = of_size[union] + demand
