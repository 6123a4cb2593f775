"""Splits the impact of each scenario into the parts that its bar shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fpsearch.model.decimals import Costs
from fpsearch.model.values import tidy_sum
from fpsearch.output.figures import style
from fpsearch.output.text import water, wording
from fpsearch.output.text.measure import is_function
from fpsearch.propagation.cascade import failures_of
from fpsearch.worst_case.ranking import Ranking, Scenario


class ImpactPart(NamedTuple):
    """One part of all bars, with its entry in the legend and its cost in each scenario."""

    label: str
    costs: Sequence[float]
    colour: str
    pattern: str = ""


def impact_parts(result: Ranking, scenarios: Sequence[Scenario]) -> list[ImpactPart]:
    """Returns the parts whose costs add up to the impact of each scenario."""
    if is_function(result.physics):
        return [ImpactPart(f"Impact by {result.physics}", [s.impact for s in scenarios], style.BLUE)]
    if result.physics == "hydraulic":
        return _water_parts(scenarios)
    already_down, primary, following = zip(*_split_impacts(result, scenarios), strict=True)
    parts = [
        ImpactPart("Cost of the primary failures", primary, style.RED, "/"),
        ImpactPart(f"Cost of what {wording.nouns_of(result.model).verb} as a result", following, style.BLUE),
    ]
    if result.physics != "connectivity":
        short = [tidy_sum([one.cost for one in s.shortages]) for s in scenarios]
        parts.append(ImpactPart("Cost of what is short of supply", short, style.ORANGE, "x"))
    if result.question.failed:
        parts.insert(0, ImpactPart("Already down", already_down, style.PALE, "."))
    return parts


def _water_parts(scenarios: Sequence[Scenario]) -> list[ImpactPart]:
    def lost_by(cause: str, scenario: Scenario) -> float:
        return tidy_sum([one.cost for one in scenario.shortages if water.cause_of(one) == cause])

    parts = [
        ImpactPart("Junctions cut off", [lost_by(water.CUT_OFF, s) for s in scenarios], style.BLUE),
        ImpactPart(
            "Junctions at low pressure",
            [lost_by(water.LOW_PRESSURE, s) for s in scenarios],
            style.ORANGE,
            "x",
        ),
    ]
    if any(scenario.losses for scenario in scenarios):
        others = [tidy_sum(list(scenario.losses.values())) for scenario in scenarios]
        parts.append(ImpactPart("Other losses", others, style.RED, "/"))
    return parts


def _split_impacts(result: Ranking, scenarios: Sequence[Scenario]) -> Iterator[tuple[float, float, float]]:
    """Splits the cost of each cascade into what was down beforehand, the primary failures, and the rest."""
    costs, failed = result.question.costs_in(result.model), result.question.failed
    down = {failure.function for failure in failures_of(result.model, {0: list(failed)})}
    for scenario in scenarios:
        if scenario._explain is None or result.physics != "connectivity":
            lost = {name: costs[name] for name in scenario.failed}
            before = down & lost.keys()
        else:
            steps = scenario._explain()
            lost, before = {failure.function: failure.cost for failure in steps}, set(failed)
            for failure in steps:
                if failure.because and before.issuperset(failure.because):
                    before.add(failure.function)
        groups = before, scenario.primary, lost.keys() - before - set(scenario.primary)
        sums = [Costs([lost[name] for name in names]) for names in groups]
        first, second, third = (one.value(one.total) for one in sums)
        yield first, second, third
