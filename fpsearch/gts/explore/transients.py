"""Analyses the transient states of one step: their traps, cycles and probabilities.

Invariant: `scratch.links` has `count` links among `rows` states, sorted by their source. Row 0 is the state
just after the timed move, and a state without a link from it is settled. A *trap* is a state from which no
settled state can be reached.
"""

from __future__ import annotations

from fpsearch.gts.explore.arrays import EDGES, EdgeStore, Scratch, TransitionArrays
from fpsearch.runtime.jit import helper


@helper
def first_trapped(scratch: Scratch, rows: int, count: int) -> int:
    """Returns the first trap, or -1 if there is none."""
    links, can_settle = scratch.links, scratch.mass
    for row in range(rows):
        can_settle[row] = 1
    for link in range(count):
        can_settle[links[link, 0]] = 0
    is_changed = True
    while is_changed:
        is_changed = False
        for link in range(count - 1, -1, -1):
            if can_settle[links[link, 2]] > can_settle[links[link, 0]]:
                can_settle[links[link, 0]], is_changed = 1, True
    for row in range(rows):
        if not can_settle[row]:
            return row
    return -1


@helper
def has_cycle(scratch: Scratch, rows: int, count: int) -> bool:
    """Says whether the links have a cycle, which shows in longest paths that never stop growing."""
    links, longest = scratch.links, scratch.mass
    for row in range(rows):
        longest[row] = 0
    is_changed = True
    while is_changed and longest[0] <= rows:
        is_changed = False
        for link in range(count - 1, -1, -1):
            if longest[links[link, 0]] <= longest[links[link, 2]]:
                longest[links[link, 0]], is_changed = longest[links[link, 2]] + 1, True
    return is_changed


@helper
def weigh(
    moves: TransitionArrays, graph: EdgeStore, scratch: Scratch, first_edge: int, rows: int, count: int
) -> None:
    """Computes the probability of each edge of the step, sharing out along the links by expectation.

    On entry, the probability of an edge holds the row of the state that the edge ends in.
    """
    links, mass = scratch.links, scratch.mass
    for row in range(rows):
        mass[row] = 0 if count and row else 1
    moved, sweeps = 1.0, 0
    while moved > 1e-30 and sweeps < 1_000_000:
        moved, sweeps, first = 0.0, sweeps + 1, 0
        while first < count:
            row, end, total = links[first, 0], first, 0.0
            while end < count and links[end, 0] == row:
                total, end = total + moves.expectation[links[end, 1]], end + 1
            share, mass[row] = mass[row], 0
            for link in range(first, end):
                mass[links[link, 2]] += (
                    share * moves.expectation[links[link, 1]] / total if total else share / (end - first)
                )
            moved, first = moved + share, end
    for edge in range(first_edge, graph.registers[EDGES]):
        graph.probability[edge] = mass[int(graph.probability[edge])]
