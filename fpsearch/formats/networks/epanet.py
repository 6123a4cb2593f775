"""EPANET input files, through WNTR.

WNTR gets only the sections that say what is joined to what, without patterns and curves. Whole files that
EPANET runs are often refused by it, over options and controls that have no bearing here.
"""

from __future__ import annotations

import re
import tempfile
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.extras import import_extra
from fpsearch.formats.networks import siting
from fpsearch.formats.networks.supply import Network
from fpsearch.formats.reading import PROBABILITY, Place, Reading, refusal
from fpsearch.model import values
from fpsearch.model.names import listing, unknown
from fpsearch.model.validation import Parts


class _Section(NamedTuple):
    prefix: str
    least: int
    """The number of fields that a line needs."""


_READ = {
    "JUNCTIONS": _Section("node", 2),
    "RESERVOIRS": _Section("node", 2),
    "TANKS": _Section("node", 6),
    "PIPES": _Section("link", 6),
    "PUMPS": _Section("link", 4),
    "VALVES": _Section("link", 6),
    "DEMANDS": _Section("node", 2),
}
_SECTIONS = (
    *_READ,
    *(
        "TITLE",
        "EMITTERS",
        "LEAKAGE",
        "CURVES",
        "PATTERNS",
        "ENERGY",
        "STATUS",
        "CONTROLS",
        "RULES",
        "QUALITY",
    ),
    *("REACTIONS", "SOURCES", "MIXING", "OPTIONS", "TIMES", "REPORT", "COORDINATES", "VERTICES", "LABELS"),
    *("BACKDROP", "TAGS", "ROUGHNESS", "END"),
)
_STATUSES = ("OPEN", "CLOSED", "CV")
_VALVES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
_ONE_WAY_VALVES = ("PRV", "PSV")
_LITRES = 1000
"""WNTR converts flows to m³/s. It is told that they are in litres a second, whatever their unit."""


class _Line(NamedTuple):
    number: int
    section: str
    words: list[str]


def read(path: Path, reading: Reading) -> Parts:
    reading.takes("an EPANET file", "no_tank_sources", "sources")
    lines = list(_lines(reading.text(path)))
    places = _places(lines)
    water = _parse(lines)
    sources = _sources(water, reading)
    network = Network()
    for identifier, node in water.nodes():
        name, fields = f"node:{identifier}", {"type": node.node_type.lower(), "cost": max(_demand(node), 0)}
        network.add_node(name, fields, places[name], source=name in sources)
    if inflows := [
        f"node:{n}" for n, node in water.junctions() if _demand(node) < 0 and f"node:{n}" not in sources
    ]:
        message = f"a negative demand makes no source, unless --source names it: {listing(inflows, 80)}"
        reading.warnings.append(places[inflows[0]].says(message))
    checked = {
        line.words[0]
        for line in lines
        if line.section == "VALVES" and line.words[4].upper() in _ONE_WAY_VALVES
    }
    for identifier, link in water.links():
        name, ends = f"link:{identifier}", (f"node:{link.start_node_name}", f"node:{link.end_node_name}")
        one_way = link.link_type == "Pump" or identifier in checked or getattr(link, "check_valve", False)
        network.add_link(name, {"type": link.link_type.lower()}, places[name], ends, one_way=one_way)
    links = {kind: {"probability": PROBABILITY} for kind in ("pipe", "pump", "valve")}
    located = (line.words for line in lines if line.section == "COORDINATES" and line.words[2:])
    positions = {f"node:{words[0]}": point for words in located if (point := siting.position(*words[1:3]))}
    parts = network.parts(reading, {"junction": {}, "reservoir": {}, "tank": {}, **links}, positions)
    units = [
        line.words[1]
        for line in lines
        if line.section == "OPTIONS" and line.words[0].upper() == "UNITS" and line.words[1:]
    ]
    reading.assume_for(parts, "link", links, "probability", f"probability {PROBABILITY}")
    reading.assume_for(
        parts, "junction", ["junction"], "cost", f"cost = base demand in {(units or ['GPM'])[-1]}"
    )
    return parts


def _sources(water: Any, reading: Reading) -> set[str]:
    sources = [*water.reservoir_name_list, *(() if reading.no_tank_sources else water.tank_name_list)]
    known = dict.fromkeys(water.node_name_list)
    for word in reading.sources:
        if (identifier := word if word in known else word.removeprefix("node:")) not in known:
            raise InputError(f"--source: {unknown('node', identifier, known)}")
        sources.append(identifier)
    if not sources:
        what = "no reservoir, and tanks are no sources" if water.num_tanks else "no reservoir and no tank"
        raise InputError(f"the network has no source: it has {what}; name one with --source")
    return {f"node:{identifier}" for identifier in sources}


