"""Holds the part of a supply network that further failures can still cut off, in arrays of that size.

A function is *passive* if it may not be a primary failure, and *fed* if it is a source or has a supplier that
cannot fail. Rules play no part here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Integers, Wiring
from fpsearch.runtime.jit import kernel
from fpsearch.worst_case.presolve.graph import Mask, find, join_mutual, reached


class Subnetwork(NamedTuple):
    """Numbers its functions anew, in their order. All arrays but the last two are by that number."""

    function: Integers  # its number in the problem
    cost: Integers
    meets: Integers  # a bit for each requirement that its failure meets
    is_candidate: Mask
    is_fed: Mask
    # The links, which are distinct, and of which none leads to a fed function.
    supplier: Integers
    consumer: Integers

    @classmethod
    def of(cls, wiring: Wiring, is_candidate: Mask, meets: Integers | None = None) -> Subnetwork:
        """Returns the whole network of a wiring, with the numbers unchanged."""
        count, suppliers = len(wiring.cost), wiring.suppliers
        meets = np.zeros(count, np.int64) if meets is None else meets
        is_fed, supplier = np.diff(suppliers.start) == 0, suppliers.items.astype(np.int64)
        return cls(np.arange(count), wiring.cost, meets, is_candidate, is_fed, supplier, suppliers.owners())

    def lost_with(self, failed: Mask) -> Mask:
        """Returns the failed functions, and all that then have no supply."""
        return ~reached(self.supplier, self.consumer, self.is_fed & ~failed, ~failed)

    def without(self, lost: Mask | None = None, working: Mask | None = None) -> Subnetwork:
        """Returns the network without functions that are lost, and without others that are sure to work."""
        nothing = np.zeros(len(self.cost), np.bool_)
        lost, working = nothing if lost is None else lost, nothing if working is None else working
        is_fed, kept = self.is_fed.copy(), ~(lost | working)
        is_fed[self.consumer[working[self.supplier]]] = True
        links, number = kept[self.supplier] & (kept & ~is_fed)[self.consumer], np.cumsum(kept) - 1
        return Subnetwork(
            self.function[kept],
            self.cost[kept],
            self.meets[kept],
            self.is_candidate[kept],
            is_fed[kept],
            number[self.supplier[links]],
            number[self.consumer[links]],
        )

    def reduced(self, is_candidate: Mask, lost: Mask | None = None) -> Subnetwork:
        """Returns the smallest form of the network with only these candidates, and without what is lost."""
        passive = ~is_candidate if lost is None else ~(is_candidate | lost)
        working = reached(self.supplier, self.consumer, self.is_fed & passive, passive)
        return self._replace(is_candidate=is_candidate).without(lost, working)._contracted()

    def _contracted(self) -> Subnetwork:
        """Merges passive functions that feed each other, and a passive function into its only supplier."""
        count, passive = len(self.cost), ~(self.is_candidate | self.is_fed)
        inner = passive[self.supplier] & passive[self.consumer]
        into = join_mutual(self.supplier[inner], self.consumer[inner], count)
        _merge_into_suppliers(self.supplier, self.consumer, passive, into, np.full(count, -1))
        kept = into == np.arange(count)
        if kept.all():
            return self
        number, size = (np.cumsum(kept) - 1)[into], int(kept.sum())
        cost, meets = np.zeros((2, size), np.int64)
        np.add.at(cost, number, self.cost)
        np.bitwise_or.at(meets, number, self.meets)
        supplier, consumer = number[self.supplier], number[self.consumer]
        links = np.sort((supplier * size + consumer)[supplier != consumer])
        links = links[np.diff(links, prepend=-1) > 0]
        return Subnetwork(
            self.function[kept], cost, meets, self.is_candidate[kept], self.is_fed[kept], *divmod(links, size)
        )


@kernel
def _merge_into_suppliers(
    supplier: Integers, consumer: Integers, passive: Mask, into: Integers, sole: Integers
) -> None:
    """Merges each passive group of functions into its only supplier. `into` gives the group of each function.

    `sole` starts at -1. It then holds the only supplier of each group, or -2 if it has several.
    """
    for link in range(len(supplier)):
        tail, head = into[supplier[link]], into[consumer[link]]
        if tail != head:
            sole[head] = tail if sole[head] == -1 or sole[head] == tail else -2
    for function in range(len(into)):
        if passive[function] and sole[function] >= 0:
            into[function] = find(into, sole[function])
    for function in range(len(into)):
        into[function] = find(into, function)
