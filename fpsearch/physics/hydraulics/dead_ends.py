"""Finds the links that a failure turns into dead ends, so that failures in series share one simulation.

No water flows through the last open link of a junction that neither draws nor gives any. Closing that link
too changes nothing for the rest of the network, unless a control or a rule looks at it or at the junction.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container

from fpsearch.model.function_model import FunctionModel, with_functions
from fpsearch.model.water_network import WaterNetwork


def closing_dead_ends(model: FunctionModel, water: WaterNetwork, priced: Container[str]) -> FunctionModel:
    """Returns the model in which a link is also faulty once it is a dead end, unless that has a cost."""
    words: dict[str, set[str]] = defaultdict(set)
    links_at: dict[str, list[str]] = defaultdict(list)
    for _, section, fields in water.lines:
        if section in ("PIPES", "PUMPS", "VALVES"):
            for end in fields[1:3]:
                links_at[end].append(f"link:{fields[0]}")
        elif section in ("JUNCTIONS", "EMITTERS"):
            words[section].add(fields[0])
        elif section == "CONTROLS":
            words[section].update(fields[3:])
        elif section == "RULES":
            words[section].update(fields)
    idle = words["JUNCTIONS"].difference(
        dict(water.demands), words["EMITTERS"], words["CONTROLS"], words["RULES"]
    )
    watched = {f"link:{word}" for word in words["RULES"]}

    functions = dict(model.functions)
    for junction, links in links_at.items():
        if junction not in idle or f"node:{junction}" in priced:
            continue
        if any(link not in functions or link in priced or link in watched for link in links):
            continue
        for link in links:
            if others := tuple(dict.fromkeys(other for other in links if other != link)):
                functions[link] = functions[link]._replace(breakers=(*functions[link].breakers, others))
    return with_functions(model, functions)
