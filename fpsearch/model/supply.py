"""Finds the functions that a working source can supply."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import TypeVar

from fpsearch.model.function import Function

F = TypeVar("F", str, int)


def supply_forest(suppliers: Mapping[F, Sequence[F]], faulty: Container[F] = ()) -> dict[F, F]:
    """Maps each function that a source reaches through working suppliers to the supplier next to it.

    `suppliers` holds only the functions that have suppliers, and all other functions are sources. Each
    function is reached by a shortest chain.
    """
    consumers: dict[F, list[F]] = {}
    for consumer, names in suppliers.items():
        for supplier in names:
            consumers.setdefault(supplier, []).append(consumer)
    feeder: dict[F, F] = {}
    reached = [name for name in consumers if name not in suppliers]
    for supplier in reached:
        if supplier not in faulty:
            for consumer in consumers.get(supplier, ()):
                if consumer not in feeder:
                    feeder[consumer] = supplier
                    reached.append(consumer)
    return feeder


def cost_fed(functions: Mapping[str, Function]) -> dict[str, float]:
    """Returns for each function its own cost, plus that of all whose shortest chain of supply passes it."""
    fed = {name: function.cost for name, function in functions.items()}
    forest = supply_forest({name: f.supplied_by for name, f in functions.items() if f.supplied_by})
    for consumer, feeder in reversed(forest.items()):
        fed[feeder] += fed[consumer]
    return fed
