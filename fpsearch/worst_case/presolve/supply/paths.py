"""Measures how much demand must stay live for supply to reach a node, by Dijkstra's algorithm."""

from __future__ import annotations

from fpsearch.propagation.wiring import Indices, Integers, signed
from fpsearch.runtime.jit import helper
from fpsearch.worst_case.presolve.supply.flow_network import DEAD, FlowNetwork


@helper
def measure_paths(network: FlowNetwork, dead: Indices, distance: Integers) -> None:
    """Sets the `distance` of each dead node to the least demand of the dead nodes on a path to it.

    A path enters at a dead outlet whose inlet is not dead. Demand lies on nodes and not on arcs, so the first
    path to reach a node is the shortest. The network's queue serves as a binary heap.
    """
    network.searches[0] += 1
    size = 0
    for position in range(len(dead)):
        node = signed(dead[position])
        if node & 1 and network.side[node - 1] != DEAD:
            network.seen[node], distance[node] = network.searches[0], network.demand[node]
            _push(network.queue, size, node, distance)
            size += 1
    while size:
        size -= 1
        tail = _pop(network.queue, size, distance)
        for at in range(network.leaving.start[tail], network.leaving.start[tail + 1]):
            arc = network.leaving.items[at]
            head = signed(network.head[arc])
            if not arc & 1 and network.side[head] == DEAD and network.seen[head] != network.searches[0]:
                network.seen[head] = network.searches[0]
                distance[head] = distance[tail] + network.demand[head]
                _push(network.queue, size, head, distance)
                size += 1


@helper
def _push(heap: Indices, size: int, node: int, key: Integers) -> None:
    """Adds a node to a heap that held `size` nodes."""
    at = size
    while at and key[heap[(at - 1) // 2]] > key[node]:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = node


@helper
def _pop(heap: Indices, size: int, key: Integers) -> int:
    """Takes the node with the least key from a heap, which then holds `size` nodes."""
    least, last, at = signed(heap[0]), heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[last]:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return least
