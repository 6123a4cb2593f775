"""The table that says which evaluator each kind of model gets. `evaluator_for.register` adds a kind."""

from __future__ import annotations

import functools

from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import probabilities, require_model
from fpsearch.model.gts import GTS
from fpsearch.model.physics import is_simulated
from fpsearch.model.tree_to_functions import wired_if_possible
from fpsearch.worst_case.evaluators.cascade import CascadeEvaluator
from fpsearch.worst_case.evaluators.evaluator import Evaluator, elements_of
from fpsearch.worst_case.options import SearchOptions


@functools.singledispatch
def evaluator_for(model: object, options: SearchOptions) -> Evaluator:
    """Returns the evaluator for a model and a question. Without an entry, it must be a function model."""
    functions = require_model(model)
    elements = elements_of(functions, probabilities(functions, options.mission_time))
    if functions.physics == "connectivity":
        return CascadeEvaluator(elements, options, functions)
    if is_simulated(functions.physics):
        from fpsearch.worst_case.evaluators.simulated import SimulatedEvaluator

        return SimulatedEvaluator(elements, options, functions)
    from fpsearch.worst_case.evaluators.flow import CapacityEvaluator, DcEvaluator

    return (DcEvaluator if functions.physics == "dc" else CapacityEvaluator)(elements, options, functions)


@evaluator_for.register
def _of_fault_tree(tree: FaultTree, options: SearchOptions) -> Evaluator:
    """Returns the cascade evaluator for a coherent fault tree, and otherwise the circuit evaluator.

    Each gate costs 1, unless the user gives costs.
    """
    functions, is_wired = wired_if_possible(tree, options.mission_time, 0 if options.new_costs else 1)
    elements = elements_of(functions, probabilities(functions, options.mission_time, quietly=True))
    if is_wired:
        return CascadeEvaluator(elements, options, functions)
    from fpsearch.worst_case.evaluators.circuit import CircuitEvaluator

    return CircuitEvaluator(tree, elements, options, functions)


@evaluator_for.register
def _of_gts(model: GTS, options: SearchOptions) -> Evaluator:
    from fpsearch.worst_case.evaluators.gts import GtsEvaluator

    return GtsEvaluator(model, options)
