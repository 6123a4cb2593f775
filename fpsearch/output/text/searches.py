"""Shows a ranking, and words the question that a ranking and the analyses built on it answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from fpsearch.decisions.analysis import Analysis
from fpsearch.model.decimals import tidy
from fpsearch.model.function_model import amount_unit, title_of
from fpsearch.model.names import count, listing
from fpsearch.model.physics import is_simulated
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
)
from fpsearch.output.text.measure import (
    amount,
    bare_impact,
    impact_text,
    in_unit,
    is_function,
    measure_lines,
    total_cost,
)
from fpsearch.output.text.proof import proof_of
from fpsearch.output.text.shortages import damage, loss_phrases, shortage_lines
from fpsearch.output.text.simulated import unsolved_lines
from fpsearch.output.text.valves import pipe_lines, valve_lines
from fpsearch.output.text.water import flow
from fpsearch.output.text.wording import count_consequences, joined, labelled, nouns_of, size_of
from fpsearch.results import RemarkKind
from fpsearch.worst_case.ranking import Question, Ranking, Scenario

_LEAST_LIST_WIDTH = 28


def ranking(result: Ranking, width: int) -> Iterator[Block]:
    """Shows the worst case, the table of scenarios, and how far the ranking is proven."""
    question = result.question
    costs = _model_costs(result)
    yield from heading(result)
    if (worst := result.worst) is None:
        yield Line(nothing_found(result), "strong")
    else:
        case = "Worst case" if result.proven else "Worst found"
        yield Line(f"{case}: {joined(worst.primary, result.model)}", "strong")
        impact = impact_text(worst.impact, result)
        if (total := total_cost(result)) is not None:
            impact = f"{bare_impact(worst.impact, result)} of {impact_text(total, result)}"
        yield Line(f"Impact {impact}, with {damage(worst, result.model)}.")
        others = _consequences(worst, costs, question.failed)
        if others and result.physics != "hydraulic":
            names = listing(labelled(others, result.model), max(width - 12, 100))
            yield Line(f"Then {nouns_of(result.model).plural_verb}: {names}")
        yield from shortage_lines(worst, result.model, width)
        yield from pipe_lines(worst, width)
        yield from valve_lines(worst)
        if worst.sequence is not None and worst.sequence != worst.primary:
            yield Line(f"In this order: {' > '.join(worst.sequence)}")
        yield Line()
        yield scenario_grid(result, MAX_ROWS, width)
        yield from left_out(len(result.scenarios))
        shown = result.scenarios[:MAX_ROWS]
        if len(_repeated_losses(shown, costs)) > max(len(shown) / 2, 3):
            yield Line()
            yield Line("Most rows repeat a loss. --varied lists scenarios that bring down something new.")
        if result.exhausted:
            yield Line()
            yield Line(nothing_new(result))
    yield Line()
    yield from unsolved_lines(result, width)
    yield proof_of(result).line(f"{result.method}, {result.stats.seconds:.2f} s")


def heading(result: Ranking | Analysis) -> Iterator[Line]:
    """Yields the lines that say which model was asked which question, and what was assumed about it."""
    model, question = result.model, result.question
    yield Line(f"{title_of(model)}: {size_of(model)}; {scope(question)}")
    for label, words in changes(result).items():
        yield Line(f"{label}: {listing(words)}")
    yield from measure_lines(result)
    if result.physics == "hydraulic":
        # Its meaning has the duration and the pressure, which decide the result.
        yield from remarks(result.remarks)
    else:
        yield from remarks(remark for remark in result.remarks if remark.kind is not RemarkKind.MEANING)
    yield Line()


def scope(
    question: Question, write_probability: Callable[[float], str] = lambda p0: probability(p0, digits=12)
) -> str:
    """Returns a phrase such as "scenarios with at most 2 primary failures"."""
    limits = []
    if question.max_order is not None:
        limits.append(f"at most {count(question.max_order, 'primary failure')}")
    if question.p0 is not None:
        limits.append(f"probability at least {write_probability(question.p0)}")
    phrase = f"scenarios with {' and '.join(limits)}"
    if question.interacting:
        phrase = f"interacting {phrase}"
    if question.varied:
        phrase = f"varied {phrase}"
    if question.distinct:
        phrase = f"distinct, {phrase}" if question.varied else f"distinct {phrase}"
    return phrase


def condition(question: Question) -> str:
    """Returns a phrase such as " in which A fails" to put after "the worst case".

    The phrase states the options `interacting` and `require`, and is empty if neither is set.
    """
    text = " among interacting failures" if question.interacting else ""
    if question.require:
        verb = "fails" if len(question.require) == 1 else "fail"
        text += f" in which {both(question.require)} {verb}"
    return text


def changes(result: Ranking | Analysis) -> dict[str, Sequence[str]]:
    """Returns the search options that alter the model or require a failure, as texts by label.

    For example, the label "Protected" has the names of the protected functions.
    """
    question = result.question
    given = {
        "Already down": question.failed,
        "Protected": question.protect,
        f"Must {nouns_of(result.model).plural_verb}": question.require,
        "Costs": [f"{name} = {number(cost)}" for name, cost in question.cost],
        "Mission time": [] if question.mission_time is None else [number(question.mission_time)],
    }
    return {label: words for label, words in given.items() if words}


def nothing_found(result: Ranking | Analysis) -> str:
    """Returns the sentence that explains an empty result."""
    question = result.question
    if result.stopped:
        return "No scenario was found before the search stopped."
    goal = "fails all that is required" if question.require else "has any impact"
    if question.require and question.varied:
        goal += " and has any impact"
    kind = "interacting scenario" if question.interacting else "scenario"
    if result.unsolved:
        return f"Of the sets that have a result, no {kind} {goal}."
    return f"No {kind} within the limit {goal}."


def nothing_new(result: Ranking) -> str:
    """Returns the sentence that explains why a varied ranking ends early."""
    question = result.question
    kind = "interacting scenario" if question.interacting else "scenario"
    conditions = ["has a result"] if result.unsolved else []
    if question.require:
        conditions.append("fails all that is required")
    if question.distinct:
        conditions.append("shares no primary failure with these")
    clause = f" that {' and '.join(conditions)}" if conditions else ""
    return f"The list ends here: no other {kind} within the limit{clause} brings down anything new."


def _model_costs(result: Ranking) -> dict[str, float]:
    """Returns the cost of each function. All are 0 under a simulator, which names its own losses."""
    if is_simulated(result.physics):
        return dict.fromkeys(result.model.functions, 0.0)
    return result.question.costs_in(result.model)


def _consequences(scenario: Scenario, costs: Mapping[str, float], down: Sequence[str]) -> list[str]:
    """Returns what fails as a result of the primary failures, with the costliest first."""
    given = {*scenario.primary, *down}
    return sorted((name for name in scenario.failed if name not in given), key=lambda name: -costs[name])


def _losses(
    scenario: Scenario, failing: Sequence[str], costs: Mapping[str, float], unit: str | None
) -> list[str]:
    """Merges the names of what fails with phrases for what is short, with the costliest first."""
    losses = [(costs[name], name) for name in failing]
    losses += [(s.cost, f"{s.function} short by {amount(s.short, unit)}") for s in scenario.shortages]
    return [text for _, text in sorted(losses, key=lambda loss: -loss[0])]


def _simulated_losses(scenario: Scenario, unit: str | None) -> list[str]:
    """Merges the phrases for a simulator's shortages and other losses, with the costliest first."""
    losses = [(s.cost, f"{s.function} short by {flow(s.short, unit)}") for s in scenario.shortages]
    losses += zip(scenario.losses.values(), loss_phrases(scenario), strict=True)
    return [text for _, text in sorted(losses, key=lambda loss: -loss[0])]


