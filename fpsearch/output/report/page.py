"""Assembles the page of the report from its sections."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.decisions.report import Report
from fpsearch.model.function_model import title_of
from fpsearch.model.names import count
from fpsearch.model.physics import is_routed, is_simulated
from fpsearch.output.figures import bars
from fpsearch.output.html.markup import WIDTH
from fpsearch.output.html.pages import page
from fpsearch.output.report.basis import basis
from fpsearch.output.report.decision_sections import decision_sections
from fpsearch.output.report.opening import summary_lines, tiles
from fpsearch.output.report.reasons import cascade_figures, explanation
from fpsearch.output.text import searches, simulated, story, wording
from fpsearch.output.text.blocks import Block, Line
from fpsearch.output.text.measure import (
    in_unit,
    is_function,
)
from fpsearch.output.text.proof import proof_of
from fpsearch.results import Status

_MOST_SCENARIOS = 30


def render(report: Report, stored_model: str) -> str:
    """Returns the report as HTML. `stored_model` is the model's JSON text, whose digest the page states."""
    ranking = report.ranking
    scenarios = ranking.scenarios[:_MOST_SCENARIOS]
    stories = [story.Story.of(ranking, scenario) for scenario in scenarios]
    sections = list(decision_sections(report))
    figures = {}
    if scenarios:
        figures["ranking"] = bars.ranking(ranking, top=_MOST_SCENARIOS)
        figures |= {section.id: section.figure for section in sections}
    cut_short = Line()
    if rest := len(ranking.scenarios) - len(scenarios):
        cut_short = Line(f"{count(rest, 'further scenario')} of the ranking are not shown.")
    elif ranking.exhausted:
        cut_short = Line(searches.nothing_new(ranking))
    name = title_of(ranking.model, with_folder=False)
    return page(
        "report.html",
        f"{name}: worst-case failure report",
        figures,
        list(cascade_figures(stories, dict(ranking.question.cost))),
        name=name,
        nouns=wording.nouns_of(ranking.model),
        physics=ranking.physics,
        is_routed=is_routed(ranking.physics),
        is_function=is_function(ranking.physics),
        cost_header="" if is_simulated(ranking.physics) else in_unit("Cost", ranking.unit),
        unit=ranking.unit,
        unsolved=simulated.unsolved_grid(ranking),
        headline=story.headline(ranking),
        tiles=list(tiles(report)),
        summary=list(summary_lines(report)),
        ranking=searches.scenario_grid(ranking, _MOST_SCENARIOS, WIDTH),
        cut_short=cut_short,
        varied_heading=story.VARIED,
        varied=list(_varied(report)),
        scenarios=[explanation(scenario, told) for scenario, told in zip(scenarios, stories, strict=True)],
        sections=sections,
        safety=_safety(report),
        basis=basis(report, stored_model),
    )


def _varied(report: Report) -> Iterator[Block]:
    """Yields the section on the varied ranking, unless the report has none beside its main ranking."""
    varied = report.varied
    if varied is None or report.ranking.question.varied:
        return
    if not varied.scenarios:
        yield Line(searches.nothing_found(varied))
        return
    yield Line(
        "The worst scenarios often overlap. Here each row is the worst scenario that brings down something "
        "which no row above it does, and the last column says what that is."
    )
    yield searches.scenario_grid(varied, _MOST_SCENARIOS, WIDTH)
    if (rest := len(varied.scenarios) - _MOST_SCENARIOS) > 0:
        yield Line(f"Not shown: {count(rest, 'further scenario')}.")
    elif varied.exhausted:
        yield Line(searches.nothing_new(varied))
    if varied.status is not Status.EXACT:
        yield proof_of(varied).line()


def _safety(report: Report) -> dict[str, list[Block]]:
    """Returns the sections on a study's safety analyses by heading."""
    if report.safety is None:
        return {}
    from fpsearch.output.text.safety import report_sections  # This import is slow, and only a study needs it.

    return report_sections(report.safety, WIDTH)
