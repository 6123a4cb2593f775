"""The arrays with which states are explored.

Two kinds of slot beside the state variables tell states apart. A *latch* says that a target has held; a
*tally* counts the firings of a failure.
"""

from __future__ import annotations

from typing import NamedTuple

from fpsearch.gts.explore.signals import Table
from fpsearch.propagation.wiring import Integers, Reals

PAUSED, FULL, FAULT, TRAP = range(4)

GUARD, RISK, EVENT, STEPS, STEPS_END, RIVALS, UNDOERS, UNDOERS_END, DONE = range(9)
"""While `DONE` is false, a transition stays disabled until one of its `UNDOERS` has fired."""
SOURCE, MOVE, TARGET, VIA = range(4)
"""Of an edge. Its immediate transitions, last first, run from `VIA` to that of the next. A target of -1 is a
state that was not kept, and one of `ENDLESS` is never reached."""
ENDLESS = -2
START = -1
"""The source of the edges that lead to the first settled states."""
CURSOR, EDGES, LINKS, FIRINGS, CLOCK, CYCLIC = range(6)
NO_TALLY, AS_SET, AS_BAG, PER_STEP = range(4)
"""How failures are tallied: not at all; by whether each has fired; by how often; or only until the next
settled state, so that the outcomes of a demand are separate edges even where they end in one state."""
WEIGHT, REPEATS, IS_FAILURE = range(3)
"""Of an event: its weight, or -1 if it must not fire; whether it may fire twice; whether it is tallied."""


class Moves(NamedTuple):
    table: Table  # by transition
    steps: Table  # a slot, whether it is assigned, and its value
    movers: Table  # by node: two ranges of transitions that may change it
    lists: Table
    latches: Table  # a slot and its target
    expectation: Reals
    immediate: int
    first_tally: int
    fault: int
    unsettled: int
    news: int


class Rules(NamedTuple):
    events: Integers
    worth: Integers  # by latch: its cost, and whether it is required
    known: Integers  # sorted by the first column: bags of events as numbers, and what each achieves
    tally: int
    max_order: int
    budget: int
    lightest: int
    most_worth: int
    ends_at_limit: bool  # there are targets, and no timed event can follow the last failure
    keeps_all_edges: bool
    is_weighted: bool
    skips_idle: bool
    drops_endless: bool


class TransientGraph(NamedTuple):
    edges: Table
    worth: Integers  # by edge, if a target begins to hold; else 0
    chance: Reals
    via: Table
    registers: Integers


class Scratch(NamedTuple):
    seen: Integers  # by node, and after those by transition: the clock when it was last met
    stack: Table
    plans: Table  # for timed and for immediate transitions: each one to fire, and where its effects end
    effects: Reals  # as many: a slot and its value
    members: Table
    links: Table  # between transient states: from, transition, to
    mass: Reals
    fired: Table
