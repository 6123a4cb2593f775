"""A segment is the part of a water network that isolation valves shut off together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Valve:
    """An isolation valve sits on a link, next to one of its two nodes. Both have their names in the model."""

    link: str
    node: str


@dataclass(frozen=True)
class Segment:
    """Holds the links and nodes that are shut off if one of `pipes` breaks, and the valves around them."""

    name: str
    pipes: tuple[str, ...]
    links: tuple[str, ...]
    """The pipes, and any pumps and control valves between them."""
    nodes: tuple[str, ...]
    valves: tuple[Valve, ...]
    """Each valve that has this segment on one side, and another on the other."""

    @property
    def label(self) -> str:
        """A few words that name the pipes, such as "pipes 101, 103 and 4 more"."""
        ids = [pipe.removeprefix("link:") for pipe in self.pipes]
        if len(ids) == 1:
            return f"pipe {ids[0]}"
        if len(ids) <= 3:
            return f"pipes {', '.join(ids[:-1])} and {ids[-1]}"
        return f"pipes {ids[0]}, {ids[1]} and {len(ids) - 2:,} more"

    def to_dict(self) -> dict[str, Any]:
        lists = {key: list(getattr(self, key)) for key in ("pipes", "links", "nodes")}
        return {"name": self.name, **lists, "valves": [dict(vars(valve)) for valve in self.valves]}


def valves_to_close(segments: Iterable[Segment]) -> tuple[Valve, ...]:
    """Returns the valves that shut off all these segments. A valve between two of them may stay open."""
    sides = Counter(valve for segment in segments for valve in segment.valves)
    return tuple(valve for valve, count in sides.items() if count == 1)
