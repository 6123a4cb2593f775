"""Which events of a study are failures of equipment, as opposed to causes that strike it."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict

from fpsearch.model.fault_tree import FaultTree, names_in
from fpsearch.model.gts import GTS
from fpsearch.model.study import Study


def not_equipment(study: Study) -> set[str]:
    """Returns the events that the study calls external, and the common causes that its model defines."""
    found = set(study.external)
    if isinstance(study.model, GTS):
        found |= _synchronised_causes(study.model)
    elif isinstance(study.model, FaultTree):
        found |= _group_causes(study.model)
    return found


def _synchronised_causes(model: GTS) -> set[str]:
    """A common cause brings about, in two components, what other failures each do in one of them.

    An event that also does something that no other does may be the failure of a shared supply, and is kept.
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


def _group_causes(tree: FaultTree) -> set[str]:
    """Returns the events of common-cause groups that fail several members, each of which is a helper gate."""
    uses = Counter(name for helper in tree.helpers for name in set(names_in(tree.gates[helper])))
    return {name for name, amount in uses.items() if amount > 1 and name.startswith("[")}
