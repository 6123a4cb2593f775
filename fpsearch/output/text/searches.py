"""A ranking, and the words that all analyses share with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from fpsearch.decisions.analysis import Analysis
from fpsearch.model.function_model import FunctionModel, title_of
from fpsearch.model.names import count, listing
from fpsearch.output.text.blocks import (
    MAX_ROWS,
    Block,
    Grid,
    Line,
    both,
    left_out,
    number,
    probability,
    remarks,
    why_stopped,
)
from fpsearch.output.text.wording import count_consequences, extent, joined, labelled, size_of
from fpsearch.results import RemarkKind, Stop
from fpsearch.worst_case.ranking import Question, Ranking, Scenario


def ranking(result: Ranking, width: int) -> Iterator[Block]:
    question = result.question
    costs = question.costs_in(result.model)
    yield from heading(result)
    if (worst := result.worst) is None:
        yield Line(nothing_found(question, result.stopped), "strong")
    else:
        case = "Worst case" if result.proven else "Worst found"
        yield Line(f"{case}: {joined(worst.primary, result.model)}", "strong")
        total, down = number(math.fsum(costs.values())), extent(result.model, worst.failed)
        yield Line(f"Impact {number(worst.impact)} of {total}, with {down}.")
        if others := secondary(worst, costs, question.failed):
            yield Line(f"Then fail: {listing(labelled(others, result.model), max(width - 12, 100))}")
        if worst.sequence is not None and worst.sequence != worst.primary:
            yield Line(f"In this order: {' > '.join(worst.sequence)}")
        yield Line()
        yield from scenarios(result.model, result.scenarios, costs, question.failed, width)
    yield Line()
    yield Line(verdict(result), "" if result.proven else "caution")


def heading(result: Ranking | Analysis) -> Iterator[Line]:
    """Gives the lines that say which model was asked which question, and how the model was taken."""
    model, question = result.model, result.question
    yield Line(f"{title_of(model)}: {size_of(model)}; {scope(question)}")
    for label, words in changes(question).items():
        yield Line(f"{label}: {listing(words)}")
    yield from remarks(remark for remark in result.remarks if remark.kind is not RemarkKind.MEANING)
    yield Line()


def scope(question: Question, chance: Callable[[float], str] = lambda p0: probability(p0, digits=12)) -> str:
    limits = []
    if question.max_order is not None:
        limits.append(f"at most {count(question.max_order, 'primary failure')}")
    if question.p0 is not None:
        limits.append(f"probability at least {chance(question.p0)}")
    kinds = ["distinct"] * question.distinct + ["interacting"] * question.interacting
    return " ".join([*kinds, "scenarios with", " and ".join(limits)])


def condition(question: Question) -> str:
    """What a claim about the worst case must add, if it is not about all scenarios."""
    clauses = ["among interacting failures"] * question.interacting
    if question.require:
        clauses.append(f"in which {both(question.require)} {'fail' if question.require[1:] else 'fails'}")
    return "".join(f" {clause}" for clause in clauses)


def changes(question: Question) -> dict[str, Sequence[str]]:
    """How the question departs from the model as it is."""
    given = {
        "Already down": question.failed,
        "Protected": question.protect,
        "Must fail": question.require,
        "Costs": [f"{name} = {number(cost)}" for name, cost in question.cost],
        "Mission time": [] if question.mission_time is None else [number(question.mission_time)],
    }
    return {label: words for label, words in given.items() if words}


def nothing_found(question: Question, stopped: Stop | None) -> str:
    goal = "fails all that is required" if question.require else "has any impact"
    kind = "interacting scenario" if question.interacting else "scenario"
    return (
        "No scenario was found before the search stopped."
        if stopped
        else f"No {kind} within the limit {goal}."
    )


def secondary(scenario: Scenario, costs: Mapping[str, float], down: Sequence[str]) -> list[str]:
    given = {*scenario.primary, *down}
    return sorted((name for name in scenario.failed if name not in given), key=lambda name: -costs[name])


def scenarios(
    model: FunctionModel,
    listed: Sequence[Scenario],
    costs: Mapping[str, float],
    down: Sequence[str],
    width: int,
) -> Iterator[Block]:
    """The last column takes the room that is left, and only counts where there is none."""
    headers = ["#", "Impact", "Probability", "Primary failures"]
    rows = [
        [
            str(rank),
            number(scenario.impact),
            probability(scenario.probability),
            joined(scenario.primary, model),
        ]
        for rank, scenario in enumerate(listed[:MAX_ROWS], 1)
    ]
    room = width - sum(max(map(len, column)) + 2 for column in zip(headers, *rows, strict=True))
    first_with: dict[tuple[str, ...], str] = {}
    for row, scenario in zip(rows, listed, strict=False):
        others = secondary(scenario, costs, down)
        loss = tuple(name for name in scenario.failed if costs[name])
        if loss and first_with.setdefault(loss, row[0]) != row[0]:
            row.append(f"same loss as #{first_with[loss]}")
        elif others:
            row.append(listing(others, room) if room >= 28 else count_consequences(model, others))
        else:
            row.append("nothing")
    last = "Then fail, costliest first" if room >= 28 else "Then fail"
    yield Grid([*headers, last], rows, numeric=headers[:3], unbroken=["Then fail"])
    yield from left_out(len(listed))
    if sum(row[-1].startswith("same loss") for row in rows) > max(len(rows) / 2, 3):
        yield Line()
        yield Line("Most rows repeat a loss. --distinct lists scenarios that share no primary failure.")


def verdict(result: Ranking, timed: bool = True) -> str:
    work = f" ({result.method}, {result.stats.seconds:.2f} s)" * timed
    if result.proven:
        return f"Exact: this ranking is proven{work}."
    if result.bound is None:
        outlook = "worse scenarios may exist"
    elif result.worst is not None and result.bound == result.worst.impact:
        outlook = "no scenario is worse than the first, but the list may have gaps"
    else:
        outlook = f"worse scenarios may exist, with an impact of at most {number(result.bound)}"
    return f"{not_proven(result.stopped, outlook)}{work}."


def not_proven(stopped: Stop | None, outlook: str) -> str:
    if stopped is None:
        return "Not proven: failures that do not interact can be worse together"
    return f"Not proven. {why_stopped(stopped)}: {outlook}"
