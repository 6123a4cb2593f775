"""Tells the failures of equipment from the external and common causes that strike the equipment."""

from __future__ import annotations

import functools
import itertools
from collections import Counter, defaultdict

from fpsearch.model.fault_tree import FaultTree, names_in
from fpsearch.model.gts import GTS
from fpsearch.model.study import Study


def not_equipment(study: Study) -> set[str]:
    """Returns the events that the study calls external, and the common causes that its model defines."""
    return set(study.external) | _common_causes(study.model)


@functools.singledispatch
def _common_causes(model: object) -> set[str]:
    """Returns the common-cause events that a model defines. A function model has none."""
    return set()


@_common_causes.register
def _synchronised_causes(model: GTS) -> set[str]:
    """Returns the failures of an AltaRica model that act as common causes on two components.

    Such a failure makes a change in each of the two, and other failures make each change without the other.
    An event that also has an effect of its own may be the failure of a shared supply, and so counts as
    equipment.
    """
    failures = [transition for transition in model.transitions if model.events[transition.event].is_failure]
    effects = [{(a.variable, a.value) for a in transition.action} for transition in failures]
    causing = defaultdict(set)
    for number, own in enumerate(effects):
        for effect in own:
            causing[effect].add(number)

    def component(variable: int) -> str:
        return model.variables[variable].name.rpartition(".")[0]

    found = set()
    for transition, own in zip(failures, effects, strict=True):
        if any(len(causing[effect]) == 1 for effect in own):
            continue
        for one, other in itertools.combinations(own, 2):
            is_apart = component(one[0]) != component(other[0]) or not component(one[0])
            if is_apart and causing[one] - causing[other] and causing[other] - causing[one]:
                found.add(model.events[transition.event].name)
                break
    return found


@_common_causes.register
def _group_causes(tree: FaultTree) -> set[str]:
    """Returns the events of common-cause groups that fail several members. Each member is a helper gate."""
    uses = Counter(name for helper in tree.helpers for name in set(names_in(tree.gates[helper])))
    return {name for name, amount in uses.items() if amount > 1 and name.startswith("[")}
