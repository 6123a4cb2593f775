"""Holds one thread's place in the tree of the branch and bound on path sets, as arrays for the kernels.

A *node* has chosen the members of the cursor's path, and may still add its *free* candidates. At depth d
these are `order[first[d]:end[d]]`. A node branches on one of them, which it moves in front of that range: the
child adds it, and afterwards it stays banned. Candidates that a bound rules out go behind the range. A child
only rearranges its parent's free candidates, so one array serves all depths.

Each node keeps a *linear bound*: no set that adds free candidates B has an impact above

    paid + the sum of share[c] for c in B.

`shares` explains where that comes from. A child starts from its parent's linear bound, which still holds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.kernel import fail, undo
from fpsearch.propagation.wiring import Indices, Integers, Reals, Rows, State, Wiring
from fpsearch.runtime.jit import by_reference, helper, inlined
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.evaluators.cascade_kernel import CascadeState, Workspace
from fpsearch.worst_case.problem import Knapsack, WiredProblem
from fpsearch.worst_case.tree.cursor import Path

ROWS = 16
"""Depths that differ by this much keep their shares in the same row, and the deeper one overwrites them."""
NO_BOUND = 1e30
"""The value of `paid` at a node whose shares bound nothing."""


class ReverseWiring(NamedTuple):
    """The wiring from effect to cause, which all threads share."""

    rules_of: Rows  # by function, the rules that break it
    members: Rows  # by rule, the members that seem hardest to fail first

    @classmethod
    def of(cls, problem: WiredProblem) -> ReverseWiring:
        """Reverses the wiring. A member seems hard to fail if it fails late when all candidates fail."""
        wiring = problem.wiring
        trail, _ = problem.everything_failed()
        time = np.full(len(wiring.cost), len(trail))
        time[trail] = np.arange(len(trail))
        member = wiring.rules.owners()
        latest_first = np.argsort(-time[member], kind="stable")
        return cls(
            Rows.grouped(wiring.target, np.arange(len(wiring.target)), len(wiring.cost)),
            Rows.grouped(wiring.rules.items[latest_first], member[latest_first], len(wiring.target)),
        )


@by_reference
class PathSetTree(NamedTuple):
    """All that the kernels of one thread work on. An array of length 1 stands for a variable."""

    wiring: Wiring
    causes: ReverseWiring
    constraints: Constraints
    state: State
    workspace: Workspace
    path: Path
    weight: Integers  # by function, in the knapsack
    is_order: bool  # whether the knapsack is the limit on order
    wanted: Integers  # by function: a set that holds it is of interest from this impact on
    alone: Integers  # by function, its gain as the only failure; empty in a model without supply
    # The nodes on the path, by depth.
    order: Indices
    first: Integers
    end: Integers
    remaining: Integers  # what is left of the knapsack
    ceiling: Integers  # no set of interest below the node has a greater impact
    rounds: Integers  # how many linear bounds the node's own is the average of
    children: Integers  # how many the node has had so far
    paid: Reals
    share: Reals  # by row and function
    price: Reals  # by row and function: the part of the candidate that recent knapsacks took, on average
    # The work at the deepest node.
    stage: Integers
    at: Integers  # the position in `order` that the stage has reached
    size: Integers  # the length of the trail, with the candidates that a round has failed
    work: Integers  # the steps since Python called
    evaluated: Integers
    tries: Integers  # the rounds since the node was entered or resumed
    stalls: Integers  # how many of the last rounds gained too little
    least_slack: Reals
    new_paid: Integers  # `paid` in the current round
    anchor: Integers  # a member that is watched for whether it counts yet, or -1
    demands: Integers  # what the partners are needed for; see `partners`
    partner_mark: Integers  # by function: plus or minus `partner_stamp` for a partner
    partner_stamp: Integers
    found: Indices  # the candidates that make sets of interest with the path
    found_count: Integers
    # Scratch.
    ratio: Reals
    spare: Indices
    place: Integers
    edges: Rows
    hits: Reals
    seen: Integers
    stamp: Integers
    stack: Indices
    via: Indices

    @classmethod
    def of(
        cls,
        problem: WiredProblem,
        causes: ReverseWiring,
        knapsack: Knapsack,
        cascade: CascadeState,
        path: Path,
    ) -> PathSetTree:
        """Makes the arrays for a cursor with this state and this path."""
        wiring, constraints = problem.wiring, problem.constraints
        count, depths = len(wiring.cost), constraints.max_order + 2
        rows = min(depths, ROWS)

        def zeros(names: str, length: int, kind: type) -> dict[str, NDArray[np.generic]]:
            return {name: np.zeros(length, kind) for name in names.split()}

        arrays = {
            **zeros("first end remaining ceiling rounds children", depths, np.int64),
            **zeros("stage at size work evaluated tries stalls new_paid anchor demands", 1, np.int64),
            **zeros("partner_stamp found_count stamp", 1, np.int64),
            **zeros("order found spare stack via", count, np.uint32),
            **zeros("partner_mark place seen", count, np.int64),
            **zeros("ratio hits", count, np.float64),
        }
        return cls(
            wiring=wiring,
            causes=causes,
            constraints=constraints,
            state=cascade.state,
            workspace=cascade.workspace,
            path=path,
            weight=knapsack.weight,
            is_order=knapsack.is_order,
            wanted=np.full(count, UNLIMITED),
            alone=np.zeros(0, np.int64),
            paid=np.zeros(depths),
            share=np.zeros((rows, count)),
            price=np.zeros((rows, count)),
            least_slack=np.zeros(1),
            edges=Rows(np.zeros(count + 1, np.uint32), np.zeros(len(wiring.rules.items) + count, np.uint32)),
            **arrays,  # type: ignore[arg-type]
        )


@helper
def spread(tree: PathSetTree, is_aside: bool, size: int, function: int) -> tuple[int, int]:
    """Calls `fail` on the cursor's state, or on that of the workspace if `is_aside`, and counts the work."""
    grown, gain = fail(tree.wiring, tree.workspace.state if is_aside else tree.state, size, function)
    # The search for other supply is not in the trail, and is taken as a part of the model.
    tree.work[0] += grown - size + len(tree.wiring.consumers.items) // 64 + 1
    return grown, gain


@helper
def take_back(tree: PathSetTree, is_aside: bool, size: int, earlier_size: int) -> None:
    """Undoes `spread`."""
    undo(tree.wiring, tree.workspace.state if is_aside else tree.state, size, earlier_size)


@inlined
def swap(order: Indices, one: int, other: int) -> None:
    order[one], order[other] = order[other], order[one]
