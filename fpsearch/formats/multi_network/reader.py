"""Joins several networks into one model.

The function or type `x` of the network `water` is named `water:x`.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fpsearch.formats import flow_data
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.multi_network import dependencies, member_network
from fpsearch.formats.networks import coordinates
from fpsearch.formats.section import Section
from fpsearch.model.function import Function
from fpsearch.model.function_model import assemble
from fpsearch.model.notes import Assumption, Site
from fpsearch.model.physics import (
    ONLY_DISCONNECTION,
    STORED_PHYSICS,
    Physics,
    best_physics,
    is_routed,
    stored_physics,
)
from fpsearch.model.physics_choice import under_physics
from fpsearch.model.validation import Parts

_HEADER = ("format", "name", "description", "p0", "physics", "unit")
_NAMING_KEYS = ("type", "parents", "breakers", "supplied_by")


def read(document: Section, context: LoadContext, read_file: member_network.Reader) -> Parts:
    """Returns the joined model. `read_file` reads a network that is given as one file."""
    context.accept_only("a file of several networks", *member_network.ENDINGS_BY_OPTION)
    given = document.mapping((*_HEADER, "defaults", "networks", "dependencies"))
    defaults = given["defaults"].mapping(member_network.KEYS) if "defaults" in given else {}
    physics = context.physics or _stated_physics(given.get("physics"))
    members: dict[str, member_network.MemberNetwork] = {}
    functions: dict[str, Function] = {}
    types: dict[str, dict[str, Any]] = {}
    unstated: list[Assumption] = []
    labels: dict[str, str] = {}
    used_options: set[str] = set()
    for name, section in given["networks"].mapping().items():
        if ":" in name:
            raise section.refusal(f"the name of network {name!r} cannot hold a colon")
        own = LoadContext(
            physics=physics,
            encoding=context.encoding,
            decimal=context.decimal,
            warnings=context.warnings,
            units=context.units,
            in_hours=context.in_hours,
            digests=context.digests,
            paths=context.paths,
        )
        members[name] = member_network.read(section, defaults, context, own, read_file)
        used_options.update(option for option in member_network.ENDINGS_BY_OPTION if getattr(own, option))
        parts, named = members[name].parts, functools.partial(_prefixed, name)
        types |= {named(kind): keys | _renamed(name, keys) for kind, keys in parts.types.items()}
        functions |= {named(n): f._replace(**_renamed(name, f._asdict())) for n, f in parts.functions.items()}
        context.left_out.update(map(named, own.left_out))
        context.closed |= {named(link): noun for link, noun in own.closed.items()}
        context.flow_problems += own.flow_problems
        context.assumptions += _assumed(name, own.assumptions)
        unstated += _assumed(name, parts.notes.assumptions)
        labels |= {named(n): label for n, label in (parts.notes.labels or {}).items()}
    context.accept_only("any of these networks", *used_options)
    if "dependencies" in given:
        dependencies.add(given["dependencies"], functions, members, context)
    header = _shared_header([member.parts for member in members.values()])
    header |= {key: given[key].value for key in _HEADER if key in given}
    parts = context.validate({**header, "types": types, "functions": functions}, document.place_of)
    # If one network kept its capacities while another lost them, a physics would understate the damage.
    parts = flow_data.without_spoilt_keys(parts, context.flow_problems, context)
    if "physics" in given and context.physics is None:
        with given["physics"].locating_errors():
            under_physics(assemble(parts), parts.physics)  # which refuses one without data
    if is_routed(physics or parts.physics):
        _assume_only_disconnection(members, context)
    site = coordinates.overlaid({name: _sited(name, one.parts.notes.site) for name, one in members.items()})
    return parts._replace(notes=parts.notes._replace(assumptions=tuple(unstated), site=site, labels=labels))


def _stated_physics(section: Section | None) -> Physics | None:
    if section is None:
        return None
    with section.locating_errors():
        return stored_physics(section.value)


def _shared_header(networks: Sequence[Parts]) -> dict[str, Any]:
    """Returns the fullest default physics of any network, and the unit if all networks have the same."""
    units = {network.unit for network in networks}
    physics = max((network.physics for network in networks), key=STORED_PHYSICS.index, default="connectivity")
    return {"physics": physics, "unit": units.pop() if len(units) == 1 else None}


def _assume_only_disconnection(
    members: Mapping[str, member_network.MemberNetwork], context: LoadContext
) -> None:
    """Records that only disconnection counts in the networks without demands."""
    for name, member in members.items():
        if best_physics(member.parts.functions) == "connectivity":
            context.assume(f"in {name}, {ONLY_DISCONNECTION}")


def _prefixed(network: str, value: Any) -> Any:
    """Puts the network's name before a name, or before each name in nested tuples. None stays None."""
    if isinstance(value, str):
        return f"{network}:{value}"
    return value and tuple(_prefixed(network, item) for item in value)


def _renamed(network: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the fields that hold names, with the network's name before each."""
    return {key: _prefixed(network, keys[key]) for key in _NAMING_KEYS if key in keys}


def _assumed(network: str, assumptions: Iterable[Assumption]) -> list[Assumption]:
    """Returns the assumptions of one network, with its functions named as in the joined model."""
    renamed = []
    for assumption in assumptions:
        text = assumption.text
        if assumption.functions and assumption.key is None:  # The text is about this network alone.
            text = f"in {network}, {text}"
        renamed.append(assumption._replace(text=text, functions=_prefixed(network, assumption.functions)))
    return renamed


def _sited(network: str, site: Site | None) -> Site | None:
    """Returns the map of one network, with its nodes and links named as in the joined model."""
    named = functools.partial(_prefixed, network)
    return site and Site(
        {named(name): point for name, point in site.positions.items()},
        {
            named(name): (named(tail), named(head), one_way)
            for name, (tail, head, one_way) in site.links.items()
        },
    )
