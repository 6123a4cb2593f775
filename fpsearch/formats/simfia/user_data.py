"""Reads the user data of a project's bricks and events, and the severities of its failure conditions."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fpsearch.altarica.flattening.instances import is_free_attribute
from fpsearch.formats.simfia.project import Project, built_in
from fpsearch.formats.xml_text import Element
from fpsearch.model.gts import Classification

_SEVERITIES = {
    "_WRrtgAS4EeeA6Y6sdjjsqw": "CAT",
    "_Wl5C8AS4EeeA6Y6sdjjsqw": "HAZ",
    "_XD4mgAS4EeeA6Y6sdjjsqw": "MAJ",
}


def by_name(project: Project, top: Element) -> dict[str, dict[str, str]]:
    """Returns the user data of each brick and event. An instance's values override its class's values."""
    found = {}
    for part in top.iter("top", "ownedSubInstances", "ownedEventInstances"):
        with project.sources:
            is_event = part.tag == "ownedEventInstances"
            declared = project.declaration(part) if is_event else project.class_of(part)
            givers = declared, *project.references(part, "originalInstance"), part
            if data := {key: value for giver in givers for key, value in _data(project, giver)}:
                found[project.path(part, top).text] = data
    return found


def _data(project: Project, giver: Element) -> Iterator[tuple[str, str]]:
    """Yields the keys and values of an element's user data.

    A name or value from SimfiaNeo's own profiles is not in the file, so its id stands for it.
    """

    def word(element: Element, key: str, is_reference: bool) -> str:
        if (outside := element.find(key)) is not None:
            return built_in(outside) or outside.get("href") or outside.text or ""
        return str(project.reference(element, key).get("name", "") if is_reference else element.get(key, ""))

    for datum in giver.iterchildren("ownedUserData"):
        key = re.sub(r"\W+", "_", word(datum, "definition", True).strip().lower())
        for value in datum.iterchildren("ownedValue"):
            is_enum = any(str(own).endswith(":EnumValue") for own in value.attrib.values())
            if text := word(value, "value", is_enum and "value" in value.attrib):
                yield key if is_free_attribute(key) else f"user_data_{key}", text


def classifications(project: Project) -> dict[str, Classification]:
    """Returns the severity and the objective of each observer that a failure condition names."""
    found = {}
    for condition in project.root.iter("ownedFailureConditions"):
        with project.sources:
            given = [built_in(one) or "?" for one in condition.iterchildren("classification")] or ["none"]
            severity = _SEVERITIES.get(given[0], given[0])
            for config in project.references(condition, "computationConfig"):
                for observer in project.references(config, "fearedSituation"):
                    objective = project.number(condition, "designObjective")
                    found[project.name(observer).text] = Classification(severity, objective)
    return found
