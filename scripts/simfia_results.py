"""Reads the results that a SimfiaNeo project stores. The library itself never reads them."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lxml import etree


class Computation(NamedTuple):
    """A stored search for sequences, with the events that occur in them."""

    phase: str
    target: str
    order: int
    events: set[str]
    probability: float | None


def computations(path: Path) -> Iterator[Computation]:
    """Yields each stored search for sequences with its latest result."""
    root = etree.parse(path).getroot()
    by_id = {element.get("id"): element for element in root.iter()}

    def name(key: str) -> str:
        own = by_id[by_id[key].get("eventType", key)].get("name")
        bricks = [part.get("name") for part in by_id[key].iterancestors("ownedSubInstances")]
        return ".".join([*reversed(bricks), own])

    for one in root.iter("ownedSequencesComputations"):
        result = one.findall("ownedResults")[-1]
        events, probability = result.get("participatingEvents").split(), result.get("computedProbability")
        about = name(one.get("phase")), name(one.get("fearedSituation")), int(one.get("maxOrder"))
        yield Computation(*about, set(map(name, events)), probability and float(probability))


def indicators(path: Path) -> Iterator[tuple[str, str, float, float]]:
    """Yields each simulated indicator as its observer, its kind, its mean and half its 95% interval."""
    root = etree.parse(path).getroot()
    for line in root.iter("ownedLines"):
        observer, mean = root.find(f".//*[@id='{line.get('observer')}']"), float(line.get("mean"))
        yield (
            observer.get("name"),
            observer.get("stochasticEvaluation"),
            mean,
            float(line.get("confidenceMax")) - mean,
        )
