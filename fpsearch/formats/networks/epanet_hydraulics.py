"""Keeps what the EPANET library needs of an input file.

Nothing here makes a file fail to load. What stands in the way of a simulation becomes the network's refusal.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks import epanet_demands, epanet_links
from fpsearch.formats.networks.epanet_file import EpanetLine, Patterns, enabled_rules, option, within
from fpsearch.model.names import unknown
from fpsearch.model.water_network import METRIC_FLOWS, PER_CUBIC_FOOT, Demand, PressureOptions, WaterNetwork

_NODES = ("JUNCTIONS", "RESERVOIRS", "TANKS")
_LINKS = ("PIPES", "PUMPS", "VALVES")
_LEAST_PRESSURE = 0.1
"""The required pressure exceeds the minimum pressure by at least this, and by default by just this."""
_MOST_PERIODS = 10_000
"""Patterns that take longer to repeat together are not followed to see whether their sum turns negative."""
_UNUSED = (
    *("HYDR", "MAP", "VERI"),  # These name files.
    *("QUAL", "DIFF", "TOLER", "SEGM"),  # These concern water quality.
    *("DEMA", "PATT", "MINI", "REQ", "PRES", "UNBA", "BACK"),  # The simulator sets these itself.
)
_PRESSURE_UNITS = {"PSI": "psi", "METERS": "m", "KPA": "kPa"}


def water_network(
    lines: list[EpanetLine], demands: Mapping[str, float], context: LoadContext
) -> WaterNetwork:
    """Returns the hydraulic data of a file. `demands` has the demand that the reader gave each junction."""
    inflows = frozenset(node for node, demand in demands.items() if demand < 0)
    water = WaterNetwork(epanet_demands.flow_unit(lines), inflows, context.duration, context.pressure, None)
    water = water._replace(do_empty_tanks_supply=context.empty_tanks == "supply")
    try:
        _require_fit_options(context)
        water = _with_data(water, [line for line in lines if line.section not in ("COORDINATES", "VERTICES")])
        _require_real_sources(context, set(demands) - water.inflows)
    except InputError as error:
        problem = error.diagnostics[0]
        place = "" if problem.line is None else f"{context.paths[-1].name}:{problem.line}: "
        return water._replace(refusal=place + problem.message)
    return water


def _require_fit_options(context: LoadContext) -> None:
    """Refuses the options that describe another network than the one which EPANET would simulate."""
    if context.no_tank_sources:
        raise InputError("physics hydraulic follows the level of each tank, so it takes no --no-tank-sources")
    if context.closed_links == "available":
        raise InputError(
            "physics hydraulic opens links only as the file's controls do, so it takes no "
            "--closed-links available"
        )
    if context.demand == "base":
        raise InputError("physics hydraulic follows the demand patterns, so it takes no --demand base")
    if context.pressure is not None and context.pressure < _LEAST_PRESSURE:
        raise InputError(f"--pressure must be at least {_LEAST_PRESSURE}, not {context.pressure:g}")


def _require_real_sources(context: LoadContext, without_inflow: set[str]) -> None:
    for word in context.sources:
        if word in without_inflow or word.removeprefix("node:") in without_inflow:
            raise InputError(
                f"--source: junction {word!r} has no negative demand, so it gives no water under physics "
                "hydraulic; make it a reservoir in the file"
            )


def _with_data(water: WaterNetwork, lines: list[EpanetLine]) -> WaterNetwork:
    """Adds the lines, demands and patterns that a simulation needs."""
    _require_version_2_2(lines)
    _require_clock_times(lines)
    links = {line.words[0]: line for line in within(lines, *_LINKS)}
    kept = [
        *within(lines, *_NODES, "CURVES", "EMITTERS", "TIMES"),
        *links.values(),
        *_statuses(lines, links),
        *_controls(lines, links),
        *_rules(lines, links),
        *_solver_options(lines),
    ]
    demands = epanet_demands.demands_in_time(lines)
    used = [one.pattern for own in demands.values() for one in own]
    used += [word for line in within(lines, "RESERVOIRS", "PUMPS") for word in line.words[2:]]
    defined = Patterns(lines)
    patterns = {
        name: tuple(defined.factors(name))
        for name in dict.fromkeys(used)
        if name is not None and name in defined
    }
    signed = {name for name, factors in patterns.items() if min(factors) < 0}
    inflows = {
        junction
        for junction, own in demands.items()
        if any(base < 0 or pattern in signed for base, pattern in own) and _turns_negative(own, patterns)
    }
    return water._replace(
        inflows=water.inflows | inflows,
        lines=tuple(kept),
        demands=tuple(demands.items()),
        patterns=tuple(patterns.items()),
        pressure_options=_pressure_options(lines),
    )


def _turns_negative(demands: Sequence[Demand], patterns: Mapping[str, Sequence[float]]) -> bool:
    """Says whether the sum of a junction's demands may be negative in some period."""
    series = [
        [base] if pattern is None else [base * factor for factor in patterns[pattern]]
        for base, pattern in demands
    ]
    periods = math.lcm(*map(len, series))
    if periods > _MOST_PERIODS:
        return sum(map(min, series)) < 0
    return any(sum(one[period % len(one)] for one in series) < 0 for period in range(periods))


