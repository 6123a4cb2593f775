"""Walks the tree of the branch and bound on path sets, as a sequence of stages that can pause at any time.

A node alternates between judging its linear bound and improving it by a round, until the bound prunes the
node or stops falling. Then the node branches, and is judged again once the child is done. A node whose
children can have no children of their own only tries them.
"""

from __future__ import annotations

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import signed
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.constraints import Cutoff
from fpsearch.worst_case.evaluators.cascade_kernel import admits, meets_requirements
from fpsearch.worst_case.methods.path_sets.knapsack import (
    BY_MODEL_ORDER,
    CANNOT_TIE,
    MAY_TIE,
    capacity_for_ties,
    judge_ties,
    pack,
    rounded_up,
    rule_out,
    slack_with,
    sort_by_ratio,
)
from fpsearch.worst_case.methods.path_sets.partners import (
    ANCHOR,
    SEPARATION,
    find_partners,
    is_allowed,
    is_partner,
)
from fpsearch.worst_case.methods.path_sets.shares import (
    charge_shares,
    choose_path_sets,
    fail_free_candidates,
    pay_for_overlap,
)
from fpsearch.worst_case.methods.path_sets.tree import NO_BOUND, ROWS, PathSetTree, spread, swap, take_back
from fpsearch.worst_case.tree.cursor import push
from fpsearch.worst_case.tree.walker import BRANCHED, DONE, FOUND, PAUSED

ENTERING, JUDGING, FAILING, PAYING, CHARGING, TRYING_LEAVES, TRYING_CHILD, DESCENDING, LEAVING = range(9)

_MAX_TRIES = 30
_PATIENCE = 3
"""A node branches after so many rounds in a row that each took less than a tenth off its slack."""
_KEPT_ROUNDS = 4
"""Once a child is banned, the average so far counts only as this many rounds."""


@kernel
def advance(tree: PathSetTree, floor: int, cutoff: Cutoff, quota: int) -> int:
    """Walks on below the node at depth `floor` for about `quota` steps, and returns why it came back.

    It also pauses before it leaves that node for a child. With `FOUND`, `tree.found` lists the candidates
    that each make a set of interest with the path.
    """
    tree.work[0] = tree.evaluated[0] = tree.found_count[0] = 0
    while tree.work[0] < quota:
        stage, depth = tree.stage[0], tree.path.depth[0]
        tree.work[0] += 1
        if stage == ENTERING:
            _enter(tree)
        elif stage == JUDGING:
            _judge(tree, cutoff)
        elif stage == FAILING and fail_free_candidates(tree, quota):
            choose_path_sets(tree)
            _begin(tree, PAYING)
        elif stage == PAYING and pay_for_overlap(tree, quota):
            _begin(tree, CHARGING)
        elif stage == CHARGING and charge_shares(tree, quota):
            _begin(tree, JUDGING)
        elif stage in (TRYING_LEAVES, TRYING_CHILD):
            _try_children(tree, cutoff, quota)
            if tree.found_count[0]:
                return FOUND
            if stage == TRYING_CHILD and depth == floor:
                return BRANCHED
        elif stage == DESCENDING:
            _descend(tree)
        elif stage == LEAVING:
            if depth == floor:
                return DONE
            _ascend(tree)
    return PAUSED


@inlined
def _begin(tree: PathSetTree, stage: int) -> None:
    tree.stage[0], tree.at[0] = stage, tree.first[tree.path.depth[0]]


@helper
def _enter(tree: PathSetTree) -> None:
    """Keeps the free candidates that are affordable and may count, and decides what kind of node this is."""
    constraints, depth = tree.constraints, tree.path.depth[0]
    budget, kept, lightest = constraints.budget - tree.path.weight[depth], tree.first[depth], UNLIMITED
    for at in range(tree.first[depth], tree.end[depth]):
        candidate = tree.order[at]
        if constraints.weight[candidate] <= budget and _may_count(tree, signed(candidate)):
            lightest = min(lightest, constraints.weight[candidate])
            swap(tree.order, kept, at)
            kept += 1
    tree.work[0] += (tree.end[depth] - tree.first[depth]) // 4
    tree.end[depth], tree.size[0] = kept, tree.path.size[depth]
    tree.tries[0] = tree.stalls[0] = 0
    if kept == tree.first[depth] or depth >= constraints.max_order:
        _begin(tree, LEAVING)
        return
    has_leaves = depth + 1 == constraints.max_order or 2 * lightest > budget
    find_partners(tree, has_leaves)
    _begin(tree, TRYING_LEAVES if has_leaves else JUDGING)


