"""Places the nodes of a graph so that distances on the page follow distances along its edges.

Classical scaling of the distances to some *pivots* gives a first drawing. Stress majorisation then improves
it. Each node is held at its distance from the pivots and from the nodes within two edges, so the work grows
only linearly with the size of the graph. In a small graph every node is a pivot. Nothing here is random.

A point is a complex number, and an edge has a length of about 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

Points = NDArray[np.complex128]

_TERMS = 150_000
"""The number of nodes times the number of pivots is about this at most."""
_LEAST_PIVOTS = 30
_ROUNDS = 150
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_ASPECT = 1.6
_GAP = 1.5


def stress_layout(count: int, edges: Sequence[tuple[int, int]]) -> Points:
    """Returns a point for each of `count` nodes. Parts that are not connected stand side by side."""
    tails, heads = np.array([edge for edge in edges if edge[0] != edge[1]], np.int32).reshape(-1, 2).T
    directed = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    graph = (directed + directed.T).sign()
    _, component = csgraph.connected_components(graph)
    members = np.split(np.argsort(component, kind="stable"), np.cumsum(np.bincount(component))[:-1])
    members.sort(key=len, reverse=True)
    drawings = [
        _connected(graph[nodes][:, nodes]) if len(nodes) > 1 else np.zeros(1, complex) for nodes in members
    ]
    points = np.zeros(count, complex)
    for nodes, drawing in zip(members, _in_rows(drawings), strict=True):
        points[nodes] = drawing
    return points


def _connected(graph: sparse.csr_array) -> Points:
    """Lays out a connected graph, with its longest extent from left to right."""
    count = graph.shape[0]
    pivots, distances = _pivots(graph, min(count, max(_TERMS // count, _LEAST_PIVOTS)))
    # Nodes with the same neighbours would start at one point, and could then never part.
    points = _classical_scaling(distances) + 0.05 * np.exp(1j * _GOLDEN_ANGLE * np.arange(count))
    node, other, length, weight = _terms(graph, pivots, distances)
    pull = sparse.csr_array((weight / np.bincount(node, weight)[node], (node, np.arange(len(node)))))
    for _ in range(_ROUNDS):
        offset = points[node] - points[other]
        wanted = points[other] + offset * (length / np.maximum(np.abs(offset), 1e-9))
        points += 0.9 * (pull @ wanted - points)  # A full step would let two nodes swing for ever.
    points -= points.mean()
    turned: Points = points * np.exp(-0.5j * np.angle(np.sum(points**2)))
    return turned


def _pivots(graph: sparse.csr_array, count: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Returns pivots that are far apart, and a row for each with its distance to every node."""
    if count == graph.shape[0]:
        return np.arange(count), csgraph.dijkstra(graph)
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(count):
        pivots.append(int(nearest.argmax()))
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _classical_scaling(distances: NDArray[np.float64]) -> Points:
    """Returns the two main axes of the centred squared distances, scaled to the extent of the graph."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, vectors = np.linalg.eigh(centred @ centred.T)
    x, y = (axis * (1 if axis[0] <= 0 else -1) for axis in vectors[:, [-1, -2]].T @ centred)
    points: Points = (x + 1j * y) * distances.max() / np.ptp(x)
    return points


def _terms(
    graph: sparse.csr_array, pivots: NDArray[np.intp], distances: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """Returns for each term the node that it moves, the other node, their distance, and its weight.

    A pivot stands in for all the nodes that are nearest to it, and weighs as much as they would.
    """
    is_plain = np.diff(graph.indptr) <= 50  # All pairs of a hub's neighbours would be too many terms.
    near = sparse.coo_array(2 * graph + (graph[:, is_plain] @ graph[is_plain]).sign())
    apart = near.row != near.col
    near_length = np.where(near.data[apart] >= 2, 1.0, 2.0)
    region = np.bincount(distances.argmin(axis=0), minlength=len(pivots))
    row, far = np.nonzero(distances > 2)
    far_length = distances[row, far]
    stands_for = np.minimum(region[row], far_length**2 / 4)
    return (
        np.concatenate([near.row[apart], far]),
        np.concatenate([near.col[apart], pivots[row]]),
        np.concatenate([near_length, far_length]),
        np.concatenate([near_length**-2, stands_for * far_length**-2]),
    )


def _in_rows(drawings: Sequence[Points]) -> list[Points]:
    """Moves drawings into rows that together have about the shape of a figure."""
    sizes = [(np.ptp(points.real) + _GAP, np.ptp(points.imag) + _GAP) for points in drawings]
    row_width = math.sqrt(_ASPECT * sum(width * height for width, height in sizes))
    moved, left, top, bottom = [], 0.0, 0.0, 0.0
    for points, (width, height) in zip(drawings, sizes, strict=True):
        if left and left + width / 2 > row_width:
            left, top = 0.0, bottom
        moved.append(points + complex(left - points.real.min(), top - points.imag.max()))
        left, bottom = left + width, min(bottom, top - height)
    return moved