def _require_version_2_2(lines: list[EpanetLine]) -> None:
    """Refuses the elements that only EPANET 2.3 can simulate."""
    for line in within(lines, "LEAKAGE"):
        if any(line.value(position, "the leak") for position in range(1, len(line.words))):
            raise _too_new(line, "[LEAKAGE]")
    for line in within(lines, "VALVES"):
        if line.keyword(4) == "PCV":
            raise _too_new(line, "a valve of type PCV")


def _require_clock_times(lines: list[EpanetLine]) -> None:
    """Refuses a time with more than hours, minutes and seconds, at which EPANET would abort the process."""
    for line in within(lines, "TIMES", "CONTROLS", "RULES"):
        for position, word in enumerate(line.words[1:], 1):
            is_time = line.section == "TIMES" or any("TIME" in line.keyword(at) for at in range(position))
            if is_time and word.count(":") > 2:
                raise line.refusal(f"a time has at most hours, minutes and seconds, unlike {word[:40]!r}")


def _statuses(lines: list[EpanetLine], links: Mapping[str, EpanetLine]) -> Iterator[EpanetLine]:
    """Yields a line for each link that a line of [STATUS] names, by itself or in a range."""
    kinds: dict[str, str] = {}
    for line in within(lines, "STATUS"):
        if len(line.words) == 2:
            yield line
            continue
        kinds = kinds or {link: epanet_links.kind_of_link(one) for link, one in links.items()}
        for link in epanet_links.links_of_status(line, kinds):
            if kinds[link] != "GPV" or line.words[-1].isalpha():
                yield line._replace(words=[link, line.words[-1]])


def _controls(lines: list[EpanetLine], links: Mapping[str, EpanetLine]) -> Iterator[EpanetLine]:
    """Yields the controls that are not disabled."""
    for line in within(lines, "CONTROLS"):
        if line.words[-1].upper() == "DISABLED":
            continue
        if len(line.words) < 6 or line.words[1] not in links:
            raise _skipped(line, "control")
        yield line


def _rules(lines: list[EpanetLine], links: Mapping[str, EpanetLine]) -> Iterator[EpanetLine]:
    """Yields the lines of the rules that are not disabled."""
    for rule in enabled_rules(lines):
        if rule[0].keyword(0) != "RULE":
            raise rule[0].refusal("a rule must begin with RULE and its name")
        is_past_condition = False
        for line in rule:
            if line.keyword(0) not in ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIORITY", "ENABLED"):
                raise line.refusal(f"a line of a rule cannot begin with {line.words[0][:40]!r}")
            is_past_condition = is_past_condition or line.keyword(0) == "THEN"
            is_action = is_past_condition and line.keyword(0) in ("THEN", "ELSE", "AND")
            if is_action and (len(line.words) != 6 or line.words[2] not in links):
                raise _skipped(line, "action")
            if line.keyword(0) != "ENABLED":
                yield line
        if not is_past_condition:
            raise rule[0].refusal("this rule has no THEN")


def _skipped(line: EpanetLine, noun: str) -> InputError:
    """Returns the refusal of a line that the reader skips with a warning, and that EPANET does not take."""
    return line.refusal(
        f"physics hydraulic cannot skip this {noun}, which is malformed or names no link of the file; "
        "mend or remove it"
    )


def _too_new(line: EpanetLine, what: str) -> InputError:
    return line.refusal(f"{what} needs EPANET 2.3, and physics hydraulic runs EPANET 2.2")


def _solver_options(lines: list[EpanetLine]) -> Iterator[EpanetLine]:
    """Yields the options that EPANET is given as they are. It refuses any that it does not know."""
    if (line := option(lines, "UNIT")) is not None and epanet_demands.flow_unit(lines) not in PER_CUBIC_FOOT:
        if line.keyword(1) == "CMS":
            raise _too_new(line, "the flow unit CMS")
        raise line.refusal(unknown("flow unit", line.words[1], PER_CUBIC_FOOT))
    for line in within(lines, "OPTIONS"):
        if not line.keyword(0).startswith(_UNUSED) and not line.keyword(1).startswith("BACK"):
            yield line


def _pressure_options(lines: list[EpanetLine]) -> PressureOptions:
    """Returns the file's unit of pressure and, if it is pressure-driven, its relation to demand."""
    is_metric = epanet_demands.flow_unit(lines) in METRIC_FLOWS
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
        return PressureOptions(unit, max(minimum, 0) + _LEAST_PRESSURE, minimum, exponent)
    pressure = required.value(2, "the required pressure")
    if pressure < _LEAST_PRESSURE:
        raise required.refusal(f"the required pressure must be at least {_LEAST_PRESSURE}, not {pressure:g}")
    return PressureOptions(unit, pressure, minimum, exponent)


def _pressure_unit(line: EpanetLine, is_metric: bool) -> str:
    """Returns the unit that a line names. EPANET 2.2 would silently replace one of the other system."""
    word = line.keyword(1)
    if word not in (*_PRESSURE_UNITS, "BAR", "FEET"):
        raise line.refusal(unknown("pressure unit", line.words[1], _PRESSURE_UNITS))
    if word not in (("METERS", "KPA") if is_metric else ("PSI",)):
        raise _too_new(line, f"the pressure unit {word} with {'metric' if is_metric else 'US'} flows")
    return _PRESSURE_UNITS[word]
