"""Turns the nodes and links of a network into functions that supply each other."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from fpsearch.errors import InputError, Keys
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks import coordinates
from fpsearch.formats.places import Place
from fpsearch.model.flow_keys import take_flow_keys
from fpsearch.model.names import count, listing
from fpsearch.model.notes import Link, Position
from fpsearch.model.supply import supply_forest
from fpsearch.model.validation import Parts


def assume_closed(names: Collection[str], noun: str, context: LoadContext) -> None:
    """Records whether the links that a file has out of service are assumed to carry supply.

    They carry it only under `--closed-links available`. Otherwise they are also recorded as left out.
    """
    if not names:
        return
    amount = count(len(names), noun)
    if context.closed_links == "available":
        context.assume(f"supply through {amount}", names=names)
    else:
        context.leave_out_closed(names, noun)
        context.assume(f"no supply through {amount} (see --closed-links)", names=names)


class SupplyNetwork:
    """Collects nodes and links, and makes a function of each.

    A link is supplied by its ends, and supplies them in turn, so that parallel links stay apart.
    """

    def __init__(self) -> None:
        self._fields: dict[str, dict[str, Any]] = {}
        self._suppliers: dict[str, list[str]] = {}
        self._places: dict[str, Place] = {}
        self._sources: set[str] = set()
        self._links: dict[str, Link] = {}

    def add_node(self, name: str, fields: dict[str, Any], place: Place, *, source: bool = False) -> None:
        """Adds a function with these fields. Unless it is a source, it needs a supplier."""
        if name in self._fields:
            message = f"{name!r} is defined twice"
            if first := self._places[name].line:
                message += f", first on line {first}"
            raise InputError(place.says(message))
        self._fields[name], self._places[name] = fields, place
        if source:
            self._sources.add(name)
        else:
            self._suppliers[name] = []

    def add_link(
        self, name: str, fields: dict[str, Any], place: Place, ends: tuple[str, str], *, one_way: bool = False
    ) -> None:
        """Adds a link between two nodes. A one-way link carries supply from the first end to the second."""
        for end in ends:
            if end not in self._fields:
                raise InputError(place.says(f"{name!r} ends at {end!r}, which the file does not define"))
        self.add_node(name, fields, place)
        self._links[name] = (*ends, one_way)
        for tail, head in [ends] if one_way or ends[0] == ends[1] else [ends, ends[::-1]]:
            self.feed(tail, name)
            self.feed(name, head)

    def feed(self, supplier: str, consumer: str) -> None:
        """Lets one function supply another, unless the other is a source."""
        if consumer not in self._sources:
            self._suppliers[consumer].append(supplier)

    def parts(
        self, context: LoadContext, types: Mapping[str, Any], positions: Mapping[str, Position]
    ) -> Parts:
        """Returns the validated model, without the nodes and links that no source reaches.

        They are left out because they would be faulty in every scenario.
        """
        fed = supply_forest(self._suppliers)
        dead = {name: None for name in self._suppliers if name not in fed}
        functions = {
            name: fields | {"supplied_by": [s for s in self._suppliers.get(name, ()) if s not in dead]}
            for name, fields in self._fields.items()
        }
        used = {fields.get("type") for name, fields in functions.items() if name not in dead}
        # What is left out is validated too, which gives its cost. Its demand would be refused as unsupplied.
        take_flow_keys({name: functions[name] for name in dead})
        parts = context.validate({"types": types, "functions": functions}, self.place_of)
        if dead:
            self._warn(context, dead, math.fsum(parts.functions.pop(name).cost for name in dead))
        links = {name: link for name, link in self._links.items() if name not in dead}
        site = coordinates.site_of([name for name in parts.functions if name not in links], links, positions)
        kept = {name: keys for name, keys in parts.types.items() if name in used}
        return parts._replace(types=kept, notes=parts.notes._replace(site=site))

    def place_of(self, keys: Keys) -> Place:
        """Returns the place of the node or link to which a path of keys in the model leads."""
        return self._places.get(str(keys[1]), Place()) if keys[1:] else Place()

    def _warn(self, context: LoadContext, dead: Collection[str], cost: float) -> None:
        """Records the unreached nodes and links as left out, and warns of them."""
        context.left_out.update(dead)
        context.warnings.append(
            self._places[next(iter(dead))].says(
                f"left out {len(dead):,} of {len(self._fields):,} nodes and links that have no path to a "
                f"source, with a cost of {cost:,.10g}: {listing(list(dead), 80)}"
            )
        )
