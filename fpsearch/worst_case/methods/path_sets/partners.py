"""Finds the *partners* of a node: the candidates through which its failures can lead to more.

The partners of a required function that still works are a path set of it. Every set of interest adds one.

The partners of some failures keep D, which is what fails only because of them, from spreading:

- Each rule with a member in D keeps so many members working that it cannot fire.
- Each working consumer of D keeps a *detour*: a chain of suppliers that starts at a source, or else one from
  each working supplier of D. Nothing on a detour is a primary failure or is broken.

While no partner fails, supply that would have come through D comes by a detour. So whatever else fails, those
failures add no more than D to it. That has two uses:

- If the D of the *anchor* has no cost, the anchor counts only in a set that adds a partner. The first step
  from the anchor always adds one, and the caller sees to the sets without any.
- A last member that is no partner of the whole path gains no more than it does alone.
"""

from __future__ import annotations

from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, signed
from fpsearch.runtime.jit import helper, inlined
from fpsearch.worst_case.methods.path_sets.tree import PathSetTree, spread, take_back

NOTHING, SEPARATION, REQUIREMENT, ANCHOR = 0, 1, 2, 3
"""The values of `PathSetTree.demands`. With the last two, every set of interest adds a partner."""


@helper
def find_partners(tree: PathSetTree, has_leaves: bool) -> None:
    """Marks the partners of the deepest node, and sets `demands`. The marks may include what is not free."""
    tree.partner_stamp[0] += 1
    tree.demands[0] = NOTHING
    if tree.anchor[0] >= 0 and _mark_for_anchor(tree):
        tree.demands[0] = ANCHOR
        return
    for function in tree.constraints.required:
        if tree.state.status[function] == WORKING:
            _keep_working(tree, _push(tree, 0, signed(function)))
            tree.demands[0] = REQUIREMENT
            return
    if has_leaves and len(tree.alone):
        _contain(tree, tree.state.trail[tree.constraints.base_size : tree.path.size[tree.path.depth[0]]])
        tree.demands[0] = SEPARATION


@inlined
def is_partner(tree: PathSetTree, function: int) -> bool:
    return bool(abs(tree.partner_mark[function]) == tree.partner_stamp[0])


@inlined
def is_allowed(tree: PathSetTree, candidate: int) -> bool:
    """Tells whether adding this candidate can be enough, which holds for all if no partner is needed."""
    return bool(tree.demands[0] < REQUIREMENT or is_partner(tree, candidate))


@inlined
def _mark_for_anchor(tree: PathSetTree) -> bool:
    """Marks the partners of the anchor and returns true, unless the anchor counts as it is."""
    aside, size = tree.workspace.state, tree.constraints.base_size
    for member in tree.path.members[: tree.path.depth[0]]:
        if member != tree.anchor[0] and aside.status[member] == WORKING:
            size, _ = spread(tree, True, size, signed(member))
    end, counts = size, False
    if aside.status[tree.anchor[0]] == WORKING:
        for function in tree.constraints.required:
            counts = counts or aside.status[function] == WORKING
        end, gain = spread(tree, True, size, tree.anchor[0])
        # Where a requirement is open, the anchor may count by meeting it, and that is left to the pool.
        counts = counts or (gain > 0 and tree.path.depth[0] > 1)
    if not counts:
        _contain(tree, aside.trail[size:end])
    take_back(tree, True, end, tree.constraints.base_size)
    return not counts


