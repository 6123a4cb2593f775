"""The kernel of the branch and bound.

A node is a set A of chosen members, with other members banned. For a set B of further members,

    impact(A + B) <= impact(A) + gain(B) + cross(A, B).

`gain(B)` is what B does alone, and the `Ceilings` of smaller budgets bound it. `cross` is the cost of the
functions that still work and have a *live* cut set: one that meets A, holds no banned member and is still
affordable. A live cut set spreads its function's cost over its missing members in proportion to their load,
and a member's *share* adds up its largest part of each function. A completed cut set has handed out the whole
cost, so `cross` is at most the shares of B, and a fractional knapsack bounds those.

Members are numbered by their `Index` position. All before `floor` are banned, unless they are chosen.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.arrays import Indices, Integers, Rows, State, Wiring, signed
from fpsearch.propagation.jit import helper, inlined, kernel
from fpsearch.propagation.kernel import WORKING
from fpsearch.worst_case.admission import Bar, Bench, admits, meets_requirements, spare_member
from fpsearch.worst_case.problem import UNLIMITED, Terms
from fpsearch.worst_case.walk import DONE, FOUND, PAUSED, Path, ascend, descend

Reals = NDArray[np.float64]

FREE, CHOSEN, BANNED = 0, 1, 2
_NONE, _AGAIN = -1, -2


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


class Branch(NamedTuple):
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
    owned: Integers  # after a split: the depth at which this thread is done, and the one to back up to first


@kernel
def advance(
    wiring: Wiring,
    terms: Terms,
    state: State,
    path: Path,
    index: Index,
    ceilings: Ceilings,
    branch: Branch,
    end: int,
    bar: Bar,
    bench: Bench,
    quota: int,
) -> tuple[int, int]:
    """Walks the sets whose first member is from `branch.floor[0]` up to `end`."""
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        if depth > branch.owned[1]:
            _leave(wiring, state, path, branch)
            continue
        branch.owned[1] = UNLIMITED
        if 0 < depth == branch.owned[0]:
            return DONE, evaluated
        if depth == 0:
            member = _next_root(terms, index, ceilings, branch, end, bar)
            if member == _NONE:
                return DONE, evaluated
        else:
            member = _AGAIN
            while member == _AGAIN:
                member = _choose(wiring, terms, state, path, index, ceilings, branch, bar, bench)
            if member == _NONE:
                _leave(wiring, state, path, branch)
                continue
        if path.weight[depth] + terms.weight[index.function[member]] > terms.budget:  # if loads count members
            _pass_over(branch, depth, member)
            continue
        descend(wiring, terms, state, path, index.function[member])
        _enter(terms, path, index, branch, member, False)
        evaluated += 1
        impact = path.impact[depth + 1]
        _note(branch, branch.member[1], impact - terms.base_impact, path.weight[depth + 1], depth + 1)
        if impact >= bar.impact and admits(
            wiring, terms, state, path.size[depth + 1], impact, path.members[: depth + 1], bar, bench
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@inlined
def _next_root(terms: Terms, index: Index, ceilings: Ceilings, branch: Branch, end: int, bar: Bar) -> int:
    for member in range(branch.floor[0], end):
        room = branch.room[0] - index.load[member]
        if room >= 0:
            rest = room // ceilings.step, member + 1
            gain = index.potential[member] + ceilings.starting_from[rest]
            if terms.base_impact + gain >= bar.impact:
                branch.floor[0] = member + 1
                return member
            _note(
                branch,
                member,
                gain,
                terms.weight[index.function[member]] + ceilings.weight[rest],
                1 + ceilings.size[rest],
            )
    branch.floor[0] = end
    return _NONE


@inlined
def _enter(terms: Terms, path: Path, index: Index, branch: Branch, member: int, is_trial: bool) -> None:
    """Gives the new node its parent's cut sets and the new member's, for `_spread` to sift.

    A trial gets only those that hold the member, but all of them: also one that the parent has, since its
    cost is now spread over fewer members.
    """
    depth = path.depth[0]
    room = branch.room[depth - 1]
    branch.member[depth], branch.floor[depth] = member, branch.floor[depth - 1]
    branch.room[depth] = room - index.load[member] if depth < terms.max_order else 0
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
def _leave(wiring: Wiring, state: State, path: Path, branch: Branch) -> None:
    depth = path.depth[0]
    for member in branch.bans[branch.bans_end[depth] : branch.bans_end[depth + 1]]:
        branch.standing[member] = FREE
    ascend(wiring, state, path)
    _pass_over(branch, depth - 1, branch.member[depth])


@inlined
def _pass_over(branch: Branch, depth: int, member: int) -> None:
    """Bans a member for the rest of a node, unless the floor does."""
    branch.standing[member] = FREE
    if member >= branch.floor[depth]:
        _ban(branch, depth, member)


@inlined
def _ban(branch: Branch, depth: int, member: int) -> None:
    branch.standing[member] = BANNED
    branch.bans[branch.bans_end[depth + 1]] = member
    branch.bans_end[depth + 1] += 1


@inlined
def _note(branch: Branch, first: int, gain: int, weight: int, size: int) -> None:
    """Keeps a bound on the sets with this first member that were visited or given up on."""
    reached = branch.reached
    if (-gain, weight, size) < (-reached[first, 0], reached[first, 1], reached[first, 2]):
        reached[first, 0], reached[first, 1], reached[first, 2] = gain, weight, size


@inlined
def _give_up(terms: Terms, path: Path, ceilings: Ceilings, branch: Branch, cross: int, floor: int) -> None:
    """Notes the bound on the node's extensions by members from `floor` on."""
    impact, weight, size = _outlook(path, ceilings, branch, cross, floor)
    _note(branch, branch.member[1], impact - terms.base_impact, weight, size)


