"""The peers of `bench_physics.py`: HiGHS on a grid that `fpsearch convert` has written as JSON.

They run in a process of their own, since highspy cannot share one with OR-Tools. Each prints one JSON object.
"""

import argparse
import json
import math
import random
import time
from pathlib import Path
from typing import Any

import highspy

Functions = dict[str, dict[str, Any]]


def _of_type(functions: Functions, kind: str) -> Functions:
    return {name: function for name, function in functions.items() if function["type"] == kind}


def min_cut(functions: Functions, order: int, seconds: float) -> dict[str, Any]:
    """Chooses a region and the failures on its border, so that its demand less its supply is greatest."""
    highs = highspy.Highs()
    highs.silent()
    buses = _of_type(functions, "bus")
    total = sum(bus.get("demand", 0) for bus in buses.values())
    inside = {
        name: highs.addBinary(obj=bus.get("demand", 0) - bus.get("infeed", 0)) for name, bus in buses.items()
    }
    bus_of = {supplier: name for name, bus in buses.items() for supplier in bus["supplied_by"]}
    failures = []
    for name, function in functions.items():
        if name not in buses:
            fails, feeds = (
                highs.addBinary(),
                highs.addVariable(0, 1, -min(function.get("capacity", total), total)),
            )
            failures.append(fails)
            if function["type"] == "generator":
                highs.addConstr(inside[bus_of[name]] <= fails + feeds)
            else:
                one, other = (inside[end] for end in function["supplied_by"])
                highs.addConstr(one - other <= fails + feeds)
                highs.addConstr(other - one <= fails + feeds)
    highs.addConstr(highs.qsum(failures) <= order)
    highs.setMaximize()
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("mip_rel_gap", 1e-7)
    start = time.perf_counter()
    highs.run()
    is_whole = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return {"seconds": time.perf_counter() - start, "impact": highs.getObjectiveValue(), "is_whole": is_whole}


def each_set(functions: Functions, order: int, seconds: float) -> dict[str, Any]:
    """Solves the DC program for one set after another, each from the last basis, and projects the time.

    As in an enumeration, a set differs from the one before in its last member. The other members are drawn
    anew after each sweep, so that the sets tried within `seconds` are a fair sample.
    """
    highs = highspy.Highs()
    highs.silent()
    buses, branches = _of_type(functions, "bus"), _of_type(functions, "branch")
    angle = {name: highs.addVariable(-math.inf, math.inf) for name in buses}
    bounds = {
        name: (0.0, one.get("capacity", math.inf)) for name, one in _of_type(functions, "generator").items()
    }
    bounds |= {
        name: (-one.get("capacity", math.inf), one.get("capacity", math.inf))
        for name, one in branches.items()
    }
    flow = {name: highs.addVariable(*limits) for name, limits in bounds.items()}
    law = {}
    for name, branch in branches.items():
        one, other = (angle[end] for end in branch["supplied_by"])
        law[name] = highs.addConstr(branch["reactance"] * flow[name] - one + other == 0)
    for name, bus in buses.items():
        short, infeed = (
            highs.addVariable(0, bus.get("demand", 0), 1),
            highs.addVariable(0, bus.get("infeed", 0)),
        )
        leaves = {
            link
            for link in bus["supplied_by"]
            if link in branches and branches[link]["supplied_by"][0] == name
        }
        taken = highs.qsum(-flow[one] if one in leaves else 1 * flow[one] for one in bus["supplied_by"])
        highs.addConstr(taken + short + infeed == bus.get("demand", 0))

    def switch(name: str, is_failed: bool) -> None:
        highs.changeColBounds(flow[name].index, *((0, 0) if is_failed else bounds[name]))
        if name in law:
            highs.changeRowBounds(law[name].index, *((-math.inf, math.inf) if is_failed else (0, 0)))

    names, rng, tried, worst = list(flow), random.Random(0), 0, 0.0
    highs.run()
    start = time.perf_counter()
    while time.perf_counter() - start < seconds:
        prefix = rng.sample(names, order - 1)
        for name in prefix:
            switch(name, True)
        for last in rng.sample(sorted(set(names) - set(prefix)), 50):
            switch(last, True)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                worst = max(worst, highs.getObjectiveValue())
            switch(last, False)
            tried += 1
        for name in prefix:
            switch(name, False)
    sets = sum(math.comb(len(names), size) for size in range(order + 1))
    return {"seconds": (time.perf_counter() - start) / tried * sets, "impact": worst, "is_whole": False}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("physics", choices=["capacity", "dc"])
    parser.add_argument("model", type=Path)
    parser.add_argument("order", type=int)
    parser.add_argument("seconds", type=float)
    options = parser.parse_args()
    peer = min_cut if options.physics == "capacity" else each_set
    print(
        json.dumps(peer(json.loads(options.model.read_text())["functions"], options.order, options.seconds))
    )
