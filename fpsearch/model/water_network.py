"""What an EPANET file holds beyond its function model, for `hydraulic` to simulate."""

from __future__ import annotations

from typing import NamedTuple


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
