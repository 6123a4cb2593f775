"""Reads the [OPTIONS] of an EPANET file for a simulation. An option is known by the start of its name."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.errors import InputError
from fpsearch.formats.networks.epanet_demands import flow_unit
from fpsearch.formats.networks.epanet_file import EpanetLine, option, within
from fpsearch.model.names import unknown
from fpsearch.model.water_network import METRIC_FLOWS, PER_CUBIC_FOOT, PressureOptions

_UNUSED = (
    *("HYDR", "MAP", "VERI"),  # These name files.
    *("QUAL", "DIFF", "TOLER", "SEGM"),  # These concern water quality.
    *("DEMA", "PATT", "MINI", "REQ", "PRES", "UNBA", "BACK"),  # The simulator sets these itself.
)
_PRESSURE_UNITS = {"PSI": "psi", "METERS": "m", "KPA": "kPa"}
_LEAST_RANGE = 0.1
"""If a file states no required pressure, EPANET takes the minimum pressure plus this."""


def too_new(line: EpanetLine, what: str) -> InputError:
    return line.refusal(f"{what} needs EPANET 2.3, and physics hydraulic runs EPANET 2.2")


def solver_options(lines: list[EpanetLine]) -> Iterator[EpanetLine]:
    """Yields the options that EPANET is given as they are. It refuses any that it does not know."""
    if (line := option(lines, "UNIT")) is not None and flow_unit(lines) not in PER_CUBIC_FOOT:
        if line.keyword(1) == "CMS":
            raise too_new(line, "the flow unit CMS")
        raise line.refusal(unknown("flow unit", line.words[1], PER_CUBIC_FOOT))
    for line in within(lines, "OPTIONS"):
        if not line.keyword(0).startswith(_UNUSED) and not line.keyword(1).startswith("BACK"):
            yield line


def pressure_options(lines: list[EpanetLine]) -> PressureOptions:
    """Returns the file's unit of pressure and, if it is pressure-driven, its relation to demand."""
    is_metric = flow_unit(lines) in METRIC_FLOWS
    unit = "m" if is_metric else "psi"
    is_driven, required, minimum, exponent = False, None, 0.0, 0.5
    for line in within(lines, "OPTIONS"):
        name = line.keyword(0)
        if name.startswith("PRES") and line.words[1:] and not line.keyword(1).startswith("EXP"):
            unit = _pressure_unit(line, is_metric)
        elif len(line.words) < 3:
            continue
        elif name.startswith("DEMA") and line.keyword(1) == "MODEL":
            if line.keyword(2) not in ("DDA", "PDA"):
                raise line.refusal(unknown("demand model", line.words[2], ("DDA", "PDA")))
            is_driven = line.keyword(2) == "PDA"
        elif name.startswith("PRES"):
            exponent = line.value(2, "the pressure exponent")
        elif name.startswith("MINI"):
            minimum = line.value(2, "the minimum pressure")
        elif name.startswith("REQ"):
            required = line
    if not is_driven:
        return PressureOptions(unit)
    if required is None:
        return PressureOptions(unit, max(minimum, 0) + _LEAST_RANGE, minimum, exponent)
    pressure = required.value(2, "the required pressure")
    if pressure < _LEAST_RANGE:
        raise required.refusal(f"the required pressure must be at least {_LEAST_RANGE}, not {pressure:g}")
    return PressureOptions(unit, pressure, minimum, exponent)


def _pressure_unit(line: EpanetLine, is_metric: bool) -> str:
    """Returns the unit that a line names. EPANET 2.2 would silently replace one of the other system."""
    word = line.keyword(1)
    if word not in (*_PRESSURE_UNITS, "BAR", "FEET"):
        raise line.refusal(unknown("pressure unit", line.words[1], _PRESSURE_UNITS))
    if word not in (("METERS", "KPA") if is_metric else ("PSI",)):
        raise too_new(line, f"the pressure unit {word} with {'metric' if is_metric else 'US'} flows")
    return _PRESSURE_UNITS[word]
