"""Finds the linear bounds of a node from path sets, one in each *round*.

A *path set* of a function is a set of candidates such that the function works as long as none of them fails.
Let each working function lean on one supplier, so that these links form a forest, and on so many members of
each of its rules that the rule cannot fire without one of them. A function then works as long as all that it
leans on works, so the free candidates that it leans on, directly or not, are a path set.

The cost of each function is either *paid* outright, or is charged to the *share* of every candidate in its
path set. A function that fails has a failed candidate in its path set, so its cost is counted at least once.
That is a linear bound, whichever the path sets are and whatever is paid. So is an average of such bounds.

A round makes its choices to mend the average so far, as in the subgradient method:

- It fails the free candidates, those with the greatest shares first, and lets each function lean on what
  holds out longest. That moves cost away from the candidates that the knapsack takes.
- It pays for a function if the prices in its path set add up to more than 1, since the knapsack would
  otherwise count its cost more than once. That removes the overlap between cascades.

A function that can fail at all is *exposed*. These are numbered by their place in the trail.
"""

from __future__ import annotations

from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import signed
from fpsearch.runtime.jit import helper, inlined
from fpsearch.worst_case.evaluators.cascade_kernel import meets_requirements
from fpsearch.worst_case.methods.path_sets.tree import ROWS, PathSetTree, spread

_ONCE = 1.0001
_STEP = 1.5
"""Round k has the weight `_STEP / (k + _STEP)` in the average, so that later rounds count for more."""


@helper
def fail_free_candidates(tree: PathSetTree, quota: int) -> bool:
    """Goes on failing the free candidates in their order, and returns whether all have failed."""
    end = tree.end[tree.path.depth[0]]
    while tree.at[0] < end and tree.work[0] < quota:
        candidate = signed(tree.order[tree.at[0]])
        tree.at[0] += 1
        if tree.state.status[candidate] == WORKING:
            tree.size[0], _ = spread(tree, False, tree.size[0], candidate)
    return bool(tree.at[0] == end)


@helper
def choose_path_sets(tree: PathSetTree) -> None:
    """Takes back the failures of the free candidates, and notes in `edges` what leans on what.

    What leans on the function at place p is at the places `edges.items[edges.start[p + 1]:edges.start[p]]`.
    The node's ceiling falls to the impact of all those failures, or to -1 if they miss a requirement.
    """
    wiring, state, edges, depth = tree.wiring, tree.state, tree.edges, tree.path.depth[0]
    first, end, impact = tree.path.size[depth], tree.size[0], tree.path.impact[depth]
    tree.stamp[0] += 1
    for place in range(first, end):
        function = state.trail[place]
        tree.place[function], tree.seen[function], tree.hits[place] = place, tree.stamp[0], 0
        impact += wiring.cost[function]
    is_possible = meets_requirements(tree.constraints, state)
    tree.ceiling[depth] = min(tree.ceiling[depth], impact) if is_possible else -1
    count = 0
    edges.start[end] = 0
    for place in range(end - 1, first - 1, -1):
        function = state.trail[place]
        for at in range(wiring.rules.start[function], wiring.rules.start[function + 1]):
            rule = wiring.rules.items[at]
            if state.missing[rule] <= 0:  # so this member fired the rule, or failed later
                count = _add_edge(tree, count, signed(wiring.target[rule]))
            state.missing[rule] += 1
        for at in range(wiring.consumers.start[function], wiring.consumers.start[function + 1]):
            if state.feeder[wiring.consumers.items[at]] == function:
                count = _add_edge(tree, count, signed(wiring.consumers.items[at]))
        state.status[function], edges.start[place] = WORKING, count
    tree.size[0], tree.new_paid[0] = first, tree.path.impact[depth]
    tree.work[0] += count


@inlined
def _add_edge(tree: PathSetTree, count: int, function: int) -> int:
    if tree.seen[function] != tree.stamp[0]:
        return count
    tree.edges.items[count] = tree.place[function]
    return count + 1


@helper
def pay_for_overlap(tree: PathSetTree, quota: int) -> bool:
    """Goes on adding the price of each free candidate to all that leans on it. Returns whether it is done."""
    depth = tree.path.depth[0]
    while tree.at[0] < tree.end[depth] and tree.work[0] < quota:
        candidate = signed(tree.order[tree.at[0]])
        tree.at[0] += 1
        price = tree.price[depth % ROWS, candidate]
        if price > 0:
            for position in range(_list_unpaid(tree, candidate)):
                place = tree.stack[position]
                tree.hits[place] += price
                if tree.hits[place] > _ONCE:
                    tree.new_paid[0] += tree.wiring.cost[tree.state.trail[place]]
    return bool(tree.at[0] == tree.end[depth])


@helper
def charge_shares(tree: PathSetTree, quota: int) -> bool:
    """Goes on averaging the new shares into the node's. Returns whether the round is complete."""
    depth = tree.path.depth[0]
    step, row = _STEP / (max(tree.rounds[depth], 0) + _STEP), depth % ROWS
    while tree.at[0] < tree.end[depth] and tree.work[0] < quota:
        candidate, cost = signed(tree.order[tree.at[0]]), 0
        tree.at[0] += 1
        for position in range(_list_unpaid(tree, candidate)):
            cost += tree.wiring.cost[tree.state.trail[tree.stack[position]]]
        tree.share[row, candidate] = (1 - step) * tree.share[row, candidate] + step * cost
    if tree.at[0] < tree.end[depth]:
        return False
    tree.paid[depth] = (1 - step) * tree.paid[depth] + step * tree.new_paid[0]
    tree.rounds[depth] += 1
    return True


@helper
def _list_unpaid(tree: PathSetTree, candidate: int) -> int:
    """Lists in `stack` the places of a candidate and of all that leans on it, and returns their number.

    It leaves out what is paid for. Whatever leans on such a function has no fewer hits, and is paid for too.
    """
    edges, stack, seen, hits = tree.edges, tree.stack, tree.seen, tree.hits
    tree.stamp[0] += 1
    stamp, position = tree.stamp[0], 0
    stack[0], seen[tree.place[candidate]] = tree.place[candidate], stamp
    count = 0 if hits[stack[0]] > _ONCE else 1
    while position < count:
        place = stack[position]
        position += 1
        for at in range(edges.start[place + 1], edges.start[place]):
            other = edges.items[at]
            if seen[other] != stamp and hits[other] <= _ONCE:
                seen[other], stack[count] = stamp, other
                count += 1
    tree.work[0] += count + 1
    return count
