"""Restricts a CP-SAT model to interacting scenarios.

Every fired breaker descends from the primary failures or from what was down beforehand. So all fired breakers
are connected as soon as these starting points are, and a tree over fired rules and their members proves it.
"""

from __future__ import annotations

from ortools.sat.python.cp_model import IntVar

from fpsearch.propagation.kernel import FAULTY
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.cpsat.encoding import Encoding
from fpsearch.worst_case.problem import WiredProblem

_ALREADY_FIRED = -1
"""This stands in for a breaker that has fired before any primary failure."""


def require_interaction(encoding: Encoding, problem: WiredProblem, context: RunContext) -> None:
    """Adds the constraints that a tree of fired breakers connects all primary failures.

    The tree's nodes are numbered with the functions first, and the breakers after them. A k-of-n rule is one
    node if k is above 1, and otherwise one node for each member.
    """
    model, wiring, base = encoding.model, problem.wiring, problem.base
    faulty = dict.fromkeys(encoding.down, model.new_constant(1)) | encoding.faulty
    fired: list[IntVar] = []
    holding: dict[int, list[int]] = {}
    links: list[tuple[int, int]] = []
    for rule, all_members in enumerate(encoding.members):
        context.check()
        members, threshold = [m for m in all_members if m in faulty], int(wiring.threshold[rule])
        if len(members) < threshold:
            continue
        literals = encoding.at_least(threshold, [faulty[member] for member in members])
        groups = [[member] for member in members] if threshold == 1 else [members]
        for literal, group in zip(literals, groups, strict=True):
            node = len(wiring.cost) + len(fired)
            fired.append(literal)
            links += [(node, function) for function in {*group, int(wiring.target[rule])}]
            for member in group:
                holding.setdefault(member, []).append(node)
        if base.missing[rule] <= 0:
            for member in members:
                if base.status[member] == FAULTY:
                    holding[member].append(_ALREADY_FIRED)

    present = {len(wiring.cost) + position: literal for position, literal in enumerate(fired)}
    in_tree = {node: model.new_bool_var("") for node in (*holding, *present)}
    for node, literal in present.items():
        model.add_implication(in_tree[node], literal)
    for function, nodes in holding.items():
        model.add_implication(in_tree[function], faulty[function])
        if _ALREADY_FIRED in nodes:
            model.add_bool_or([in_tree[function]])
        else:
            model.add_bool_or([~in_tree[function], *(in_tree[node] for node in nodes)])
    for function, primary in encoding.primary.items():
        if function in in_tree:
            model.add_bool_or([~primary, in_tree[function]])
        else:
            model.add_bool_or([~primary])
    links = [(node, function) for node, function in links if function in in_tree]
    _require_tree(encoding, in_tree, links, context)


def _require_tree(
    encoding: Encoding, in_tree: dict[int, IntVar], links: list[tuple[int, int]], context: RunContext
) -> None:
    """Requires that each node in the tree, except one root, has a neighbour in it at a smaller depth."""
    model = encoding.model
    depth = {node: model.new_int_var(0, len(in_tree), "") for node in in_tree}
    anchors = {node: [model.new_bool_var("")] for node in in_tree}
    model.add_at_most_one(root for (root,) in anchors.values())
    for one, other in links:
        context.check()
        for parent, child in (one, other), (other, one):
            arc = model.new_bool_var("")
            model.add_implication(arc, in_tree[parent])
            model.add(depth[parent] < depth[child]).only_enforce_if(arc)
            anchors[child].append(arc)
    for node, literals in anchors.items():
        model.add_bool_or([~in_tree[node], *literals])
