"""Defines the data of the branch and bound, and the moves from node to node.

A *member* is a candidate that is in some cut set. Members are numbered by their position in the
`CutSetIndex`, and the *first member* of a set is the one that was chosen at the root. A *node* is a set of
chosen members, with other members banned. All members before the node's `floor` are banned, unless they are
chosen. The *gain* of a set is its impact less the impact of what was down beforehand.

The bounds use one `Knapsack`. The weights in the index and a node's `remaining` capacity refer to it, so they
count members if it is the limit on order. Ties are always broken by the weights in the `Constraints`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, Integers, Reals, Rows, State, Wiring
from fpsearch.runtime.jit import inlined
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.evaluators.cascade_kernel import ascend
from fpsearch.worst_case.tree.cursor import Path

FREE, CHOSEN, BANNED = 0, 1, 2


class CutSetIndex(NamedTuple):
    """Lists the members, strongest first, and the cut sets with several members, lightest first."""

    function: Indices  # by member
    weight: Integers  # by member: its weight in the knapsack, above 0
    alone: Integers  # by member: its gain as the only failure
    potential: Integers  # by member: the cost of all functions that have it in a cut set
    in_model_order: Indices  # the members, sorted by function
    sets_of: Rows  # by member, its cut sets
    sets: Rows  # by cut set, its members
    slot: Indices  # beside `sets.items`: one number for each pair of a member and a target
    target: Indices  # by cut set: the function that it fails
    set_weight: Integers  # by cut set
    required_first: Integers  # by required function, and one more: its first row in `required_sets`
    required_sets: Rows
    least_weight: int
    probe_fraction: float  # a child is probed if its member has fewer cut sets than this part of the node's


class GainBounds(NamedTuple):
    """Bounds the gains within smaller capacities. Level j covers the sets lighter than (j + 1) * step."""

    step: int
    # These arrays are by level and member.
    starting_at: Integers  # the most that a set with this first member can gain
    starting_from: Integers  # the most that a set with this first member or a later one can gain
    tie_weight: Integers  # the least weight of a set that gains `starting_from`
    tie_size: Integers  # the least size of a set with that gain and that weight


class Shares(NamedTuple):
    """Holds each member's share per unit of weight. The members that have one are the knapsack's `items`."""

    share: Reals  # by member; -1 between uses
    items: Indices


class SearchNode(NamedTuple):
    """Holds one thread's position in the tree. The first five arrays are by depth."""

    member: Integers  # the member that was chosen at this depth
    remaining: Integers  # the capacity that is left
    floor: Integers
    live_end: Integers  # the live cut sets of depth d are `live[live_end[d]:live_end[d + 1]]`
    bans_end: Integers  # it divides `bans` in the same way
    live: Indices
    bans: Indices
    standing: NDArray[np.uint8]  # by member: FREE, CHOSEN or BANNED
    shares: Shares
    probe: Shares  # the shares of a child that is only probed
    part: Reals  # by slot: the member's largest part of the target's cost so far; 0 between uses
    slots: Indices  # the slots in use
    reached: Integers  # by first member: a gain, weight and size that none of its sets ranks before


@inlined
def is_open(state: State, index: CutSetIndex, node: SearchNode, floor: int, member: int) -> bool:
    """Tells whether a member may be added. One that has failed already would not count, so it may not."""
    return bool(
        (node.standing[member] == FREE)
        & (member >= floor)
        & (state.status[index.function[member]] == WORKING)
    )


@inlined
def ban(node: SearchNode, depth: int, member: int) -> None:
    """Bans a member until the walk leaves the node at this depth."""
    node.standing[member] = BANNED
    node.bans[node.bans_end[depth + 1]] = member
    node.bans_end[depth + 1] += 1


@inlined
def enter(
    constraints: Constraints, path: Path, index: CutSetIndex, node: SearchNode, member: int, is_probe: bool
) -> None:
    """Gives a new node its parent's cut sets and the new member's. `compute_shares` then drops dead ones.

    A probe gets only the cut sets that hold the member. These include any that the parent has too, since
    their cost is now spread over fewer members.
    """
    depth = path.depth[0]
    remaining = node.remaining[depth - 1]
    node.member[depth], node.floor[depth] = member, node.floor[depth - 1]
    node.remaining[depth] = remaining - index.weight[member] if depth < constraints.max_order else 0
    node.bans_end[depth + 1] = node.bans_end[depth]
    top = node.live_end[depth]
    if node.remaining[depth] >= index.least_weight:
        heaviest, unwanted = (node.remaining[0], BANNED) if is_probe else (remaining, BANNED | CHOSEN)
        for at in range(top if is_probe else node.live_end[depth - 1], top):
            node.live[top] = node.live[at]
            top += 1
        for row in index.sets_of.items[index.sets_of.start[member] : index.sets_of.start[member + 1]]:
            if index.set_weight[row] > heaviest:
                break
            standings = 0
            for at in range(index.sets.start[row], index.sets.start[row + 1]):
                standings |= node.standing[index.sets.items[at]]
            node.live[top] = row
            top += not standings & unwanted
    node.live_end[depth + 1] = top
    node.standing[member] = CHOSEN


@inlined
def leave(wiring: Wiring, state: State, path: Path, node: SearchNode) -> None:
    """Goes back to the parent, lifts the node's bans, and bans the member that led to the node."""
    depth = path.depth[0]
    for member in node.bans[node.bans_end[depth] : node.bans_end[depth + 1]]:
        node.standing[member] = FREE
    ascend(wiring, state, path)
    pass_over(node, depth - 1, node.member[depth])


@inlined
def pass_over(node: SearchNode, depth: int, member: int) -> None:
    """Bans a member for the rest of a node, unless the floor bans it already."""
    node.standing[member] = FREE
    if member >= node.floor[depth]:
        ban(node, depth, member)
