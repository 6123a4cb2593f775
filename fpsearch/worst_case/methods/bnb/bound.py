"""The bound of the branch and bound.

A node is a set A of chosen members, with other members banned. For a set B of further members,

    impact(A + B) <= impact(A) + gain(B) + cross(A, B).

`gain(B)` is what B does alone, and the `Ceilings` of smaller budgets bound it. `cross` is the cost of the
functions that still work and have a *live* cut set: one that meets A, holds no banned member and is still
affordable. A live cut set spreads its function's cost over its missing members in proportion to their load,
and a member's *share* adds up its largest part of each function. A completed cut set has handed out the whole
cost, so `cross` is at most the shares of B, and a fractional knapsack bounds those.
"""

from __future__ import annotations

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, State, Wiring
from fpsearch.runtime.jit import helper, inlined
from fpsearch.worst_case.constraints import Constraints, Cutoff
from fpsearch.worst_case.methods.bnb.node import CHOSEN, FREE, Ceilings, Index, SearchNode, Tally, is_open
from fpsearch.worst_case.tree.cursor import Path


@inlined
def spread(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: Index,
    branch: SearchNode,
    tally: Tally,
) -> int:
    """Drops the cut sets that are no longer live, and computes shares. Returns the number of offers."""
    depth, sets = path.depth[0], index.sets
    room, floor = branch.room[depth], branch.floor[depth]
    top, offers, slots = branch.live_end[depth], 0, 0
    for position in range(branch.live_end[depth], branch.live_end[depth + 1]):
        row = branch.live[position]
        if state.status[index.target[row]] != WORKING:
            continue
        load, order = 0, depth
        for at in range(sets.start[row], sets.start[row + 1]):
            member = sets.items[at]
            if branch.standing[member] != CHOSEN:
                load += index.load[member]
                order += 1
                if not is_open(state, index, branch, floor, member):
                    order += constraints.max_order
        if load > room or order > constraints.max_order:
            continue
        branch.live[top] = row
        top += 1
        rate = wiring.cost[index.target[row]] / load
        for at in range(sets.start[row], sets.start[row + 1]):
            member, slot = sets.items[at], index.slot[at]
            if branch.standing[member] == FREE:
                if tally.share[member] < 0:
                    tally.share[member] = 0.0
                    tally.offers[offers] = member
                    offers += 1
                if rate > branch.part[slot]:
                    if branch.part[slot] == 0:
                        branch.slots[slots] = slot
                        slots += 1
                    tally.share[member] += rate - branch.part[slot]
                    branch.part[slot] = rate
    branch.live_end[depth + 1] = top
    for slot in branch.slots[:slots]:
        branch.part[slot] = 0.0
    return offers


@inlined
def knapsack(index: Index, tally: Tally, count: int, room: int) -> tuple[float, float, int]:
    """Packs the best offers at the front. Returns their sum, the share to beat, and their number."""
    offers, share = tally.offers, tally.share
    total = 0.0
    for taken in range(count):
        best = taken
        for at in range(taken + 1, count):
            if share[offers[at]] > share[offers[best]]:
                best = at
        member = offers[best]
        offers[best], offers[taken] = offers[taken], member
        total += share[member] * min(room, index.load[member])
        room -= index.load[member]
        if room <= 0:
            return total, share[member], taken + 1
    return total, 0.0, count


@inlined
def rounded(cross: float) -> int:
    """Impacts are whole numbers; the margin covers the rounding of shares."""
    return int(min(cross * (1 + 1e-9) + 1e-6, UNLIMITED / 2))


@inlined
def clear(tally: Tally, count: int) -> None:
    for offer in tally.offers[:count]:
        tally.share[offer] = -1.0


@inlined
def _outlook(
    path: Path, ceilings: Ceilings, branch: SearchNode, cross: int, floor: int
) -> tuple[int, int, int]:
    """The impact, weight and size that no extension ranks before. To tie, it must reach each part's bound."""
    depth = path.depth[0]
    rest = branch.room[depth] // ceilings.step, floor
    impact = path.impact[depth] + cross + ceilings.starting_from[rest]
    return impact, path.weight[depth] + ceilings.weight[rest], depth + max(ceilings.size[rest], 1)


@inlined
def is_hopeless(
    state: State, path: Path, index: Index, ceilings: Ceilings, branch: SearchNode, cutoff: Cutoff, cross: int
) -> bool:
    """Whether no extension ranks before the cutoff."""
    depth = path.depth[0]
    impact, weight, size = _outlook(path, ceilings, branch, cross, branch.floor[depth])
    if (impact, weight, size) != (cutoff.impact, cutoff.weight, len(cutoff.members)):
        return (-impact, weight, size) > (-cutoff.impact, cutoff.weight, len(cutoff.members))
    return not _can_come_earlier(
        state, index, ceilings, branch, cutoff.members, depth, impact - path.impact[depth] - cross
    )


@helper
def _can_come_earlier(
    state: State, index: Index, ceilings: Ceilings, branch: SearchNode, rival: Indices, depth: int, gain: int
) -> bool:
    """Whether an extension with this gain can hold the first function in which it differs from the rival."""
    matched = 0
    for member in index.in_model_order:
        if matched == len(rival) or index.function[member] > rival[matched]:
            break
        room = branch.room[depth] - index.load[member]
        possible = branch.standing[member] == CHOSEN or (
            room >= 0
            and is_open(state, index, branch, branch.floor[depth], member)
            and index.potential[member] + ceilings.starting_from[room // ceilings.step, branch.floor[depth]]
            >= gain
        )
        if (index.function[member] == rival[matched]) != possible:
            return bool(possible)
        matched += possible
    return False


@helper
def can_meet(constraints: Constraints, state: State, path: Path, index: Index, branch: SearchNode) -> bool:
    """Whether each required function has failed or has a cut set that can still be completed."""
    depth, sets = path.depth[0], index.required_sets
    for position in range(len(constraints.required)):
        possible = state.status[constraints.required[position]] != WORKING
        row = index.required_first[position]
        while not possible and row < index.required_first[position + 1]:
            room = branch.room[depth]
            for member in sets.items[sets.start[row] : sets.start[row + 1]]:
                if branch.standing[member] != CHOSEN:
                    room = (
                        room - index.load[member]
                        if is_open(state, index, branch, branch.floor[depth], member)
                        else -1
                    )
            possible = room >= 0
            row += 1
        if not possible:
            return False
    return True


@inlined
def note(branch: SearchNode, first: int, gain: int, weight: int, size: int) -> None:
    """Keeps a bound on the sets with this first member that were visited or given up on."""
    reached = branch.reached
    if (-gain, weight, size) < (-reached[first, 0], reached[first, 1], reached[first, 2]):
        reached[first, 0], reached[first, 1], reached[first, 2] = gain, weight, size


@inlined
def give_up(
    constraints: Constraints, path: Path, ceilings: Ceilings, branch: SearchNode, cross: int, floor: int
) -> None:
    """Notes the bound on the node's extensions by members from `floor` on."""
    impact, weight, size = _outlook(path, ceilings, branch, cross, floor)
    note(branch, branch.member[1], impact - constraints.base_impact, weight, size)
