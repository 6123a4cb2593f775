"""The bound of the branch and bound.

A node is a set A of chosen members, with other members banned. For a set B of further members,

    impact(A + B) <= impact(A) + gain(B) + cross(A, B).

`gain(B)` is what B adds to the impact when it fails alone, and the `GainBounds` of smaller capacities bound
it. `cross` is the cost of the functions that still work and have a *live* cut set: one that meets A, holds no
banned member and still fits the remaining capacity. A live cut set spreads its function's cost over its
missing members in proportion to their weight, and a member's *share* adds up its largest part of each
function. A completed cut set has handed out the whole cost, so `cross` is at most the shares of B. A
fractional knapsack, whose *items* are the members with a share, bounds that sum.

`node` defines the other terms.
"""

from __future__ import annotations

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, State, Wiring
from fpsearch.runtime.jit import helper, inlined
from fpsearch.worst_case.constraints import Constraints, Cutoff
from fpsearch.worst_case.methods.bnb.node import (
    CHOSEN,
    FREE,
    CutSetIndex,
    GainBounds,
    SearchNode,
    Shares,
    is_open,
)
from fpsearch.worst_case.tree.cursor import Path


@inlined
def compute_shares(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: CutSetIndex,
    node: SearchNode,
    shares: Shares,
) -> int:
    """Drops the cut sets that are no longer live, and computes the shares. Returns the number of items."""
    depth, sets = path.depth[0], index.sets
    remaining, floor = node.remaining[depth], node.floor[depth]
    top, count, slots = node.live_end[depth], 0, 0
    for position in range(node.live_end[depth], node.live_end[depth + 1]):
        row = node.live[position]
        if state.status[index.target[row]] != WORKING:
            continue
        weight, order = 0, depth
        for at in range(sets.start[row], sets.start[row + 1]):
            member = sets.items[at]
            if node.standing[member] != CHOSEN:
                weight += index.weight[member]
                order += 1
                if not is_open(state, index, node, floor, member):
                    order += constraints.max_order
        if weight > remaining or order > constraints.max_order:
            continue
        node.live[top] = row
        top += 1
        rate = wiring.cost[index.target[row]] / weight
        for at in range(sets.start[row], sets.start[row + 1]):
            member, slot = sets.items[at], index.slot[at]
            if node.standing[member] == FREE:
                if shares.share[member] < 0:
                    shares.share[member] = 0.0
                    shares.items[count] = member
                    count += 1
                if rate > node.part[slot]:
                    if node.part[slot] == 0:
                        node.slots[slots] = slot
                        slots += 1
                    shares.share[member] += rate - node.part[slot]
                    node.part[slot] = rate
    node.live_end[depth + 1] = top
    for slot in node.slots[:slots]:
        node.part[slot] = 0.0
    return count


@inlined
def pack_knapsack(index: CutSetIndex, shares: Shares, count: int, remaining: int) -> tuple[float, float, int]:
    """Solves the fractional knapsack greedily, and moves the packed items to the front.

    Returns the packed value, the critical share (of the item that fills the knapsack, or 0 if none does),
    and the number of packed items.
    """
    items, share = shares.items, shares.share
    total = 0.0
    for taken in range(count):
        best = taken
        for at in range(taken + 1, count):
            if share[items[at]] > share[items[best]]:
                best = at
        member = items[best]
        items[best], items[taken] = items[taken], member
        total += share[member] * min(remaining, index.weight[member])
        remaining -= index.weight[member]
        if remaining <= 0:
            return total, share[member], taken + 1
    return total, 0.0, count


@inlined
def rounded(cross: float) -> int:
    """Rounds a bound down to a whole impact, after adding a margin for the rounding errors in shares."""
    return int(min(cross * (1 + 1e-9) + 1e-6, UNLIMITED / 2))


@inlined
def clear(shares: Shares, count: int) -> None:
    """Resets the shares for their next use."""
    for item in shares.items[:count]:
        shares.share[item] = -1.0


