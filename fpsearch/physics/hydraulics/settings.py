"""Decides how long a network is simulated and which pressure full demand needs, and says so."""

from __future__ import annotations

from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.model.names import listing
from fpsearch.model.water_network import WaterNetwork
from fpsearch.results import Remark, RemarkKind

_HOURS = 24.0
_MOST_HOURS = 500_000
"""EPANET counts seconds in 32 bits on some systems."""
_PRESSURES = {"psi": 20.0, "m": 14.06, "kPa": 137.9}


class Settings(NamedTuple):
    """The time to simulate, and the pressure that full demand needs, in the file's unit."""

    seconds: int
    pressure: float


def settings_of(water: WaterNetwork) -> Settings:
    hours = _HOURS if water.duration is None else water.duration
    if hours > _MOST_HOURS:
        raise InputError(f"--duration must be at most {_MOST_HOURS:,} hours, not {hours:g}")
    options = water.pressure_options
    return Settings(round(hours * 3600), water.pressure or options.required or _PRESSURES[options.unit])


def describe(water: WaterNetwork, settings: Settings) -> list[Remark]:
    """Returns the remarks on what was simulated, and on what the file would have otherwise."""
    options = water.pressure_options
    if water.pressure is not None:
        origin = "from --pressure"
    elif options.required is not None:
        origin = "from the file"
    else:
        origin = "assumed; see --pressure"
    time = f"on average over {settings.seconds / 3600:g} h" if settings.seconds else "at the first instant"
    remarks = [
        Remark(
            f"EPANET finds the demand that is not delivered {time}, with failed links closed from the start. "
            f"Full demand needs {settings.pressure:g} {options.unit} ({origin}), "
            "and nothing is delivered at 0.",
            RemarkKind.MEANING,
        )
    ]
    if (options.minimum, options.exponent) != (0, 0.5):
        remarks.append(
            Remark(
                f"The file's minimum pressure of {options.minimum:g} {options.unit} and pressure exponent of "
                f"{options.exponent:g} are replaced by 0 and 0.5."
            )
        )
    if any(section == "EMITTERS" for _, section, _ in water.lines):
        remarks.append(Remark("Emitters take no water in, and their outflow counts as no demand."))
    if water.do_empty_tanks_supply:
        text = "Empty tanks may go on supplying water, as in EPANET 2.2, so impacts may be far too low."
        remarks.append(Remark(text, RemarkKind.CAUTION))
    elif any(section == "TANKS" for _, section, _ in water.lines):
        text = "An empty tank supplies nothing, even where EPANET 2.2 would let it (see --empty-tanks)."
        remarks.append(Remark(text))
    if water.inflows:
        remarks.append(Remark("A negative demand is an inflow, which gives only what the network can take."))
    endless = [
        f"node:{words[0]}"
        for _, section, words in water.lines
        if section == "TANKS" and not words[5].strip("0.")
    ]
    if endless:
        text = f"A tank of diameter 0 never runs dry in EPANET: {listing(endless, 80)}."
        remarks.append(Remark(text, RemarkKind.CAUTION))
    return remarks
