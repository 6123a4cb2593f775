"""Defines the arrays that the exploration kernels share, and the names of their columns.

- A *slot* is an input node of the netlist. Together the slots hold the state.
- A *latch* is an extra slot that records that a target has held.
- A *tally* is an extra slot that counts the firings of a failure.
- A *bag* is a multiset of failures: those that a run has fired, without their order.
- A *move* is a transition, numbered with the immediate transitions first.
- An *edge* is a step from one settled state to another.
- A *link* is an immediate move from a transient state, within one step.
- The *impact* of a run is the summed cost of the targets that have held. The kernels store it plus 1, so that
  0 can mean that there is nothing to report.
"""

from __future__ import annotations

from typing import NamedTuple

from fpsearch.gts.explore.netlist_kernel import Table
from fpsearch.propagation.wiring import Integers, Reals

PAUSED, FULL, FAULT, TRAP = range(4)
"""These are the statuses that the kernel returns.

It has paused or finished, an array is full, the model has an error, or immediate events can never end.
"""

GUARD, RISK, EVENT, STEPS, STEPS_END, RIVALS, UNDOERS, UNDOERS_END, DONE = range(9)
"""These are the columns of `TransitionArrays.table`.

`RISK` is the literal under which the action is an error. `STEPS` starts a range of `TransitionArrays.steps`,
and `RIVALS` and `UNDOERS` start ranges of `TransitionArrays.lists`. While the literal `DONE` is false, the
move stays disabled until one of its `UNDOERS` has fired.
"""
SOURCE, MOVE, TARGET, VIA = range(4)
"""These are the columns of an edge.

Its immediate moves are in `via`, last first, from its `VIA` up to the `VIA` of the next edge. A target of -1
is a state that was not kept, and a target of `ENDLESS` means that the step never settles.
"""
ENDLESS = -2
START = -1
"""The source of the edges that lead to the first settled states."""
CURSOR, EDGES, LINKS, FIRINGS, CLOCK, CYCLIC = range(6)
"""These are the registers.

They hold the next state to expand; the counts of edges, links and firings; the stamp of the latest support;
and the first edge with a cycle of immediate events.
"""
NO_TALLY, AS_SET, AS_BAG, PER_STEP = range(4)
"""These are the ways to tally failures.

`AS_SET` records whether each has fired, and `AS_BAG` how often. `PER_STEP` records them only until the next
settled state, so that the outcomes of a demand are separate edges even if they end in the same state.
"""
WEIGHT, REPEATS, IS_FAILURE = range(3)
"""These are the columns of `ExplorationRules.events`.

An event has a weight, or -1 if it must not fire. The flags say that it may fire twice, and is a failure.
"""


class TransitionArrays(NamedTuple):
    """The transitions and targets of a system, in terms of the literals of its netlist."""

    table: Table  # by move
    steps: Table
    """Each row is an assignment: a slot, the literal of its condition, and the literal of its value."""
    movers: Table
    """Each node has two ranges of `lists`: the moves that may change it while it is 0, and while it is not.
    """
    lists: Table
    latches: Table  # a slot and its target
    expectation: Reals
    immediate: int
    """The number of immediate moves."""
    first_tally: int
    fault: int
    """The literal under which the state has no meaning."""
    unsettled: int
    """The literal under which the state is transient."""
    new_target: int
    """The literal under which a target holds whose latch is not yet set."""


class ExplorationRules(NamedTuple):
    """The limits and options of one exploration."""

    events: Integers
    costs: Integers  # by latch: its cost, and whether it is required
    known: Integers
    """Each row has a bag of events, coded as a number, and its known impact. The rows are sorted."""
    tally: int
    max_order: int
    budget: int
    lightest: int
    """The lowest weight of any failure that may fire."""
    max_impact: int
    ends_at_limit: bool  # there are targets, and no timed event can follow the last failure
    keeps_all_edges: bool
    is_weighted: bool
    skips_idle: bool
    """Whether a timed move that changes nothing is skipped."""
    drops_endless: bool


class EdgeStore(NamedTuple):
    """The edges that have been found, and the registers of the exploration."""

    edges: Table
    impact: Integers
    """An edge has the impact of its run plus 1 if a target begins to hold on it, and else 0."""
    probability: Reals
    via: Table
    registers: Integers


class Scratch(NamedTuple):
    """The working memory of the kernels."""

    seen: Integers  # by node, and then by move: the stamp of the last support that held it
    stack: Table
    plans: Table  # for timed and for immediate moves: each move to fire, and where its effects end
    effects: Reals  # for each of the two plans: the slots and values to assign
    members: Table
    links: Table  # between transient states: source, move, target
    mass: Reals
    fired: Table