def _simulated_cell(scenario: Scenario, unit: str | None, width: int) -> str:
    """Names what a simulator reports as lost in this width, or only counts it if that is too narrow."""
    if not (losses := _simulated_losses(scenario, unit)):
        return "nothing"
    if width >= _LEAST_LIST_WIDTH:
        return listing(losses, width)
    if scenario.losses:
        return "1 loss" if len(losses) == 1 else f"{len(losses):,} losses"
    return f"{len(losses):,} short"


def _new_cell(names: Sequence[str], width: int) -> str:
    """Names what a scenario is the first to bring down, or only counts it if the width is too narrow."""
    if not names:
        return "nothing"
    return listing(names, width) if width >= _LEAST_LIST_WIDTH else f"{len(names):,} new"


def scenario_grid(result: Ranking, most: int, width: int) -> Grid:
    """Returns the table of the first `most` scenarios.

    The last column names what else fails or is short in the width that is left, or only counts it if that
    is too narrow. In a varied ranking it has only what no row above brings down.
    """
    model, shown = result.model, result.scenarios[:most]
    costs = _model_costs(result)
    is_itemised = is_simulated(result.physics) and any(s.shortages or s.losses for s in shown)
    headers = ["#", in_unit("Impact", result.unit), "Probability", "Primary failures"]
    rows = [
        [
            str(rank),
            bare_impact(scenario.impact, result),
            probability(scenario.probability),
            joined(scenario.primary, model),
        ]
        for rank, scenario in enumerate(shown, 1)
    ]
    if result.question.varied and result.physics == "connectivity":
        headers.insert(2, "Of it new")
        for row, scenario in zip(rows, shown, strict=True):
            row.insert(2, bare_impact(tidy(math.fsum(costs[name] for name in scenario.new or ())), result))
    width_left = width - sum(max(map(len, column)) + 2 for column in zip(headers, *rows, strict=True))
    has_names = width_left >= _LEAST_LIST_WIDTH
    if result.question.varied:
        for row, scenario in zip(rows, shown, strict=True):
            row.append(_new_cell(scenario.new or (), width_left))
        new_header = "Newly lost, costliest first" if has_names else "Newly lost"
        return Grid([*headers, new_header], rows, numeric=headers[:-1], unbroken=["Newly lost"])
    repeated = _repeated_losses(shown, costs)
    for rank, (row, scenario) in enumerate(zip(rows, shown, strict=True), 1):
        others = _consequences(scenario, costs, result.question.failed)
        if rank in repeated:
            row.append(f"same loss as #{repeated[rank]}")
        elif is_itemised:
            row.append(_simulated_cell(scenario, amount_unit(model), width_left))
        elif not others and not scenario.shortages:
            row.append("nothing")
        elif has_names:
            row.append(listing(_losses(scenario, others, costs, model.unit), width_left))
        elif scenario.shortages:
            down = f"{len(others):,} down, " if others else ""
            row.append(f"{down}{len(scenario.shortages):,} short")
        else:
            row.append(count_consequences(model, others))
    has_only_impacts = is_function(result.physics) and not is_itemised
    then = "Then lost"
    if result.physics == "connectivity" or has_only_impacts:
        then = f"Then {nouns_of(model).plural_verb}"
    last_header = f"{then}, costliest first" if has_names and not has_only_impacts else then
    return Grid([*headers, last_header], rows, numeric=headers[:3], unbroken=[then])


def _repeated_losses(scenarios: Sequence[Scenario], costs: Mapping[str, float]) -> dict[int, int]:
    """Maps the rank of each scenario with the same loss as an earlier one to the first such rank.

    Two scenarios have the same loss if their impacts are equal, the same functions with a cost fail, and
    the same functions are short by the same amounts. Any losses that a simulator names must agree too.
    """
    first_with: dict[object, int] = {}
    repeated = {}
    for rank, scenario in enumerate(scenarios, 1):
        costed = tuple(name for name in scenario.failed if costs[name])
        loss = scenario.impact, costed, scenario.shortages, tuple(scenario.losses.items())
        if loss in first_with:
            repeated[rank] = first_with[loss]
        elif costed or scenario.shortages or scenario.losses:
            first_with[loss] = rank
    return repeated
