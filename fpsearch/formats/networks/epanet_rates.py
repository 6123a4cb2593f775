"""Gives each pipe of an EPANET file a failure rate, from its length and `--break-rate`."""

from __future__ import annotations

from collections.abc import Mapping

from fpsearch.errors import InputError
from fpsearch.formats.break_rate import METRES_PER_FOOT
from fpsearch.formats.load_context import FROM_BREAK_RATE, LoadContext
from fpsearch.formats.networks import epanet_demands
from fpsearch.formats.networks.epanet_file import EpanetLine, option
from fpsearch.formats.places import Place, refusal
from fpsearch.model.laws import HOURS_PER_YEAR
from fpsearch.model.names import unknown

_LENGTH_UNITS = {
    **dict.fromkeys(("CFS", "GPM", "MGD", "IMGD", "AFD"), ("feet", METRES_PER_FOOT)),
    **dict.fromkeys(("LPS", "LPM", "MLD", "CMH", "CMD", "CMS"), ("metres", 1.0)),
}
"""The unit of flow decides the unit of length, which is given here by its name and in metres."""


def rates(lines: list[EpanetLine], links: Mapping[str, EpanetLine], context: LoadContext) -> dict[str, float]:
    """Returns the rate of each pipe by its id: per year, or per hour in a study. It needs `--break-rate`."""
    rate = context.break_rate
    if rate is None:
        return {}
    unit, metres = _length_unit(lines)
    lengths = {link: line.value(3, "the length") for link, line in links.items() if line.section == "PIPES"}
    problems = [
        Place(links[pipe].number).says(
            f"--break-rate needs a length above 0, and pipe {pipe!r} has {length:g}"
        )
        for pipe, length in lengths.items()
        if length <= 0
    ]
    if problems:
        raise InputError(*problems)
    names = [f"link:{pipe}" for pipe in lengths]
    context.assume(f"{rate} (the file's lengths are in {unit})", "rate", names, "pipe")
    yearly = {pipe: rate.per_year(length * metres) for pipe, length in lengths.items()}
    if context.in_hours:
        context.assume(f"a year of --break-rate has {HOURS_PER_YEAR:,} hours")
        return {pipe: breaks / HOURS_PER_YEAR for pipe, breaks in yearly.items()}
    context.note_unit("rate", "per year", Place(), origin=FROM_BREAK_RATE)
    return yearly


def _length_unit(lines: list[EpanetLine]) -> tuple[str, float]:
    """Returns the name of the file's unit of length, and how many metres it has."""
    flow_unit = epanet_demands.flow_unit(lines)
    if flow_unit not in _LENGTH_UNITS:
        line = option(lines, "UNIT")
        problem = unknown("unit of flow", flow_unit, _LENGTH_UNITS)
        raise refusal(f"--break-rate cannot tell feet from metres: {problem}", line.number if line else None)
    return _LENGTH_UNITS[flow_unit]
