"""What an EPANET file holds beyond its function model, for `hydraulic` to simulate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

METRIC_FLOWS = {"LPS": 28.317, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6}
PER_CUBIC_FOOT = {"CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837, **METRIC_FLOWS}
"""One cubic foot per second in each of EPANET's units of flow, rounded as EPANET rounds it."""

Line = tuple[int, str, Sequence[str]]
"""A line of the file has its number, its section and its fields."""


class Demand(NamedTuple):
    """One of the demands that add up at a junction. The file's demand multiplier is part of `base`."""

    base: float
    pattern: str | None
    """The id of the pattern that scales the demand. A constant demand has None."""


class PressureOptions(NamedTuple):
    """What a file says about pressure, and about the demand that it delivers."""

    unit: str = "psi"
    """This is psi, m or kPa."""
    required: float | None = None
    """The pressure that full demand needs, if the file is pressure-driven."""
    minimum: float = 0.0
    exponent: float = 0.5


class WaterNetwork(NamedTuple):
    """The hydraulic data of an EPANET file, with the user's options for the simulation."""

    unit: str
    """The file's unit of flow, such as GPM."""
    inflows: frozenset[str]
    """The ids of the junctions that give water at some time, by a negative demand."""
    duration: float | None
    """The hours to simulate, if the user gave them."""
    pressure: float | None
    """The pressure that full demand needs, in the file's unit, if the user gave it."""
    refusal: str | None
    """Why this network cannot be simulated as it was loaded, if there is a reason."""
    do_empty_tanks_supply: bool = False
    """Whether the user wants tanks as EPANET 2.2 has them, although an empty one may then give water."""
    lines: tuple[Line, ...] = ()
    """The lines that bear on hydraulics, other than demands and patterns. No status names a range."""
    demands: tuple[tuple[str, tuple[Demand, ...]], ...] = ()
    """The id and the demands of each junction that has any other than 0."""
    patterns: tuple[tuple[str, tuple[float, ...]], ...] = ()
    """The id and the factors of each pattern that is in use."""
    pressure_options: PressureOptions = PressureOptions()
