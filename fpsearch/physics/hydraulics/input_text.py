"""Writes the input file that EPANET is given in place of the user's.

Besides the user's network, it has the parts that keep EPANET from results which no real network shows. The
names of these parts are an alias with a suffix.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from fpsearch.physics.hydraulics.layout import InputRow, NetworkLayout, pump_fields

_SECTIONS = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS", "STATUS"),
    *("PATTERNS", "CURVES", "CONTROLS", "RULES", "TIMES", "OPTIONS", "REPORT"),
)
_PRESSURE_UNITS = {"psi": "PSI", "m": "METERS", "kPa": "KPA"}
_FACTORS_PER_ROW = 6
STUB_LENGTH = 0.1
_CURVE_RATIO, _CURVE_POINTS = 1.04, 220
"""The flows of a power curve grow by this ratio, which keeps its heads within 0.04% of the true ones."""

Sections = dict[str, list[InputRow]]


class Variant(NamedTuple):
    """The changes to a network that need another input file."""

    released: frozenset[str] = frozenset()
    """These links have no check valve and no speed pattern, and no control or rule opens them."""
    drained: frozenset[str] = frozenset()
    """These junctions are dry, and show a pressure of 0 to the controls and rules that read them."""
    guarded: frozenset[str] = frozenset()
    """These pumps of constant power get a greatest head, these inflows a relief, these emitters a check."""


def input_text(
    layout: NetworkLayout, variant: Variant, pressure: float, *, with_numbers: bool = False
) -> str:
    """Returns the text of the file. `with_numbers` puts the number of the user's line in each comment."""
    sections: Sections = defaultdict(list, {name: list(rows) for name, rows in layout.rows.items()})
    _add_demands(sections, layout, pressure)
    _release(sections, layout, variant.released)
    _add_stubs(sections, layout)
    _anchor_islands(sections, layout)
    _guard(sections, layout, variant.guarded)
    sections["EMITTERS"] += [
        InputRow([junction, repr(layout.cubic_foot)]) for junction in sorted(variant.drained)
    ]
    lines = []
    for name in _SECTIONS:
        lines.append(f"[{name}]")
        if with_numbers:
            lines += [f"{' '.join(words)} ;{number}" for words, number in sections[name]]
        else:
            lines += [" ".join(words) for words, _ in sections[name]]
    return "\n".join([*lines, "[END]", ""])


def tank_pipes(layout: NetworkLayout, tank: str) -> dict[str, tuple[float, int]]:
    """Returns the length of each pipe at a tank in the text, and the sign of a flow that leaves the tank."""
    lengths = {words[0]: words[3] for words, _ in layout.rows["PIPES"] if tank in words[1:3]}
    pipes = {}
    for link in layout.links_at[tank]:
        if _needs_stub(layout, link):
            pipes[link + tank] = STUB_LENGTH, 1
        elif link in lengths:
            pipes[link] = float(lengths[link]), 1 if layout.ends[link][0] == tank else -1
    return pipes


def _add_demands(sections: Sections, layout: NetworkLayout, pressure: float) -> None:
    """Adds the demands, their patterns, and the options of a pressure-driven analysis without a report."""
    for junction, demands in layout.demands.items():
        sections["DEMANDS"] += [InputRow([junction, repr(base), pattern]) for base, pattern in demands]
    for pattern, factors in layout.patterns.items():
        for start in range(0, len(factors), _FACTORS_PER_ROW):
            sections["PATTERNS"].append(
                InputRow([pattern, *map(repr, factors[start : start + _FACTORS_PER_ROW])])
            )
    unit = _PRESSURE_UNITS[layout.water.pressure_options.unit]
    options = f"PRESSURE {unit}", "DEMAND MODEL PDA", f"REQUIRED PRESSURE {pressure!r}", "UNBALANCED CONTINUE"
    sections["OPTIONS"] += [InputRow([option]) for option in (*options, "PRESSURE EXPONENT 0.5")]
    sections["REPORT"] += [InputRow([option]) for option in ("STATUS NO", "SUMMARY NO", "MESSAGES NO")]


def _release(sections: Sections, layout: NetworkLayout, links: frozenset[str]) -> None:
    """Takes away all that could open these links once they are closed."""
    sections["CONTROLS"] = [row for row in sections["CONTROLS"] if row.words[1] not in links]
    for position, (row, is_action) in enumerate(layout.clauses()):
        if is_action and row.words[2] in links:
            sections["RULES"][position] = row._replace(words=[*row.words[:3], "STATUS", "IS", "CLOSED"])
    for position, (words, number) in enumerate(sections["PIPES"]):
        if words[0] in links:
            sections["PIPES"][position] = InputRow(words[:6], number)
    for position, (words, number) in enumerate(sections["PUMPS"]):
        if words[0] in links and "PATT" in (fields := pump_fields(words)):
            sections["PUMPS"][position] = InputRow(_pump(words, fields, without="PATT"), number)


