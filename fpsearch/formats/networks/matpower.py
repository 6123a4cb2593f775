"""MATPOWER cases as supply networks."""

from __future__ import annotations

from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats.networks.matpower_case import Case
from fpsearch.formats.networks.supply import Network
from fpsearch.formats.reading import PROBABILITY, Place, Reading, refusal
from fpsearch.model.validation import Parts

_ISOLATED = 4
"""The type of a bus that is out of service, with all that is joined to it."""


def read(path: Path, reading: Reading) -> Parts:
    reading.takes("a MATPOWER case")
    case, network = Case(reading.text(path)), Network()
    in_service = {number: kind != _ISOLATED for _, number, kind, _ in case.rows["bus"]}

    def working(name: str, line: int, status: float, *buses: float) -> bool:
        for number in buses:
            if number not in in_service:
                raise refusal(f"{name} is at bus {number:.15g}, which the case does not define", line)
        if not (works := status > 0 and all(in_service[number] for number in buses)):
            reading.left_out.add(name)
        return works

    for line, number, kind, load in case.rows["bus"]:
        if working(_bus(number), line, kind != _ISOLATED):
            network.add_node(_bus(number), {"type": "bus", "cost": max(case.load(load), 0)}, Place(line))
    for row, (line, one, other, status) in enumerate(case.rows["branch"], 1):
        if working(name := f"branch:{row}", line, abs(status), one, other):
            network.add_link(name, {"type": "branch"}, Place(line), (_bus(one), _bus(other)))
    generators = 0
    for row, (line, number, status, most) in enumerate(case.rows["gen"], 1):
        if working(name := f"gen:{row}", line, min(status, most), number):
            network.add_node(name, {"type": "generator"}, Place(line), source=True)
            network.feed(name, _bus(number))
            generators += 1
    if not generators:
        raise InputError("the case has no source: no generator is in service with Pmax above 0")
    if case.dc_line:
        reading.warn("DC lines are not read, so they carry no supply", case.dc_line)
    may_fail = {"probability": PROBABILITY}
    parts = network.parts(reading, {"bus": {}, "branch": may_fail, "generator": may_fail}, {})
    for kind in "branch", "generator":
        reading.assume_for(parts, kind, [kind], "probability", f"probability {PROBABILITY}")
    reading.assume_for(parts, "bus", ["bus"], "cost", "cost = load in MW")
    return parts


def _bus(number: float) -> str:
    return f"bus:{number:.15g}"
