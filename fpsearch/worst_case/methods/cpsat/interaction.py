"""Restricts a CP-SAT model to interacting scenarios.

Every fired breaker descends from the primary failures or from what was down beforehand. So all fired
breakers are connected as soon as those are, and a tree over fired rules and their members can witness it.
"""

from __future__ import annotations

from ortools.sat.python.cp_model import IntVar

from fpsearch.propagation.kernel import FAULTY
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.cpsat.encoding import Encoding
from fpsearch.worst_case.problem import WiredProblem


def require_interaction(encoding: Encoding, problem: WiredProblem, context: RunContext) -> None:
    """Nodes are functions, then breakers: one for a k-of-n rule with k above 1, else one for each member."""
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
        for literal, group in zip(
            literals, [[m] for m in members] if threshold == 1 else [members], strict=True
        ):
            node = len(wiring.cost) + len(fired)
            fired.append(literal)
            links += [(node, function) for function in {*group, int(wiring.target[rule])}]
            for member in group:
                holding.setdefault(member, []).append(node)
        if base.missing[rule] <= 0:
            for member in members:
                if base.status[member] == FAULTY:
                    holding[member].append(-1)

    present = {len(wiring.cost) + position: literal for position, literal in enumerate(fired)}
    in_tree = {node: model.new_bool_var("") for node in (*holding, *present)}
    for node, literal in present.items():
        model.add_implication(in_tree[node], literal)
    for function, nodes in holding.items():
        model.add_implication(in_tree[function], faulty[function])
        if -1 in nodes:
            model.add_bool_or([in_tree[function]])
        else:
            model.add_bool_or([~in_tree[function], *(in_tree[node] for node in nodes)])
    for function, primary in encoding.primary.items():
        model.add_bool_or([~primary, *([in_tree[function]] if function in in_tree else [])])
    _require_tree(
        encoding, in_tree, [(node, function) for node, function in links if function in in_tree], context
    )


def _require_tree(
    encoding: Encoding, in_tree: dict[int, IntVar], links: list[tuple[int, int]], context: RunContext
) -> None:
    """Every node of the tree but one has a neighbour in it that is nearer to the root."""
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