@inlined
def _outlook(path: Path, ceilings: Ceilings, branch: Branch, cross: int, floor: int) -> tuple[int, int, int]:
    """The impact, weight and size that no extension ranks before. To tie, it must reach each part's bound."""
    depth = path.depth[0]
    rest = branch.room[depth] // ceilings.step, floor
    impact = path.impact[depth] + cross + ceilings.starting_from[rest]
    return impact, path.weight[depth] + ceilings.weight[rest], depth + max(ceilings.size[rest], 1)


@inlined
def _choose(
    wiring: Wiring,
    terms: Terms,
    state: State,
    path: Path,
    index: Index,
    ceilings: Ceilings,
    branch: Branch,
    bar: Bar,
    bench: Bench,
) -> int:
    """The next member to add; `_NONE` if the node is done; `_AGAIN` if bans have changed the shares."""
    depth = path.depth[0]
    room = branch.room[depth]
    if room < index.least_load or (len(terms.required) and not _can_meet(terms, state, path, index, branch)):
        return _NONE
    tally = branch.tally
    count = _spread(wiring, terms, state, path, index, branch, tally)
    cross, price, packed = _knapsack(index, tally, count, room)
    apart = ceilings.starting_from[room // ceilings.step, branch.floor[depth]]
    member = _NONE
    if _is_hopeless(state, path, index, ceilings, branch, bar, _rounded(cross)):
        _give_up(terms, path, ceilings, branch, _rounded(cross), branch.floor[depth])
    elif count:
        member = _best_offer(terms, path, index, branch, bar, count, cross, price, apart)
        if member >= 0 and _ban_by_trial(
            wiring, terms, state, path, index, ceilings, branch, bar, member, count, packed
        ):
            member = _AGAIN
    elif spare_member(wiring, terms, path.impact[depth], path.members[:depth], bench) < 0:
        # The cluster is closed, so a member that does not count now never will.
        member = _next_start(terms, state, path, index, ceilings, branch, bar)
    else:
        _give_up(terms, path, ceilings, branch, 0, branch.floor[depth])
    _clear(tally, count)
    return member


@inlined
def _clear(tally: Tally, count: int) -> None:
    for offer in tally.offers[:count]:
        tally.share[offer] = -1.0


@inlined
def _ban_by_trial(
    wiring: Wiring,
    terms: Terms,
    state: State,
    path: Path,
    index: Index,
    ceilings: Ceilings,
    branch: Branch,
    bar: Bar,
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
            descend(wiring, terms, state, path, index.function[member])
            _enter(terms, path, index, branch, member, True)
            offers = _spread(wiring, terms, state, path, index, branch, trial)
            for offer in tally.offers[:packed]:
                if offer != member and trial.share[offer] < 0:
                    trial.share[offer], trial.offers[offers] = 0.0, offer
                    offers += 1
            for offer in trial.offers[:offers]:
                trial.share[offer] += max(tally.share[offer], 0.0)
            room = branch.room[depth + 1]
            bound = path.impact[depth + 1] + _rounded(_knapsack(index, trial, offers, room)[0])
            bound += ceilings.starting_from[room // ceilings.step, branch.floor[depth]]
            _clear(trial, offers)
            ascend(wiring, state, path)
            branch.standing[member] = FREE
            if bound < bar.impact:
                _note(branch, branch.member[1], bound - terms.base_impact, 0, 0)
                _ban(branch, depth, member)
        if branch.standing[best] == FREE:
            return False
    return True


@inlined
def _spread(
    wiring: Wiring, terms: Terms, state: State, path: Path, index: Index, branch: Branch, tally: Tally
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
                if not _is_open(state, index, branch, floor, member):
                    order += terms.max_order
        if load > room or order > terms.max_order:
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
def _is_open(state: State, index: Index, branch: Branch, floor: int, member: int) -> bool:
    """A member that has failed without being chosen would not count, so it is as good as banned."""
    return bool(
        (branch.standing[member] == FREE)
        & (member >= floor)
        & (state.status[index.function[member]] == WORKING)
    )


@inlined
def _knapsack(index: Index, tally: Tally, count: int, room: int) -> tuple[float, float, int]:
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
def _rounded(cross: float) -> int:
    """Impacts are whole numbers; the margin covers the rounding of shares."""
    return int(min(cross * (1 + 1e-9) + 1e-6, UNLIMITED / 2))


@inlined
def _best_offer(
    terms: Terms,
    path: Path,
    index: Index,
    branch: Branch,
    bar: Bar,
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
            bound = path.impact[depth] + _rounded(share * load) + index.alone[member]
        else:
            bound = path.impact[depth] + _rounded(cross * (1 + 1e-9) - max(price - share, 0.0) * load) + apart
        if bound < bar.impact:
            _note(branch, branch.member[1], bound - terms.base_impact, 0, 0)
            _ban(branch, depth, member)
            banned += 1
        elif best == _AGAIN:
            best = member
    return _AGAIN if 4 * banned > count else best


@inlined
def _next_start(
    terms: Terms, state: State, path: Path, index: Index, ceilings: Ceilings, branch: Branch, bar: Bar
) -> int:
    """The first member of another cluster. Raising the floor bans those before it."""
    depth = path.depth[0]
    level, impact = branch.room[depth] // ceilings.step, path.impact[depth]
    wanted = max(bar.impact - impact, 1 if meets_requirements(terms, state) else 0)
    member = branch.floor[depth]
    while member < len(index.load) and ceilings.starting_from[level, member] >= wanted:
        if index.load[member] <= branch.room[depth] and _is_open(state, index, branch, 0, member):
            if ceilings.starting_at[level, member] >= wanted:
                branch.floor[depth] = member + 1
                return int(member)
            _note(
                branch,
                branch.member[1],
                impact - terms.base_impact + ceilings.starting_at[level, member],
                0,
                0,
            )
        member += 1
    _give_up(terms, path, ceilings, branch, 0, member)
    return _NONE


@inlined
def _is_hopeless(
    state: State, path: Path, index: Index, ceilings: Ceilings, branch: Branch, bar: Bar, cross: int
) -> bool:
    """Whether no extension ranks before the bar."""
    depth = path.depth[0]
    impact, weight, size = _outlook(path, ceilings, branch, cross, branch.floor[depth])
    if (impact, weight, size) != (bar.impact, bar.weight, len(bar.members)):
        return (-impact, weight, size) > (-bar.impact, bar.weight, len(bar.members))
    return not _can_come_earlier(
        state, index, ceilings, branch, bar.members, depth, impact - path.impact[depth] - cross
    )


@helper
def _can_come_earlier(
    state: State, index: Index, ceilings: Ceilings, branch: Branch, rival: Indices, depth: int, gain: int
) -> bool:
    """Whether an extension with this gain can hold the first function in which it differs from the rival."""
    matched = 0
    for member in index.in_model_order:
        if matched == len(rival) or index.function[member] > rival[matched]:
            break
        room = branch.room[depth] - index.load[member]
        possible = branch.standing[member] == CHOSEN or (
            room >= 0
            and _is_open(state, index, branch, branch.floor[depth], member)
            and index.potential[member] + ceilings.starting_from[room // ceilings.step, branch.floor[depth]]
            >= gain
        )
        if (index.function[member] == rival[matched]) != possible:
            return bool(possible)
        matched += possible
    return False


@helper
def _can_meet(terms: Terms, state: State, path: Path, index: Index, branch: Branch) -> bool:
    """Whether each required function has failed or has a cut set that can still be completed."""
    depth, sets = path.depth[0], index.required_sets
    for position in range(len(terms.required)):
        possible = state.status[terms.required[position]] != WORKING
        row = index.required_first[position]
        while not possible and row < index.required_first[position + 1]:
            room = branch.room[depth]
            for member in sets.items[sets.start[row] : sets.start[row + 1]]:
                if branch.standing[member] != CHOSEN:
                    room = (
                        room - index.load[member]
                        if _is_open(state, index, branch, branch.floor[depth], member)
                        else -1
                    )
            possible = room >= 0
            row += 1
        if not possible:
            return False
    return True
