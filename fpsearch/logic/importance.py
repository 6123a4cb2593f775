"""Computes the probability of a target from the BDDs of its modules, and the importance of each event."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.logic.bdd import probabilities
from fpsearch.logic.bdd.bdd_kernel import MINIMAL, UNION
from fpsearch.logic.bdd.construction import BddLimits, ModuleBdd
from fpsearch.logic.bdd.manager import BddManager
from fpsearch.propagation.wiring import Reals

NodeProbability = tuple[float, float, float]
"""The probability that a node is false, the probability that it is true, and the undecided remainder."""

_GARBAGE = 2**22
_ROUNDING = 1e-12


class Importance(NamedTuple):
    """The importance measures of one event.

    P is the probability of the target, and p is the probability of the event. P1 and P0 are the probabilities
    of the target if the event does and does not occur. A ratio of 0 to 0 is NaN.
    """

    probability: float
    birnbaum: float
    """Birnbaum's measure is P1 - P0."""
    criticality: float
    """The criticality is (P1 - P0) p / P."""
    fussell_vesely: float
    """The probability that some minimal cut set with the event occurs, divided by P."""
    raw: float
    """The risk achievement worth is P1 / P."""
    rrw: float
    """The risk reduction worth is P / P0."""


def level_table(part: ModuleBdd, by_node: Mapping[int, NodeProbability]) -> Reals:
    """Returns the probabilities of a module's variables as a table with one row for each level."""
    return np.array([by_node[node] for node in part.variables]).reshape(-1, 3)


def evaluated(parts: Sequence[ModuleBdd], own: Mapping[int, float]) -> dict[int, NodeProbability]:
    """Maps the node of each event and module to the probabilities that it is false, true and undecided.

    `own` has the probability of each event. For a module they are the probabilities of its BDD. The undecided
    share is always 0 here.
    """
    by_node = {node: (1 - probability, probability, 0.0) for node, probability in own.items()}
    for part in parts:
        by_node[part.node] = (*probabilities.of_root(part.diagram, level_table(part, by_node)), 0.0)
    return by_node


def probability_of(parts: Sequence[ModuleBdd], own: Mapping[int, float]) -> float:
    """Returns the probability of the target. `own` has the probability of each event, by node."""
    return evaluated(parts, own)[0][1 - parts[-1].is_negated]


def by_removal(own: float, whole: float, without: float) -> Importance:
    """Returns a failure's importance measures, from the target's probability with and without the failure.

    `whole` is P, the probability in the system as it is, and `without` is P0, the probability if the failure
    never occurs. The failure's delay runs out with the probability p, which is `own`, and otherwise the
    system behaves as it does without the failure. So P = p P1 + (1 - p) P0, which gives P1.
    """
    if abs(whole - without) <= _ROUNDING * whole:
        without = whole
    birnbaum = _ratio(whole - without, own) if whole != without else 0.0
    share, with_it = _ratio(whole - without, whole), min(max(without + birnbaum, 0.0), 1.0)
    return Importance(own, birnbaum, share, share, _ratio(with_it, whole), _ratio(whole, without))


def measures(
    parts: Sequence[ModuleBdd],
    by_node: Mapping[int, NodeProbability],
    events: Sequence[int],
    limits: BddLimits,
) -> dict[int, Importance]:
    """Returns the importance of each event, by node.

    One pass from the top module down suffices, since the target depends on the events of a module only
    through that module.
    """
    negated = parts[-1].is_negated
    whole = by_node[0][1 - negated]
    target_if = {0: np.array([1.0, 0.0] if negated else [0.0, 1.0])}  # the node is false, and is true
    slope = {0: -1.0 if negated else 1.0}
    for part in reversed(parts):
        given, difference = probabilities.conditionals(part.diagram, level_table(part, by_node))
        for level, node in enumerate(part.variables):
            target_if[node] = given[level] @ target_if[part.node]
            slope[node] = difference[level] * slope[part.node]
    rest = {} if negated else _rest_of_cut_sets(parts, by_node, limits)
    found = {}
    for node in events:
        own, (without, with_it) = by_node[node][1], target_if.get(node, (whole, whole))
        birnbaum = float(slope.get(node, 0)) + 0.0
        ratios = (birnbaum * own, whole), (rest.get(node, 0) * own, whole), (with_it, whole), (whole, without)
        found[node] = Importance(own, birnbaum, *(_ratio(*pair) for pair in ratios))
    return found


def _rest_of_cut_sets(
    parts: Sequence[ModuleBdd], by_node: Mapping[int, NodeProbability], limits: BddLimits
) -> dict[int, float]:
    """Returns, for each node, the probability that it could complete some minimal cut set.

    That is the probability that all other members of at least one minimal cut set with the node occur.
    """
    unions, within = dict(by_node), {}
    for part in parts:
        manager = BddManager.holding(part.diagram, len(part.variables), limits.pause)
        zbdd, table = manager.apply(MINIMAL, part.diagram.root), level_table(part, unions)
        any_cut_set = manager.extract(manager.apply(UNION, zbdd, -1))
        unions[part.node] = (*probabilities.of_root(any_cut_set, table), 0.0)
        for level, node in enumerate(part.variables):
            if manager.count > _GARBAGE:
                (zbdd,) = manager.keep_only([zbdd])
            certain = table.copy()
            certain[level] = 0, 1, 0
            cut_set_with_node = manager.extract(manager.apply(UNION, zbdd, level))
            within[node] = probabilities.of_root(cut_set_with_node, certain)[1]
    rest = {0: 1.0}
    for part in reversed(parts):
        rest |= {node: within[node] * rest[part.node] for node in part.variables}
    return rest


def _ratio(above: float, below: float) -> float:
    if below:
        return float(above / below)
    return math.copysign(math.inf, above) if above else math.nan
