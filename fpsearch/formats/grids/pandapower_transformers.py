"""Has pandapower work out the reactances of its transformers, since it has many kinds of tap changer."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Mapping
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.grids.grid import BASE_MVA

_TABLES = ("bus", "trafo", "trafo3w", "trafo_characteristic_table", "characteristic")
_REACTANCE, _TAP = 3, 8
"""The columns of a branch in the converter's result, which are as in MATPOWER."""


def reactances(net: Mapping[str, Any]) -> tuple[list[float], list[tuple[float, ...]]]:
    """Returns the reactance of one circuit of each `trafo`, and the three reactances of each `trafo3w`.

    Each is in per unit, times the tap ratio.
    """
    pairs, triples = len(net["trafo"]), len(net["trafo3w"])
    if not pairs + triples:
        return [], []
    try:
        with warnings.catch_warnings(action="ignore"):
            branches = _converted(net)
    except (ArithmeticError, LookupError, TypeError, ValueError, UserWarning) as error:
        raise InputError(f"pandapower cannot convert the transformers of this network: {error}") from None
    found = (branches[:, _REACTANCE] * branches[:, _TAP]).real.tolist()
    # After the transformers with two windings come all first windings, all second ones, and all third ones.
    return found[:pairs], [tuple(found[pairs + row :: triples]) for row in range(triples)]


def _converted(net: Mapping[str, Any]) -> Any:
    """Returns the converter's branches for a copy that has only the transformers, all in service.

    The converter would change the network that it is given, and drop whatever no slack bus reaches.
    """
    pandapower = importlib.import_module("pandapower")
    converter = importlib.import_module("pandapower.converter.pypower.to_ppc")
    copy = pandapower.create_empty_network(sn_mva=BASE_MVA)
    for table in _TABLES:
        if table in net:
            copy[table] = net[table].copy()
    copy.bus["in_service"] = copy.trafo["in_service"] = copy.trafo3w["in_service"] = True
    copy.trafo["parallel"] = 1
    pandapower.create_ext_grid(copy, [*copy.trafo["hv_bus"], *copy.trafo3w["hv_bus"]][0])
    return converter.to_ppc(copy, trafo_model="pi", check_connectivity=False, init="flat", mode="pf")[
        "branch"
    ]
