"""Keeps what the EPANET library needs of an input file."""

from __future__ import annotations

from collections.abc import Mapping

from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks import epanet_demands
from fpsearch.formats.networks.epanet_file import EpanetLine
from fpsearch.model.water_network import WaterNetwork


def water_network(
    lines: list[EpanetLine], demands: Mapping[str, float], context: LoadContext
) -> WaterNetwork:
    """Returns the hydraulic data of a file. `demands` has the demand that the reader gave each junction."""
    inflows = frozenset(node for node, demand in demands.items() if demand < 0)
    return WaterNetwork(epanet_demands.flow_unit(lines), inflows, context.duration, context.pressure, None)
