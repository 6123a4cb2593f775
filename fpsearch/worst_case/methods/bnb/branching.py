"""The kernel of the branch and bound: at each node, which member to add next, which to ban, or to leave."""

from __future__ import annotations

from fpsearch.propagation.wiring import State, Wiring, signed
from fpsearch.runtime.jit import inlined, kernel
from fpsearch.worst_case.constraints import Constraints, Cutoff
from fpsearch.worst_case.evaluators.cascade_kernel import (
    Workspace,
    admits,
    ascend,
    descend,
    meets_requirements,
    spare_member,
)
from fpsearch.worst_case.methods.bnb.bound import (
    can_meet,
    clear,
    give_up,
    is_hopeless,
    knapsack,
    note,
    rounded,
    spread,
)
from fpsearch.worst_case.methods.bnb.node import (
    FREE,
    Ceilings,
    Index,
    SearchNode,
    ban,
    enter,
    is_open,
    leave,
    pass_over,
)
from fpsearch.worst_case.tree.cursor import Path
from fpsearch.worst_case.tree.walker import DONE, FOUND, PAUSED

_NONE, _AGAIN = -1, -2


@kernel
def advance(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: Index,
    ceilings: Ceilings,
    branch: SearchNode,
    top: int,
    end: int,
    cutoff: Cutoff,
    workspace: Workspace,
    quota: int,
) -> tuple[int, int]:
    """Walks the rest of the node `branch.member[1 : top + 1]`. The root's children end before `end`."""
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        if depth < top:
            member = branch.member[depth + 1]
        elif depth == 0:
            member = _next_root(constraints, index, ceilings, branch, end, cutoff)
        else:
            member = _AGAIN
            while member == _AGAIN:
                member = _choose(wiring, constraints, state, path, index, ceilings, branch, cutoff, workspace)
        if member == _NONE:
            if depth == top:
                return DONE, evaluated
            leave(wiring, state, path, branch)
            continue
        if (
            path.weight[depth] + constraints.weight[index.function[member]] > constraints.budget
        ):  # if loads count members
            pass_over(branch, depth, member)
            continue
        descend(wiring, constraints, state, path, index.function[member])
        enter(constraints, path, index, branch, member, False)
        if depth < top:
            continue
        evaluated += 1
        impact = path.impact[depth + 1]
        note(branch, branch.member[1], impact - constraints.base_impact, path.weight[depth + 1], depth + 1)
        if impact >= cutoff.impact and admits(
            wiring,
            constraints,
            state,
            path.size[depth + 1],
            impact,
            path.members[: depth + 1],
            cutoff,
            workspace,
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@inlined
def _next_root(
    constraints: Constraints, index: Index, ceilings: Ceilings, branch: SearchNode, end: int, cutoff: Cutoff
) -> int:
    for member in range(branch.floor[0], end):
        room = branch.room[0] - index.load[member]
        if room >= 0:
            rest = room // ceilings.step, member + 1
            gain = index.potential[member] + ceilings.starting_from[rest]
            if constraints.base_impact + gain >= cutoff.impact:
                branch.floor[0] = member + 1
                return member
            note(
                branch,
                member,
                gain,
                constraints.weight[index.function[member]] + ceilings.weight[rest],
                1 + ceilings.size[rest],
            )
    branch.floor[0] = end
    return _NONE


@inlined
def _choose(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: Index,
    ceilings: Ceilings,
    branch: SearchNode,
    cutoff: Cutoff,
    workspace: Workspace,
) -> int:
    """The next member to add; `_NONE` if the node is done; `_AGAIN` if bans have changed the shares."""
    depth = path.depth[0]
    room = branch.room[depth]
    if room < index.least_load or (
        len(constraints.required) and not can_meet(constraints, state, path, index, branch)
    ):
        return _NONE
    tally = branch.tally
    count = spread(wiring, constraints, state, path, index, branch, tally)
    cross, price, packed = knapsack(index, tally, count, room)
    apart = ceilings.starting_from[room // ceilings.step, branch.floor[depth]]
    member = _NONE
    if is_hopeless(state, path, index, ceilings, branch, cutoff, rounded(cross)):
        give_up(constraints, path, ceilings, branch, rounded(cross), branch.floor[depth])
    elif count:
        member = _best_offer(constraints, path, index, branch, cutoff, count, cross, price, apart)
        if member >= 0 and _ban_by_trial(
            wiring, constraints, state, path, index, ceilings, branch, cutoff, member, count, packed
        ):
            member = _AGAIN
    elif spare_member(wiring, constraints, path.impact[depth], path.members[:depth], workspace) < 0:
        # The cluster is closed, so a member that does not count now never will.
        member = _next_start(constraints, state, path, index, ceilings, branch, cutoff)
    else:
        give_up(constraints, path, ceilings, branch, 0, branch.floor[depth])
    clear(tally, count)
    return member


@inlined
def _ban_by_trial(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: Index,
    ceilings: Ceilings,
    branch: SearchNode,
    cutoff: Cutoff,
    best: int,
    count: int,
    packed: int,
) -> bool:
    """Bounds children without a pass over the node's cut sets. Returns whether that banned the best offer.

    A child's shares are at most the node's, plus those from the cut sets of its new member. If the best offer
    is hopeless most others are too, so all are tried.
    """
    depth, tally, trial = path.depth[0], branch.tally, branch.trial
    live = branch.live_end[depth + 1] - branch.live_end[depth]
    for position in range(-1, count):
        member = best if position < 0 else signed(tally.offers[position])
        if (
            branch.standing[member] == FREE
            and index.holding.start[member + 1] - index.holding.start[member] < index.trial_part * live
        ):
            descend(wiring, constraints, state, path, index.function[member])
            enter(constraints, path, index, branch, member, True)
            offers = spread(wiring, constraints, state, path, index, branch, trial)
            for offer in tally.offers[:packed]:
                if offer != member and trial.share[offer] < 0:
                    trial.share[offer], trial.offers[offers] = 0.0, offer
                    offers += 1
            for offer in trial.offers[:offers]:
                trial.share[offer] += max(tally.share[offer], 0.0)
            room = branch.room[depth + 1]
            bound = path.impact[depth + 1] + rounded(knapsack(index, trial, offers, room)[0])
            bound += ceilings.starting_from[room // ceilings.step, branch.floor[depth]]
            clear(trial, offers)
            ascend(wiring, state, path)
            branch.standing[member] = FREE
            if bound < cutoff.impact:
                note(branch, branch.member[1], bound - constraints.base_impact, 0, 0)
                ban(branch, depth, member)
        if branch.standing[best] == FREE:
            return False
    return True


@inlined
def _best_offer(
    constraints: Constraints,
    path: Path,
    index: Index,
    branch: SearchNode,
    cutoff: Cutoff,
    count: int,
    cross: float,
    price: float,
    apart: int,
) -> int:
    """Bans the offers that would cost the bound too much, and returns the best of the others."""
    depth = path.depth[0]
    best, banned = _AGAIN, 0
    for member in branch.tally.offers[:count]:
        load, share = index.load[member], branch.tally.share[member]
        if branch.room[depth] - load < index.least_load:
            bound = path.impact[depth] + rounded(share * load) + index.alone[member]
        else:
            bound = path.impact[depth] + rounded(cross * (1 + 1e-9) - max(price - share, 0.0) * load) + apart
        if bound < cutoff.impact:
            note(branch, branch.member[1], bound - constraints.base_impact, 0, 0)
            ban(branch, depth, member)
            banned += 1
        elif best == _AGAIN:
            best = member
    return _AGAIN if 4 * banned > count else best


@inlined
def _next_start(
    constraints: Constraints,
    state: State,
    path: Path,
    index: Index,
    ceilings: Ceilings,
    branch: SearchNode,
    cutoff: Cutoff,
) -> int:
    """The first member of another cluster. Raising the floor bans those before it."""
    depth = path.depth[0]
    level, impact = branch.room[depth] // ceilings.step, path.impact[depth]
    wanted = max(cutoff.impact - impact, 1 if meets_requirements(constraints, state) else 0)
    member = branch.floor[depth]
    while member < len(index.load) and ceilings.starting_from[level, member] >= wanted:
        if index.load[member] <= branch.room[depth] and is_open(state, index, branch, 0, member):
            if ceilings.starting_at[level, member] >= wanted:
                branch.floor[depth] = member + 1
                return int(member)
            note(
                branch,
                branch.member[1],
                impact - constraints.base_impact + ceilings.starting_at[level, member],
                0,
                0,
            )
        member += 1
    give_up(constraints, path, ceilings, branch, 0, member)
    return _NONE