def _pump(words: list[str], fields: dict[str, str], without: str) -> list[str]:
    """Returns the row of a pump with these fields but one."""
    keywords = {"POWE": "POWER", "SPEE": "SPEED", "PATT": "PATTERN"}
    pairs = [(keywords.get(key, key), value) for key, value in fields.items() if key != without]
    return [*words[:3], *(word for pair in pairs for word in pair)]


def _connector(layout: NetworkLayout, name: str, start: str, end: str, status: str) -> InputRow:
    """Returns the row of a pipe that is so short and wide that it loses next to no head."""
    formulas = [words[-1].upper() for words, _ in layout.rows["OPTIONS"] if words[0][:5].upper() == "HEADL"]
    roughness = {"D-W": "0.01", "C-M": "0.01"}.get(formulas[-1][:3] if formulas else "", "140")
    diameter = "1000" if layout.is_metric else "40"
    return InputRow([name, start, end, repr(STUB_LENGTH), diameter, roughness, "0", status])


def _needs_stub(layout: NetworkLayout, link: str) -> bool:
    """Says whether a link at a tank is a valve, or leads straight to another tank or a reservoir."""
    is_valve = any(words[0] == link for words, _ in layout.rows["VALVES"])
    return is_valve or not any(end in layout.elevations for end in layout.ends[link])


def _add_stubs(sections: Sections, layout: NetworkLayout) -> None:
    """Puts a pipe and a junction between a tank and each link that would not stop when it is empty or full.

    EPANET looks only at one end of a link for a tank, and an open valve loses too little head to be stopped.
    """
    links = {link for tank in layout.tanks for link in layout.links_at[tank] if _needs_stub(layout, link)}
    for section in ("PIPES", "PUMPS", "VALVES") if links else ():
        for position, (words, number) in enumerate(list(sections[section])):
            if words[0] not in links or words[1] == words[2]:
                continue
            if section == "VALVES" and words[4].upper() in ("PRV", "PSV", "FCV"):
                continue  # EPANET refuses these at a tank, and the user is told so.
            moved = list(words)
            for at in 1, 2:
                if (tank := words[at]) in layout.tanks:
                    moved[at] = stub = words[0] + tank
                    sections["JUNCTIONS"].append(InputRow([stub, layout.tanks[tank][1]]))
                    sections["PIPES"].append(_connector(layout, stub, tank, stub, "OPEN"))
            sections[section][position] = InputRow(moved, number)


def _anchor_islands(sections: Sections, layout: NetworkLayout) -> None:
    """Ties each part without a tank or a reservoir to one, by a closed pipe. Else its heads are undefined."""
    for junction in layout.islands:
        anchor = f"{junction}anchor"
        sections["RESERVOIRS"].append(InputRow([anchor, repr(layout.elevations[junction])]))
        sections["PIPES"].append(_connector(layout, anchor, anchor, junction, "CLOSED"))


def _guard(sections: Sections, layout: NetworkLayout, guarded: frozenset[str]) -> None:
    """Keeps these pumps and inflows from forcing water through closed links, and emitters from sucking."""
    for position, (words, number) in enumerate(sections["PUMPS"]):
        if words[0] in guarded:
            curve = f"{words[0]}curve"
            fields = pump_fields(words) | {"HEAD": curve}
            sections["PUMPS"][position] = InputRow(_pump(words, fields, without="POWE"), number)
            points = _power_curve(layout, words[0])
            sections["CURVES"] += [InputRow([curve, repr(flow), repr(head)]) for flow, head in points]
    for junction in layout.inflows:
        if f"{junction}relief" in guarded:
            relief = f"{junction}relief"
            sections["RESERVOIRS"].append(InputRow([relief, repr(layout.ceiling)]))
            sections["PIPES"].append(_connector(layout, relief, junction, relief, "CV"))
    for junction, coefficient in layout.emitters.items():
        if f"{junction}outlet" in guarded:
            outlet = f"{junction}outlet"
            sections["JUNCTIONS"].append(InputRow([outlet, repr(layout.elevations[junction])]))
            sections["PIPES"].append(_connector(layout, outlet, junction, outlet, "CV"))
            sections["EMITTERS"] += [InputRow([junction, "0"]), InputRow([outlet, coefficient])]


def _power_curve(layout: NetworkLayout, pump: str) -> list[tuple[float, float]]:
    """Returns the flows and heads of a pump of constant power, up to the greatest lift."""
    product = layout.flow_times_head(pump)
    heads = [layout.greatest_lift / _CURVE_RATIO**point for point in range(1, _CURVE_POINTS)]
    return [(0.0, layout.greatest_lift), *((product / head, head) for head in heads)]
