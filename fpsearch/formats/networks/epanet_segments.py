"""Finds the segments into which the isolation valves of `--valves` divide an EPANET network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping

from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks import valve_table
from fpsearch.formats.networks.epanet_file import EpanetLine
from fpsearch.formats.networks.segmentation import segmentation
from fpsearch.model.names import count
from fpsearch.model.segment import Segment, Valve
from fpsearch.model.validation import Parts


def noted(
    parts: Parts, nodes: Collection[str], links: Mapping[str, EpanetLine], context: LoadContext
) -> Parts:
    """Returns the parts with a note of each segment that holds a pipe of the model.

    The whole file is divided, with its closed links. A segment then lists only what the model has, and so
    no valve on a link that carries no supply. `segment_functions` later makes functions of the segments.
    """
    if context.valves is None:
        return parts
    ends = {link: (line.words[1], line.words[2]) for link, line in links.items()}
    valves = valve_table.read(context.valves, ends, context)
    of_node, of_link = segmentation(nodes, ends, set(valves))

    links_in, nodes_in, valves_around = defaultdict(list), defaultdict(list), defaultdict(list)
    for link in links:
        if f"link:{link}" in parts.functions:
            links_in[of_link[link]].append(f"link:{link}")
    for node in nodes:
        if f"node:{node}" in parts.functions:
            nodes_in[of_node[node]].append(f"node:{node}")
    for link, node in valves:
        if f"link:{link}" in parts.functions and of_link[link] != of_node[node]:
            for number in of_link[link], of_node[node]:
                valves_around[number].append(Valve(f"link:{link}", f"node:{node}"))

    segments = {}
    for number in sorted({*of_node.values(), *of_link.values()}):
        name = f"segment:{number}"
        pipes = tuple(link for link in links_in[number] if parts.functions[link].type == "pipe")
        if pipes:
            members = tuple(links_in[number]), tuple(nodes_in[number])
            segments[name] = Segment(name, pipes, *members, tuple(valves_around[number]))
        else:
            context.empty_segments.add(name)
    context.assume(
        f"a broken pipe shuts its whole segment ({count(len(segments), 'segment')} with pipes, "
        f"{count(len(valves), 'isolation valve')})"
    )
    return parts._replace(types=parts.types | {"segment": {}}, notes=parts.notes._replace(segments=segments))
