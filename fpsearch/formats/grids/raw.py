"""Reads a PSS/E case in RAW or RAWX.

pypowsybl converts the case, but it silently drops some of it: all ratings but the first, switching devices,
the mark of an isolated bus, and each branch with a negative, unknown or repeated number. So the records are
first checked, and rewritten in a form that it keeps.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from fpsearch.formats.grids import powsybl, powsybl_network
from fpsearch.formats.grids.grid import rating
from fpsearch.formats.grids.raw_records import Raw, Rawx, Record
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import refusal
from fpsearch.model.names import count
from fpsearch.model.validation import Parts

Sections = Mapping[str, Sequence[Record]]

_KIND = "a PSS/E case"
_ISOLATED = 4
"""The type of a bus that is out of service, with all that is joined to it."""
_EQUIPMENT = {
    "load": ("load", ("ibus",), "loadid"),
    "generator": ("generator", ("ibus",), "machid"),
    "acline": ("branch", ("ibus", "jbus"), "ckt"),
    "sysswd": ("branch", ("ibus", "jbus"), "ckt"),
    "transformer": ("transformer", ("ibus", "jbus", "kbus"), "ckt"),
    "twotermdc": ("DC line", ("ipr", "ipi"), "name"),
    "vscdc": ("DC line", ("ibus1", "ibus2"), "name"),
}
"""The noun for the records of a section, the fields with their buses, and the field with their id."""
_NOT_READ = {"ntermdc": "multi-terminal DC lines", "gne": "GNE devices", "indmach": "induction machines"}


def read(path: Path, context: LoadContext) -> Parts:
    context.accept_only(_KIND, "closed_links", "rating")
    case = (Rawx if path.suffix.lower() == ".rawx" else Raw)(context.text(path))
    sections = case.sections
    _check_buses(sections)
    _turn_switches_into_branches(case)
    if context.rating in ("b", "c"):
        _put_rating_first(sections, context.rating, context)
    corrections = powsybl_network.Corrections(
        isolated_buses={
            f"B{bus.number('ibus'):.0f}" for bus in sections["bus"] if bus.number("ide") == _ISOLATED
        },
        dc_ratings=_dc_ratings(sections),
    )
    _warn_of_what_is_not_read(sections, context)
    with powsybl.parsed(str(case), case.ending, _KIND) as network:
        return powsybl_network.grid_of(network, context, corrections).parts()


def _check_buses(sections: Sections) -> None:
    """Refuses what is defined twice or stands at an unknown bus, and drops the sign of a metered end."""
    defined: dict[str, Record] = {}

    def define(name: str, record: Record) -> None:
        if (first := defined.setdefault(name, record)) is not record:
            place = f", first on line {first.line}" if first.line else ""
            raise refusal(f"{name} is defined twice{place}", record.line)

    for bus in sections["bus"]:
        define(f"bus {bus.number('ibus'):.0f}", bus)
    for section, (noun, fields, own_id) in _EQUIPMENT.items():
        for record in sections.get(section, ()):
            numbers = {field: abs(int(record.number(field))) for field in fields}
            if not numbers.get("kbus"):
                numbers.pop("kbus", None)
            name = f"{noun} {'-'.join(map(str, numbers.values()))} {record.text(own_id) or '1'!r}"
            define(name, record)
            for field, number in numbers.items():
                if f"bus {number}" not in defined:
                    raise refusal(f"{name} is at bus {number}, which the case does not define", record.line)
                record.set(field, number)


def _turn_switches_into_branches(case: Raw | Rawx) -> None:
    """Makes a branch of each system switching device, which is how versions before 34 hold one."""
    switches = case.sections.get("sysswd", [])
    for switch in switches:
        branch = case.add("acline")
        for field in "ibus", "jbus", "ckt", "xpu", "name", "rate1", "rate2", "rate3":
            branch.set(field, switch.get(field))
        branch.set("rpu", 0)
        branch.set("stat", int(switch.number("stat", 1) != 0))
    switches.clear()


def _put_rating_first(sections: Sections, choice: str, context: LoadContext) -> None:
    """Writes rating b or c over rating a. A rating of 0 gives way to the next lower one, as for MATPOWER."""
    ratings = ("rate2", "rate1") if choice == "b" else ("rate3", "rate2", "rate1")
    lacking = 0
    for section, windings in ("acline", [""]), ("transformer", ["wdg1", "wdg2", "wdg3"]):
        for record in sections.get(section, ()):
            is_lacking = False
            for winding in windings:
                if given := [field for field in ratings if record.number(winding + field) > 0]:
                    record.set(f"{winding}rate1", record.get(winding + given[0]))
                    is_lacking |= given[0] != ratings[0]
            lacking += is_lacking
    if lacking:
        context.assume(f"the next lower rating for {count(lacking, 'branch')} without a rating {choice}")
    context.rating = None  # The chosen rating is now the permanent one.


def _dc_ratings(sections: Sections) -> dict[str, float]:
    """Returns the rating of each VSC line, from its converters. The format rates no other DC line."""
    ratings = {}
    for line in sections.get("vscdc", ()):
        least = min(rating(line.number("smax1")), rating(line.number("smax2")))
        if least < math.inf:
            ratings[f"VscDcTransmissionLine-{line.text('name')}"] = least
    return ratings


def _warn_of_what_is_not_read(sections: Sections, context: LoadContext) -> None:
    left_out = {what: sections.get(section, ()) for section, what in _NOT_READ.items()}
    left_out["series FACTS devices"] = [
        device for device in sections.get("facts", ()) if device.number("jbus") and device.number("mode", 1)
    ]
    left_out["distributed generation within loads"] = [
        load for load in sections.get("load", ()) if load.number("dgenp") and load.number("dgenm")
    ]
    for what, records in left_out.items():
        if records:
            context.warn(f"left out the {what}, which fpsearch does not read", records[0].line)
