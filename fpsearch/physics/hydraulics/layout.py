"""Arranges the lines of a water network for a simulation. All nodes and links go by their aliases."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fpsearch.model.water_network import METRIC_FLOWS, PER_CUBIC_FOOT, WaterNetwork
from fpsearch.physics.hydraulics.aliases import NODE, PATTERN, Aliases

CONSTANT, ZERO = "constant", "zero"
"""These patterns are added, for a demand that has none and for the demand of a dry junction."""
METRES_PER_FOOT = 0.3048
_HEADROOM_FEET = 3000.0
_KILOWATTS_PER_HORSEPOWER = 0.7457
_LIFT_PER_HORSEPOWER = 8.814
"""One horsepower lifts a cubic foot of water per second by this many feet."""


class InputRow(NamedTuple):
    """A line for EPANET, with the number of the user's line from which it comes, or 0."""

    words: list[str]
    number: int = 0


class NetworkLayout:
    """The rows of each section, and how the nodes and links in them hang together."""

    def __init__(self, water: WaterNetwork, file: str | None) -> None:
        self.water = water
        self.aliases = aliases = Aliases(file)
        self.rows: dict[str, list[InputRow]] = defaultdict(list)
        for line in water.lines:
            self.rows[line[1]].append(InputRow(aliases.fields(line), line[0]))
        self.patterns = {aliases.of(PATTERN, name): factors for name, factors in water.patterns}
        self.patterns |= {CONSTANT: (1.0,), ZERO: (0.0,)}
        self.demands = {
            aliases.of(NODE, junction): [
                (base, CONSTANT if pattern is None else aliases.of(PATTERN, pattern)) for base, pattern in own
            ]
            for junction, own in water.demands
        }
        """The base and the pattern of each demand, for the junctions that have any."""
        self.inflows = [node for node in self.demands if aliases.ids[node] in water.inflows]

        self.is_metric = water.unit in METRIC_FLOWS
        self.foot = METRES_PER_FOOT if self.is_metric else 1.0
        """One foot in the file's unit of length."""
        self.cubic_foot = PER_CUBIC_FOOT[water.unit]
        """One cubic foot per second in the file's unit of flow."""
        self.elevations = {words[0]: float(words[1]) for words, _ in self.rows["JUNCTIONS"]}
        heads = [float(words[1]) for words, _ in self.within("JUNCTIONS", "RESERVOIRS", "TANKS")]
        self.ceiling = max(heads) + _HEADROOM_FEET * self.foot
        """No real network of these elevations has a higher head."""
        self.greatest_lift = self.ceiling - min(heads)

        tanks = [] if water.do_empty_tanks_supply else self.rows["TANKS"]
        self.tanks = {words[0]: words for words, _ in tanks if _number(words[5]) != 0}
        """The tanks that are kept from supplying water when they are empty."""
        self.emitters = {
            words[0]: words[1]
            for words, _ in self.rows["EMITTERS"]
            if words[0] in self.elevations and words[1:]
        }
        self.emitters = {node: word for node, word in self.emitters.items() if _number(word) != 0}
        self.powers = {words[0]: power for words, _ in self.rows["PUMPS"] if (power := _power(words))}
        """The power of each pump that has no curve, in horsepower or kilowatts."""
        self.links_at: dict[str, list[str]] = defaultdict(list)
        self.ends: dict[str, tuple[str, str]] = {}
        for (link, start, end, *_), _number_of_line in self.within("PIPES", "PUMPS", "VALVES"):
            self.ends[link] = start, end
            self.links_at[start].append(link)
            self.links_at[end].append(link)
        self.islands = list(self._islands())
        """One junction of each part that no chain of links joins to a tank or a reservoir."""

        conditions = [row.words for row, is_action in self.clauses() if not is_action and row.words[2:]]
        self.reads_total_demand = any(
            words[1].upper().startswith("SYSTEM") and words[2].upper().startswith("DEMAND")
            for words in conditions
        )
        read = [words[2] for words in conditions] + [words[5] for words, _ in self.rows["CONTROLS"]]
        self.sensors = frozenset(read).intersection(self.elevations)
        """The junctions that a control or a rule reads."""
        self.operated = frozenset(self._operated())
        """The links that would not stay closed if they were merely given that status."""

    def within(self, *sections: str) -> list[InputRow]:
        return [row for section in sections for row in self.rows[section]]

    def clauses(self) -> Iterator[tuple[InputRow, bool]]:
        """Yields each row of the rules, and whether it is an action."""
        is_action = False
        for row in self.rows["RULES"]:
            if row.words[0].upper() != "AND":
                is_action = row.words[0].upper() in ("THEN", "ELSE")
            yield row, is_action

    def joined_to(self, nodes: Iterable[str]) -> set[str]:
        """Returns these nodes, and all that any chain of links joins to them."""
        pending = list(nodes)
        reached = set(pending)
        while pending:
            for link in self.links_at.get(pending.pop(), ()):
                new = [end for end in self.ends[link] if end not in reached]
                reached.update(new)
                pending += new
        return reached

    def flow_times_head(self, pump: str) -> float:
        """Returns the product that a pump of constant power keeps at its nominal speed."""
        horsepower = self.powers[pump] / (_KILOWATTS_PER_HORSEPOWER if self.is_metric else 1.0)
        return _LIFT_PER_HORSEPOWER * horsepower * self.cubic_foot * self.foot

    def _islands(self) -> Iterator[str]:
        reached = self.joined_to(words[0] for words, _ in self.within("RESERVOIRS", "TANKS"))
        for junction in self.elevations:
            if junction not in reached:
                reached |= self.joined_to([junction])
                yield junction

    def _operated(self) -> Iterator[str]:
        yield from (words[1] for words, _ in self.rows["CONTROLS"])
        yield from (row.words[2] for row, is_action in self.clauses() if is_action)
        yield from (words[0] for words, _ in self.rows["PIPES"] if words[-1].upper() == "CV")
        yield from (words[0] for words, _ in self.rows["PUMPS"] if "PATT" in pump_fields(words))


def pump_fields(words: list[str]) -> dict[str, str]:
    """Returns the values in the row of a pump, by the first four letters of their keywords."""
    return {keyword[:4].upper(): value for keyword, value in zip(words[3::2], words[4::2], strict=False)}


def _power(words: list[str]) -> float | None:
    """Returns the power of a pump, if it is constant. The oldest files give it without a keyword."""
    return _number(words[3] if len(words) == 4 else pump_fields(words).get("POWE", ""))


def _number(word: str) -> float | None:
    """Returns a field as a number, or None. EPANET then refuses the line."""
    try:
        return float(word)
    except ValueError:
        return None
