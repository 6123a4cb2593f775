"""The results that a SimfiaNeo project stores, which fpsearch itself never reads."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lxml import etree


class Computation(NamedTuple):
    phase: str
    target: str
    order: int
    events: set[str]
    probability: float | None


def computations(path: Path) -> Iterator[Computation]:
    """The last result of each."""
    root = etree.parse(path).getroot()
    by_id = {element.get("id"): element for element in root.iter()}

    def name(key: str) -> str:
        own = by_id[by_id[key].get("eventType", key)].get("name")
        bricks = [part.get("name") for part in by_id[key].iterancestors("ownedSubInstances")]
        return ".".join([*reversed(bricks), own])

    for one in root.iter("ownedSequencesComputations"):
        result = one.findall("ownedResults")[-1]
        events, chance = result.get("participatingEvents").split(), result.get("computedProbability")
        about = name(one.get("phase")), name(one.get("fearedSituation")), int(one.get("maxOrder"))
        yield Computation(*about, set(map(name, events)), chance and float(chance))


def indicators(path: Path) -> Iterator[tuple[str, str, float, float]]:
    """An observer, what is measured, the mean, and half its interval of 95% confidence."""
    root = etree.parse(path).getroot()
    for line in root.iter("ownedLines"):
        observer, mean = root.find(f".//*[@id='{line.get('observer')}']"), float(line.get("mean"))
        yield (
            observer.get("name"),
            observer.get("stochasticEvaluation"),
            mean,
            float(line.get("confidenceMax")) - mean,
        )
