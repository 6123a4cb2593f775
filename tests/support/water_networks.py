"""Makes water networks, and runs the hydraulic simulator as a search does."""

import importlib.util
import random

import pytest

from fpsearch.model.supply import supply_forest

needs_wntr = pytest.mark.skipif(importlib.util.find_spec("wntr") is None, reason="wntr is not installed")


def network(**sections):
    """Returns the text of an EPANET file, by default in litres per second. Commas separate its lines."""
    sections.setdefault("options", "Units LPS")
    blocks = [f"[{name.upper()}]\n" + lines.replace(", ", "\n") for name, lines in sections.items()]
    return "\n".join([*blocks, "[END]", ""])


def faulty_after(simulator, *primary):
    """Returns the primary failures, and all that they cut off."""
    functions = simulator.cascade_model.functions
    suppliers = {name: function.supplied_by for name, function in functions.items() if function.supplied_by}
    fed = supply_forest(suppliers, set(primary))
    return frozenset(primary) | {name for name in suppliers if name not in fed}


def outcome_of(simulator, *links):
    """Returns the outcome of the failure of the links with these ids."""
    return simulator.run(faulty_after(simulator, *(f"link:{link}" for link in links)))


def random_network(seed, *, plain=False):
    """Returns the text of a small looped network, in litres per second.

    A `plain` one has a reservoir, pipes, check valves and timed controls. Any other may also have tanks that
    run dry or fill up, pumps, control valves, rules, inflows and emitters.
    """
    draw = random.Random(seed)
    junctions = [f"J{number}" for number in range(draw.randint(3, 9))]
    rows = {name: [] for name in ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "EMITTERS")}
    rows |= {"CONTROLS": [], "RULES": [], "CURVES": ["lift 30 45"], "OPTIONS": ["Units LPS"]}
    rows["PATTERNS"] = ["day 0.4 0.7 1.5 1.2 1 1.6", "speed 1 0.9 0 1.1"]

    def pipe(name, start, end, status="Open"):
        size = draw.choice([80, 100, 150, 200, 300])
        rows["PIPES"].append(f"{name} {start} {end} {draw.randint(20, 900)} {size} 110 0 {status}")

    for junction in junctions:
        demand = draw.choice([0, 0.5, 2, 5, 12] if plain else [0, 0.5, 2, 5, 12, 0, 1, 3, -3])
        rows["JUNCTIONS"].append(f"{junction} {draw.randint(0, 25)} {demand} {draw.choice(['day', ''])}")
        if not plain and draw.random() < 0.06:
            rows["EMITTERS"].append(f"{junction} 0.3")
    pairs = [(draw.choice(junctions[:at]), junctions[at]) for at in range(1, len(junctions))]
    pairs += [draw.sample(junctions, 2) for _ in range(draw.randint(1, 4))]
    for number, (start, end) in enumerate(pairs):
        name, kind = f"P{number}", draw.random()
        if kind < 0.1 and not plain and not rows["VALVES"]:
            valve = draw.choice(["PRV 20", "PSV 20", "FCV 6", "TCV 30"])
            rows["VALVES"].append(f"{name} {start} {end} 150 {valve} 0")
        else:
            pipe(name, start, end, "CV" if kind > 0.9 else "Open")
            if 0.8 < kind < 0.9:
                rows["CONTROLS"] += [f"LINK {name} CLOSED AT TIME 2", f"LINK {name} OPEN AT TIME 4"]
    is_pumped = not plain and draw.random() < 0.6
    rows["RESERVOIRS"].append(f"R {5 if is_pumped else 55}")
    if is_pumped:
        drive = draw.choice(["HEAD lift", "HEAD lift PATTERN speed", "POWER 10"])
        rows["PUMPS"].append(f"main R J0 {drive}")
    else:
        pipe("main", "R", "J0")
    for tank in [] if plain else ["T1", "T2"][: draw.randint(0, 2)]:
        rows["TANKS"].append(
            f"{tank} {draw.randint(30, 45)} {draw.choice([0, 1, 3, 4])} 0 4 {draw.randint(2, 9)} 0"
        )
        pipe(f"to{tank}", *draw.sample([tank, draw.choice(junctions)], 2))
    if rows["TANKS"] and (kind := draw.random()) < 0.3:
        rows["CONTROLS"] += ["LINK main OPEN IF NODE T1 BELOW 1", "LINK main CLOSED IF NODE T1 ABOVE 3.5"]
    elif rows["TANKS"] and kind < 0.6:
        rows["RULES"] += ["RULE 1", "IF TANK T1 LEVEL ABOVE 3", "THEN LINK main STATUS IS CLOSED"]
        rows["RULES"].append("ELSE LINK main STATUS IS OPEN")
    return "\n".join([*(line for name, own in rows.items() for line in (f"[{name}]", *own)), "[END]", ""])