@helper
def _contain(tree: PathSetTree, lost: Indices) -> None:
    """Marks the partners that keep D from spreading. `lost` lists D."""
    wiring, status = tree.wiring, tree.state.status
    entries, top = 0, 0
    tree.stamp[0] += 1
    entry_mark = -tree.stamp[0]  # in `place`, where a round leaves no negative number
    for function in lost:
        start, stop = wiring.suppliers.start[function], wiring.suppliers.start[function + 1]
        if start == stop:  # a source is an entry that no detour reaches
            entries += 1
        for supplier in wiring.suppliers.items[start:stop]:
            if status[supplier] == WORKING and tree.place[supplier] != entry_mark:
                tree.place[supplier] = entry_mark
                entries += 1
    for function in lost:
        for at in range(wiring.rules.start[function], wiring.rules.start[function + 1]):
            if status[wiring.target[wiring.rules.items[at]]] == WORKING:
                top = _hold_rule(tree, top, signed(wiring.rules.items[at]))
        for at in range(wiring.consumers.start[function], wiring.consumers.start[function + 1]):
            if status[wiring.consumers.items[at]] == WORKING:
                top = _keep_detours(tree, top, signed(wiring.consumers.items[at]), entry_mark, entries)
    _keep_working(tree, top)


@helper
def _keep_detours(tree: PathSetTree, top: int, consumer: int, entry_mark: int, entries: int) -> int:
    """Searches upstream from a consumer, breadth first, until it has met a source or all the entries.

    It marks the detours, and returns the new `top` of the functions that are to be kept working.
    """
    suppliers, queue = tree.wiring.suppliers, tree.spare
    tree.stamp[0] += 1
    queue[0], tree.seen[consumer], tree.via[consumer] = consumer, tree.stamp[0], consumer
    position, count = 0, 1
    while position < count and entries:
        function = signed(queue[position])
        position += 1
        if suppliers.start[function] == suppliers.start[function + 1]:
            tree.work[0] += count
            return _mark_detour(tree, top, function, consumer)
        if tree.place[function] == entry_mark:
            entries -= 1
            top = _mark_detour(tree, top, signed(tree.via[function]), consumer)
        for supplier in suppliers.items[suppliers.start[function] : suppliers.start[function + 1]]:
            if tree.state.status[supplier] == WORKING and tree.seen[supplier] != tree.stamp[0]:
                queue[count], tree.seen[supplier], tree.via[supplier] = supplier, tree.stamp[0], function
                count += 1
    tree.work[0] += count
    return top


@helper
def _mark_detour(tree: PathSetTree, top: int, function: int, consumer: int) -> int:
    """Makes partners of the chain from a function down to the consumer, and keeps its rules from firing.

    Their mark is negative, which tells them from the functions whose own supply is kept too.
    """
    while function != consumer:
        if not is_partner(tree, function):
            tree.partner_mark[function] = -tree.partner_stamp[0]
            top = _hold_rules_of(tree, top, function)
        function = signed(tree.via[function])
    return top


@helper
def _keep_working(tree: PathSetTree, top: int) -> None:
    """Makes partners of all that the functions in `stack[:top]` lean on, directly or not."""
    suppliers = tree.wiring.suppliers
    while top:
        function = signed(tree.stack[top - 1])
        top = _hold_rules_of(tree, top - 1, function)
        if suppliers.start[function] < suppliers.start[function + 1]:
            top = _push(tree, top, signed(tree.state.feeder[function]))
        tree.work[0] += 1


@helper
def _hold_rules_of(tree: PathSetTree, top: int, function: int) -> int:
    rules = tree.causes.rules_of
    for at in range(rules.start[function], rules.start[function + 1]):
        top = _hold_rule(tree, top, signed(rules.items[at]))
    return top


@helper
def _hold_rule(tree: PathSetTree, top: int, rule: int) -> int:
    """Keeps the working members of a rule working, except as many as may fail without firing it."""
    members, spared = tree.causes.members, tree.state.missing[rule] - 1
    for at in range(signed(members.start[rule + 1]) - 1, signed(members.start[rule]) - 1, -1):
        if tree.state.status[members.items[at]] == WORKING:
            if spared <= 0:
                top = _push(tree, top, signed(members.items[at]))
            spared -= 1
    return top


@inlined
def _push(tree: PathSetTree, top: int, function: int) -> int:
    """Makes a function a partner and puts it on the stack, unless it has been there."""
    if tree.partner_mark[function] == tree.partner_stamp[0]:
        return top
    tree.partner_mark[function], tree.stack[top] = tree.partner_stamp[0], function
    return top + 1
