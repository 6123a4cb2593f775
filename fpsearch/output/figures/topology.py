"""Finds the nodes and links of a network in a model's supply, and makes a site for them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from fpsearch.model.function import Function
from fpsearch.model.notes import Link, Site
from fpsearch.output.figures import excerpt

_SPUR = 0.42
"""A source stands this far from the only node that it feeds, where a link has a length of 1."""
_PAGE_SHAPE = 1.55
"""A drawing is stretched toward this ratio of width to height, which fills a figure."""
_MOST_STRETCH = 1.5


class Topology:
    """Holds a model's functions as nodes, and as links between two nodes.

    A *feed* is a pair of nodes of which the first supplies the second without a link, as a generator does.
    """

    def __init__(self, functions: Mapping[str, Function]) -> None:
        self.links = _links(functions)
        nodes = {name: function for name, function in functions.items() if name not in self.links}
        feeds = [(tail, name) for name, f in nodes.items() for tail in f.supplied_by if tail in nodes]
        self._neighbours: dict[str, dict[str, None]] = {name: {} for name in nodes}
        self._join([*feeds, *(link[:2] for link in self.links.values())])
        self._spurs = {
            tail: head
            for tail, head in feeds
            if not nodes[tail].supplied_by and len(self._neighbours[tail]) == 1
        }
        """For each source that feeds only one node, this has that node."""
        # A function outside the supply, such as a control room, stands beside what it needs or is needed by.
        outside = {name for name, others in self._neighbours.items() if not others}
        self._join(
            (self._node_of(member), self._node_of(name))
            for name, function in functions.items()
            for rule in function.rules()
            for member in rule.members
            if name in outside or member in outside
        )

    @property
    def size(self) -> int:
        """The number of nodes, without the sources that stand beside one."""
        return len(self._neighbours) - len(self._spurs)

    def _join(self, pairs: Iterable[tuple[str, str]]) -> None:
        for one, other in pairs:
            self._neighbours[one][other] = self._neighbours[other][one] = None

    def _node_of(self, name: str) -> str:
        """Returns the node at which a function stands, which for a link is its first end."""
        return self.links[name][0] if name in self.links else self._spurs.get(name, name)

    def nodes_at(self, names: Iterable[str]) -> list[str]:
        """Returns the nodes at which these functions stand, with both ends of a link."""
        ends = (self.links[name][:2] if name in self.links else [self._node_of(name)] for name in names)
        return list(dict.fromkeys(node for nodes in ends for node in nodes))

    def around(self, seeds: Iterable[str], most: int) -> list[str]:
        """Returns up to `most` nodes: first the seeds, and then the nearest."""
        neighbours = {
            name: [other for other in others if other not in self._spurs]
            for name, others in self._neighbours.items()
        }
        return excerpt.nearest(seeds, neighbours, most, depth=most)

    def site(self, nodes: Collection[str] | None = None) -> Site:
        """Lays out these nodes, or else all, with their sources and the links between them."""
        from fpsearch.output.figures.stress_layout import stress_layout  # SciPy is slow to import.

        kept = set(self._neighbours if nodes is None else nodes).difference(self._spurs)
        number = {name: n for n, name in enumerate(filter(kept.__contains__, self._neighbours))}
        edges = [
            (n, number[other])
            for name, n in number.items()
            for other in self._neighbours[name]
            if other in kept
        ]
        points: dict[str, complex] = dict(
            zip(number, stress_layout(len(number), edges).tolist(), strict=True)
        )
        for name in number:
            others, centre = self._neighbours[name], points[name]
            if sources := [other for other in others if other in self._spurs]:
                taken = [cmath.phase(points[other] - centre) for other in others if other in kept]
                for source, angle in zip(sources, _free_angles(taken, len(sources)), strict=True):
                    points[source] = centre + cmath.rect(_SPUR, angle)
        xs, ys = [point.real for point in points.values()], [point.imag for point in points.values()]
        stretch = _PAGE_SHAPE * (max(ys) - min(ys)) / (max(xs) - min(xs) or 1)
        stretch = min(max(stretch, 1), _MOST_STRETCH)
        positions = {
            name: (round(x * stretch, 3), round(y, 3)) for name, x, y in zip(points, xs, ys, strict=True)
        }
        links = {name: link for name, link in self.links.items() if link[0] in points and link[1] in points}
        return Site(positions, links)


def _links(functions: Mapping[str, Function]) -> dict[str, Link]:
    """Returns the functions that only carry supply between two others. No two of them are neighbours.

    A bus between two lines looks like a link too. So a function with a reactance goes first, then one with a
    capacity, and then one that can fail.
    """
    consumers: dict[str, list[str]] = {name: [] for name in functions}
    for name, function in functions.items():
        for supplier in function.supplied_by:
            consumers[supplier].append(name)

    def precedence(name: str) -> tuple[bool, bool, bool]:
        function = functions[name]
        return function.reactance is None, function.capacity == math.inf, not function.can_fail

    links: dict[str, Link] = {}
    nodes: set[str] = set()
    for name in sorted(functions, key=precedence):
        function, onward = functions[name], consumers[name]
        suppliers = function.supplied_by
        if len(suppliers) == 2 and set(suppliers) == set(onward):
            link = suppliers[0], suppliers[1], False
        elif len(suppliers) == 2 and len(onward) == 1 and onward[0] in suppliers:
            [tail] = set(suppliers) - set(onward)
            link = tail, onward[0], bool(functions[tail].supplied_by)  # Nothing flows back into a source.
        elif len(suppliers) == len(onward) == 1 and suppliers[0] != onward[0]:
            link = suppliers[0], onward[0], True
        else:
            continue
        if function.only_passes_on and name not in nodes and links.keys().isdisjoint(link[:2]):
            links[name] = link
            nodes.update(link[:2])
    return links


def _free_angles(taken: Sequence[float], count: int) -> Iterator[float]:
    """Spreads `count` angles evenly over the widest gap between those that are taken."""
    angles = sorted(taken) or [-math.pi / 2]
    following = [*angles[1:], angles[0] + math.tau]
    gap, start = max((end - start, start) for start, end in zip(angles, following, strict=True))
    return (start + gap * (n + 1) / (count + 1) for n in range(count))
