"""Divides a network into the segments between its isolation valves, in linear time.

A link and a node at its end are in the same segment unless a valve stands between them. Segments have the
numbers that WNTR's `valve_segments` gives them: first come the links with a valve at each end, and then the
other segments in the order of their first nodes.
"""

from __future__ import annotations

from collections.abc import Collection, Container, Iterator, Mapping
from typing import NamedTuple

Ends = Mapping[str, tuple[str, str]]
"""The two nodes of each link, all by their ids."""


class Segmentation(NamedTuple):
    """The number of the segment of each node and of each link, by id."""

    of_node: dict[str, int]
    of_link: dict[str, int]


def segmentation(nodes: Collection[str], ends: Ends, valves: Container[tuple[str, str]]) -> Segmentation:
    """Returns the segments of a network. A valve is the id of a link with the id of one of its nodes."""
    open_ends = {link: [node for node in pair if (link, node) not in valves] for link, pair in ends.items()}
    enclosed = [link for link in _links_by_node(nodes, ends) if not open_ends[link]]
    of_link = {link: number for number, link in enumerate(enclosed, 1)}

    neighbours: dict[str, list[str]] = {node: [] for node in nodes}
    for link, (tail, head) in ends.items():
        if len(open_ends[link]) == 2:
            neighbours[tail].append(head)
            neighbours[head].append(tail)

    # WNTR skips one number for each node that has no link.
    linked = {node for pair in ends.values() for node in pair}
    number = len(enclosed) + len(nodes) - len(linked)
    of_node: dict[str, int] = {}
    for first in nodes:
        if first in of_node:
            continue
        number += 1
        of_node[first] = number
        reached = [first]
        for node in reached:
            for neighbour in neighbours[node]:
                if neighbour not in of_node:
                    of_node[neighbour] = number
                    reached.append(neighbour)

    for link, (tail, head) in ends.items():
        if open_ends[link]:
            of_link[link] = of_node[open_ends[link][0]]
        elif tail == head:  # One valve closes only one end of a link that returns to its node.
            of_link[link] = of_node[tail]
    return Segmentation(of_node, of_link)


def _links_by_node(nodes: Collection[str], ends: Ends) -> Iterator[str]:
    """Yields the links in the order in which networkx lists the edges of the network made undirected."""
    leaving: dict[str, list[str]] = {node: [] for node in nodes}
    for link, (tail, _) in ends.items():
        leaving[tail].append(link)
    between: dict[str, dict[str, list[str]]] = {node: {} for node in nodes}
    for tail, links in leaving.items():
        for link in links:
            head = ends[link][1]
            parallel = between[head][tail] = between[tail].setdefault(head, [])
            parallel.append(link)
    done: set[str] = set()
    for node in nodes:
        for neighbour, parallel in between[node].items():
            if neighbour not in done:
                yield from parallel
        done.add(node)