@inlined
def _best_rank(
    path: Path, bounds: GainBounds, node: SearchNode, cross: int, floor: int
) -> tuple[int, int, int]:
    """Returns the best impact, weight and size that an extension of the node can have.

    An extension that ties on impact reaches each term of the bound, so the tie-breakers of `gain(B)` apply.
    """
    depth = path.depth[0]
    rest = node.remaining[depth] // bounds.step, floor
    impact = path.impact[depth] + cross + bounds.starting_from[rest]
    weight = path.weight[depth] + bounds.tie_weight[rest]
    return impact, weight, depth + max(bounds.tie_size[rest], 1)


@inlined
def can_prune(
    state: State,
    path: Path,
    index: CutSetIndex,
    bounds: GainBounds,
    node: SearchNode,
    cutoff: Cutoff,
    cross: int,
) -> bool:
    """Tells whether the bound shows that no extension of the node ranks before the cutoff."""
    depth = path.depth[0]
    impact, weight, size = _best_rank(path, bounds, node, cross, node.floor[depth])
    if (impact, weight, size) != (cutoff.impact, cutoff.weight, len(cutoff.members)):
        return (-impact, weight, size) > (-cutoff.impact, cutoff.weight, len(cutoff.members))
    return not _can_come_earlier(
        state, index, bounds, node, cutoff.members, depth, impact - path.impact[depth] - cross
    )


@helper
def _can_come_earlier(
    state: State,
    index: CutSetIndex,
    bounds: GainBounds,
    node: SearchNode,
    rival: Indices,
    depth: int,
    gain: int,
) -> bool:
    """Tells whether an extension with this gain can win a tie with the rival by the order of the model.

    It wins if it holds the first function in which the two sets differ.
    """
    matched = 0
    for member in index.in_model_order:
        if matched == len(rival) or index.function[member] > rival[matched]:
            break
        remaining = node.remaining[depth] - index.weight[member]
        possible = node.standing[member] == CHOSEN or (
            remaining >= 0
            and is_open(state, index, node, node.floor[depth], member)
            and index.potential[member] + bounds.starting_from[remaining // bounds.step, node.floor[depth]]
            >= gain
        )
        if (index.function[member] == rival[matched]) != possible:
            return bool(possible)
        matched += possible
    return False


@helper
def can_meet_required(
    constraints: Constraints, state: State, path: Path, index: CutSetIndex, node: SearchNode
) -> bool:
    """Tells whether each required function has failed, or has a cut set that can still be completed."""
    depth, sets = path.depth[0], index.required_sets
    for position in range(len(constraints.required)):
        possible = state.status[constraints.required[position]] != WORKING
        row = index.required_first[position]
        while not possible and row < index.required_first[position + 1]:
            remaining = node.remaining[depth]
            for member in sets.items[sets.start[row] : sets.start[row + 1]]:
                if node.standing[member] != CHOSEN:
                    remaining = (
                        remaining - index.weight[member]
                        if is_open(state, index, node, node.floor[depth], member)
                        else -1
                    )
            possible = remaining >= 0
            row += 1
        if not possible:
            return False
    return True


@inlined
def record_bound(node: SearchNode, first: int, gain: int, weight: int, size: int) -> None:
    """Widens the bound on the sets with this first member, so that it covers a visited or pruned set."""
    reached = node.reached
    if (-gain, weight, size) < (-reached[first, 0], reached[first, 1], reached[first, 2]):
        reached[first, 0], reached[first, 1], reached[first, 2] = gain, weight, size


@inlined
def record_pruned(
    constraints: Constraints, path: Path, bounds: GainBounds, node: SearchNode, cross: int, floor: int
) -> None:
    """Records the bound on the node's pruned extensions, which add members from `floor` on."""
    impact, weight, size = _best_rank(path, bounds, node, cross, floor)
    record_bound(node, node.member[1], impact - constraints.base_impact, weight, size)