@inlined
def _may_count(tree: PathSetTree, candidate: int) -> bool:
    """Returns false if a candidate is faulty, or has neither a cost nor a working dependant."""
    wiring, status = tree.wiring, tree.state.status
    if status[candidate] != WORKING:
        return False
    if wiring.cost[candidate] or wiring.consumers.start[candidate] < wiring.consumers.start[candidate + 1]:
        return True
    for at in range(wiring.rules.start[candidate], wiring.rules.start[candidate + 1]):
        if status[wiring.target[wiring.rules.items[at]]] == WORKING:
            return True
    return len(tree.constraints.required) > 0


@inlined
def _needed(tree: PathSetTree, cutoff: Cutoff) -> int:
    """Returns the impact from which a set below the node is of interest, whatever its new members are."""
    depth, needed = tree.path.depth[0], cutoff.impact
    for member in tree.path.members[:depth]:
        needed = min(needed, tree.wanted[member])
    if meets_requirements(tree.constraints, tree.state):  # so a new member counts only if it adds impact
        needed = max(needed, tree.path.impact[depth] + 1)
    return needed


@helper
def _judge(tree: PathSetTree, cutoff: Cutoff) -> None:
    """Prunes the node, begins another round, or chooses a child."""
    depth, needed = tree.path.depth[0], _needed(tree, cutoff)
    sort_by_ratio(tree)
    only_ties = tree.ceiling[depth] <= cutoff.impact < UNLIMITED
    bound, rate = pack(tree, capacity_for_ties(tree, cutoff) if only_ties else tree.remaining[depth])
    tree.ceiling[depth] = min(tree.ceiling[depth], int(min(bound, UNLIMITED)))
    if not only_ties and tree.ceiling[depth] <= cutoff.impact < UNLIMITED:
        return  # to be judged again, for ties
    slack = rule_out(tree, bound, rate, needed)
    ties = judge_ties(tree, cutoff) if only_ties else MAY_TIE
    if slack < 0 or ties == CANNOT_TIE or not _reaches_ceiling(tree, needed):
        _begin(tree, LEAVING)
    elif tree.demands[0] != ANCHOR and _wants_round(tree, slack):
        tree.tries[0] += 1
        _begin(tree, FAILING)
    else:
        swap(tree.order, tree.first[depth], _choose_child(tree, bound, rate, needed, ties == BY_MODEL_ORDER))
        _begin(tree, TRYING_CHILD)


@inlined
def _reaches_ceiling(tree: PathSetTree, needed: int) -> bool:
    """Tells whether any set below the node is of interest at the impact of the node's ceiling."""
    depth = tree.path.depth[0]
    for candidate in tree.order[tree.first[depth] : tree.end[depth]]:
        needed = min(needed, tree.wanted[candidate])
    return bool(needed <= tree.ceiling[depth])


@inlined
def _wants_round(tree: PathSetTree, slack: float) -> bool:
    """Tells whether another round is likely to pay. Little is spent on a node whose children are cheap."""
    depth, tries = tree.path.depth[0], tree.tries[0]
    is_low = depth + 2 >= tree.constraints.max_order
    if tree.rounds[depth] <= 0:
        return True
    if not tries:
        done = tree.children[depth]
        return not is_low or done & (done - 1) == 0  # after 1, 2, 4 and so on
    if tries == 1 or tree.rounds[depth] == 1:
        tree.least_slack[0] = slack
        return True
    tree.stalls[0] = tree.stalls[0] + 1 if 10 * (tree.least_slack[0] - slack) < slack else 0
    tree.least_slack[0] = min(tree.least_slack[0], slack)
    return bool(tries < _MAX_TRIES and tree.stalls[0] < (1 if is_low else _PATIENCE))


@helper
def _choose_child(tree: PathSetTree, bound: float, rate: float, needed: int, by_model_order: bool) -> int:
    """Returns the position of the candidate to branch on: the one that adds the most to recent knapsacks.

    Every set of interest holds a candidate that has slack. If banning all of these is the shorter way to
    prune the node, the choice is among them alone.
    """
    depth, row = tree.path.depth[0], tree.path.depth[0] % ROWS
    first, end = tree.first[depth], tree.end[depth]
    with_slack, strong = 0, 0
    slack = 0.0
    for candidate in tree.order[first:end]:
        own = slack_with(tree, signed(candidate), bound, rate, needed)
        with_slack, slack = with_slack + (1 if own >= 0 else 0), max(slack, own)
    # The bound has lost its slack at about the point where the ratios have fallen by this factor.
    factor = 1 - slack / max(bound - tree.path.impact[depth], 1e-9)
    for candidate in tree.order[first:end]:
        strong += 1 if tree.ratio[candidate] >= factor * rate else 0
    needs_slack = tree.demands[0] == ANCHOR or with_slack <= strong
    best, best_score = first, -1.0 * UNLIMITED
    for at in range(first, end):
        other = signed(tree.order[at])
        score = -1.0 * other if by_model_order else tree.price[row, other] * tree.share[row, other]
        if score > best_score and (not needs_slack or slack_with(tree, other, bound, rate, needed) >= 0):
            best, best_score = at, score
    return int(best)


