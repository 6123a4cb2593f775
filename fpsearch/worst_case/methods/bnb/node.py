"""The data of the branch and bound, and the moves from node to node.

A node is a set of chosen members, with other members banned. Members are numbered by their `Index` position.
All before the node's `floor` are banned, unless they are chosen.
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


class Index(NamedTuple):
    """The members of all cut sets, strongest first, and the cut sets with several members, lightest first."""

    function: Indices  # by member
    load: Integers  # by member: its part of the one limit that bounds use, above 0
    alone: Integers  # by member: its gain alone
    potential: Integers  # by member: the cost of all that it is in a cut set of
    in_model_order: Indices
    holding: Rows  # by member, its cut sets
    sets: Rows
    slot: Indices  # beside `sets.items`: one number for each pair of a member and a target
    target: Indices  # by cut set
    set_load: Integers
    required_first: Integers  # by required function, and one more: its rows in `required_sets`
    required_sets: Rows
    least_load: int
    trial_part: float  # a child is tried if its member has fewer cut sets than this part of the node's


class Ceilings(NamedTuple):
    """What is known of smaller budgets. Level j holds the sets with a load below (j + 1) * step."""

    step: int
    # All by level and member.
    starting_at: Integers  # the most that a set with this first member can gain
    starting_from: Integers  # the same, for this first member or a later one
    weight: Integers  # the least weight of such a set with that very gain,
    size: Integers  # and with that weight, the least size


class Tally(NamedTuple):
    """Shares per unit of load. The members that have one are *offers*."""

    share: Reals  # by member; -1 between uses
    offers: Indices


class SearchNode(NamedTuple):
    """One thread's position in the tree. The first five are by depth."""

    member: Integers
    room: Integers  # the load that is left
    floor: Integers
    live_end: Integers  # the live cut sets of depth d are `live[live_end[d]:live_end[d + 1]]`
    bans_end: Integers  # and so for `bans`
    live: Indices
    bans: Indices
    standing: NDArray[np.uint8]  # by member
    tally: Tally
    trial: Tally  # of a child that is only tried
    part: Reals  # by slot; 0 between uses
    slots: Indices  # the slots in use
    reached: Integers  # by first member: the gain, weight and size that none of its sets ranks before


@inlined
def is_open(state: State, index: Index, branch: SearchNode, floor: int, member: int) -> bool:
    """A member that has failed without being chosen would not count, so it is as good as banned."""
    return bool(
        (branch.standing[member] == FREE)
        & (member >= floor)
        & (state.status[index.function[member]] == WORKING)
    )


@inlined
def ban(branch: SearchNode, depth: int, member: int) -> None:
    branch.standing[member] = BANNED
    branch.bans[branch.bans_end[depth + 1]] = member
    branch.bans_end[depth + 1] += 1


@inlined
def enter(
    constraints: Constraints, path: Path, index: Index, branch: SearchNode, member: int, is_trial: bool
) -> None:
    """Gives the new node its parent's cut sets and the new member's, for `spread` to sift.

    A trial gets only those that hold the member, but all of them: also one that the parent has, since its
    cost is now spread over fewer members.
    """
    depth = path.depth[0]
    room = branch.room[depth - 1]
    branch.member[depth], branch.floor[depth] = member, branch.floor[depth - 1]
    branch.room[depth] = room - index.load[member] if depth < constraints.max_order else 0
    branch.bans_end[depth + 1] = branch.bans_end[depth]
    top = branch.live_end[depth]
    if branch.room[depth] >= index.least_load:
        heaviest, unwanted = (branch.room[0], BANNED) if is_trial else (room, BANNED | CHOSEN)
        for at in range(top if is_trial else branch.live_end[depth - 1], top):
            branch.live[top] = branch.live[at]
            top += 1
        for row in index.holding.items[index.holding.start[member] : index.holding.start[member + 1]]:
            if index.set_load[row] > heaviest:
                break
            standings = 0
            for at in range(index.sets.start[row], index.sets.start[row + 1]):
                standings |= branch.standing[index.sets.items[at]]
            branch.live[top] = row
            top += not standings & unwanted
    branch.live_end[depth + 1] = top
    branch.standing[member] = CHOSEN


@inlined
def leave(wiring: Wiring, state: State, path: Path, branch: SearchNode) -> None:
    depth = path.depth[0]
    for member in branch.bans[branch.bans_end[depth] : branch.bans_end[depth + 1]]:
        branch.standing[member] = FREE
    ascend(wiring, state, path)
    pass_over(branch, depth - 1, branch.member[depth])


@inlined
def pass_over(branch: SearchNode, depth: int, member: int) -> None:
    """Bans a member for the rest of a node, unless the floor does."""
    branch.standing[member] = FREE
    if member >= branch.floor[depth]:
        ban(branch, depth, member)
