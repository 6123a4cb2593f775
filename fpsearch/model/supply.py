"""Who is connected to a source."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import TypeVar

F = TypeVar("F", str, int)


def supply_forest(suppliers: Mapping[F, Sequence[F]], faulty: Container[F] = ()) -> dict[F, F]:
    """For each function that a working source reaches through working suppliers, its last such supplier.

    `suppliers` holds the functions that have any; all others are sources. The chains are shortest ones.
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