@helper
def _try_children(tree: PathSetTree, cutoff: Cutoff, quota: int) -> None:
    """Goes on trying the leaves or the chosen child, and lists those of interest in `found`.

    With a cutoff it stops at the first, since that will raise the cutoff.
    """
    path, depth, needed = tree.path, tree.path.depth[0], _needed(tree, cutoff)
    is_one = tree.stage[0] == TRYING_CHILD
    end = tree.first[depth] + 1 if is_one else tree.end[depth]
    while tree.at[0] < end and (is_one or tree.work[0] < quota):
        candidate = signed(tree.order[tree.at[0]])
        tree.at[0] += 1
        least = min(needed, tree.wanted[candidate])
        most = rounded_up(tree, tree.paid[depth] + tree.share[depth % ROWS, candidate])
        if tree.demands[0] == SEPARATION and not is_partner(tree, candidate):
            most = min(most, rounded_up(tree, path.impact[depth] + tree.alone[candidate]))
        if most < least or not is_allowed(tree, candidate):
            continue
        size, gain = spread(tree, False, path.size[depth], candidate)
        tree.evaluated[0] += 1
        is_found = path.impact[depth] + gain >= least and _is_admitted(tree, candidate, size, gain, cutoff)
        take_back(tree, False, size, path.size[depth])
        if is_found:
            tree.found[tree.found_count[0]] = candidate
            tree.found_count[0] += 1
            if cutoff.impact < UNLIMITED:
                break
    if tree.at[0] == end:
        _begin(tree, DESCENDING if is_one else LEAVING)


@inlined
def _is_admitted(tree: PathSetTree, candidate: int, size: int, gain: int, cutoff: Cutoff) -> bool:
    """Tells whether the path and a failed candidate beat the cutoff. Without one, the pool decides."""
    path, depth = tree.path, tree.path.depth[0]
    if cutoff.impact == UNLIMITED:
        has_requirements = len(tree.constraints.required) > 0
        return meets_requirements(tree.constraints, tree.state) and (gain > 0 or has_requirements)
    path.members[depth] = candidate
    members, impact = path.members[: depth + 1], path.impact[depth] + gain
    tree.work[0] += size
    return admits(tree.wiring, tree.constraints, tree.state, size, impact, members, cutoff, tree.workspace)


@helper
def _descend(tree: PathSetTree) -> None:
    """Adds the first free candidate to the path, and hands the node's linear bound down to that child."""
    path, depth = tree.path, tree.path.depth[0]
    candidate, row, below = signed(tree.order[tree.first[depth]]), depth % ROWS, (depth + 1) % ROWS
    tree.first[depth] += 1
    tree.children[depth], tree.children[depth + 1] = tree.children[depth] + 1, 0
    path.size[depth + 1], gain = spread(tree, False, path.size[depth], candidate)
    push(tree.constraints, path, candidate, path.impact[depth] + gain)
    tree.first[depth + 1], tree.end[depth + 1] = tree.first[depth], tree.end[depth]
    tree.remaining[depth + 1] = tree.remaining[depth] - tree.weight[candidate]
    tree.ceiling[depth + 1], tree.rounds[depth + 1] = tree.ceiling[depth], 0
    tree.paid[depth + 1] = tree.paid[depth] + tree.share[row, candidate]
    if depth + 1 >= ROWS:
        tree.paid[depth + 1 - ROWS], tree.rounds[depth + 1 - ROWS] = NO_BOUND, 0
    for other in tree.order[tree.first[depth] : tree.end[depth]]:
        tree.share[below, other], tree.price[below, other] = tree.share[row, other], tree.price[row, other]
    _begin(tree, ENTERING)


@inlined
def _ascend(tree: PathSetTree) -> None:
    path, depth = tree.path, tree.path.depth[0]
    take_back(tree, False, path.size[depth], path.size[depth - 1])
    path.depth[0] = depth - 1
    tree.rounds[depth - 1] = min(tree.rounds[depth - 1], _KEPT_ROUNDS)
    _begin(tree, ENTERING)
