"""Translates the law of a SimfiaNeo event into the attributes of an AltaRica event."""

from __future__ import annotations

from fpsearch.altarica.parsing import syntax as s
from fpsearch.formats.simfia.project import Project, kind_of
from fpsearch.formats.xml_text import Element

DEFAULT_RATE = 1e-6
"""SimfiaNeo leaves this rate out of the file, since it is the default."""

_LAWS = {
    "Exponential": ("exponential", "lambda"),
    "Dirac": ("Dirac", "delay"),
    "ConstantProbaLaw": ("constant", "constant"),
}


def settings(project: Project, law: Element, is_in_bucket: bool) -> dict[str, s.Term]:
    """Returns the delay, priority and expectation that a law gives to its event.

    The events of a bucket are the outcomes of one demand. They become immediate events, each with its
    probability as its expectation.
    """
    if (kind := kind_of(law)) not in _LAWS:
        raise project.problem(law, f"the law {kind!r} is not supported, only {', '.join(_LAWS)}")
    (name, key), at = _LAWS[kind], project.at(law, kind)
    for other in project.other_keys(law, (key, "priority")):
        raise project.problem(law, f"the {other!r} of a law is not supported")
    project.require_known(law)
    value, priority, odds = project.number(law, key), project.number(law, "priority") or 0, 1.0
    if value is None and name != "exponential":
        raise project.problem(law, f"this law has no {key}")
    if is_in_bucket and name != "constant":
        raise project.problem(law, "an event in a bucket needs a constant probability")
    if is_in_bucket:
        name, value, odds = "Dirac", 0, value or 0.0
    return {
        "delay": s.Apply(name, (s.Literal(DEFAULT_RATE if value is None else value, at),), at),
        "priority": s.Literal(int(priority), at),
        "expectation": s.Literal(odds, at),
    }


def is_in_bucket(event: Element) -> bool:
    """Says whether a bucket of the same brick lists this event."""
    buckets = event.itersiblings("ownedBuckets"), event.itersiblings("ownedBuckets", preceding=True)
    return any(event.get("id") in one.get("events", "").split() for side in buckets for one in side)