def _lines(text: str) -> Iterator[_Line]:
    section = None
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := line.partition(";")[0].split()):
            continue
        if heading := re.fullmatch(r"\[(\w+)\]", words[0]):
            name = heading[1].upper()
            known = next((s for s in _SECTIONS if s.rstrip("S") == name.rstrip("S")), None)
            if known is None and section != "TITLE":
                raise refusal(f"not valid in an EPANET file: {unknown('section', name, _SECTIONS)}", number)
            if (section := known or section) == "END":
                return
        elif section is None:
            raise refusal("not an EPANET file: it must begin with a section, such as [TITLE]", number)
        elif section == "TANKS" and len(words) in (2, 3):  # EPANET takes this for a reservoir
            yield _Line(number, "RESERVOIRS", words)
        elif section in _READ or section in ("OPTIONS", "COORDINATES"):
            yield _Line(number, section, words)
        elif words[0].startswith("[") and section != "TITLE":
            raise refusal(f"{line.strip()[:40]!r} is no section heading; write it like [PIPES]", number)
    last = text.rstrip().count("\n") + 1
    raise refusal("the file ends without [END], so it may be cut short; if it is whole, add that line", last)


def _places(lines: list[_Line]) -> dict[str, Place]:
    """WNTR would let the later of two equal ids win, and gives no line for an unknown one."""
    defined: dict[str, _Line] = {}
    for line in (line for line in lines if line.section in _READ):
        prefix, least = _READ[line.section]
        if len(line.words) < least:
            raise refusal(f"a line in [{line.section}] needs at least {least} fields", line.number)
        if (
            line.section != "DEMANDS"
            and (first := defined.setdefault(f"{prefix}:{line.words[0]}", line)) is not line
        ):
            raise refusal(
                f"{prefix} {line.words[0]!r} is defined twice, first on line {first.number}", line.number
            )
    for number, section, words in lines:
        if section == "DEMANDS":
            if words[0].upper() != "MULTIPLY" and f"node:{words[0]}" not in defined:
                raise refusal(f"the demand is at node {words[0]!r}, which the file does not define", number)
        elif section in _READ and _READ[section].prefix == "link":
            for end in words[1:3]:
                if f"node:{end}" not in defined:
                    raise refusal(
                        f"link {words[0]!r} ends at node {end!r}, which the file does not define", number
                    )
    return {name: Place(line.number) for name, line in defined.items()}


def _parse(lines: list[_Line]) -> Any:
    junctions = {line.words[0] for line in lines if line.section == "JUNCTIONS"}
    # As in EPANET, a demand at a tank or reservoir has no effect.
    kept = [
        line
        for line in lines
        if line.section in _READ and (line.section != "DEMANDS" or line.words[0] in junctions)
    ]
    text = "".join(f"[{line.section}]\n{' '.join(_essentials(line))}\n" for line in kept)
    wntr = import_extra("wntr", "epanet")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "network.inp")
        path.write_text(f"{text}[OPTIONS]\nUNITS LPS\n", encoding="utf-8")
        try:
            return wntr.epanet.InpFile().read(str(path))
        except Exception as error:  # WNTR raises all kinds
            cause = error.__cause__ or error
            numbers = [frame.f_locals.get("lnum") for frame, _ in traceback.walk_tb(cause.__traceback__)]
            number = kept[numbers[-1] // 2 - 1].number if (numbers := list(filter(None, numbers))) else None
            message = re.sub(r",? at line \d+.*", "", str(cause), flags=re.DOTALL)
            raise refusal(f"not valid in an EPANET file: {message}", number) from None


def _essentials(line: _Line) -> list[str]:
    """The line without its patterns and curves, and in the one spelling that WNTR knows."""
    number, section, words = line
    if section == "PUMPS":
        return [*words[:3], "POWER", "1"]
    if section == "VALVES":
        if words[4].upper() not in _VALVES:
            raise refusal(unknown("valve type", words[4], _VALVES), number)
        return [*words[:4], "TCV", "0"]  # WNTR has rules for where the other types may stand
    if section == "PIPES":
        status = words[7] if words[7:] else words[6] if words[6:] and words[6].isalpha() else "OPEN"
        if status.upper() not in _STATUSES:
            raise refusal(unknown("pipe status", status, _STATUSES), number)
        return [*words[:6], "0", status]
    essentials = words[: 3 if section == "JUNCTIONS" else _READ[section].least]
    try:
        return [
            words[0],
            *(repr(values.number(word, f"this field of [{section}]")) for word in essentials[1:]),
        ]
    except InputError as error:
        raise refusal(str(error), number) from None


def _demand(node: Any) -> float:
    demands = node.demand_timeseries_list if node.node_type == "Junction" else ()
    flows = [demand.base_value * _LITRES for demand in demands]
    return values.tidy_sum(flows)
