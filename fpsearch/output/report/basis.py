"""Makes the section "What this rests on" of the report: the model, limits, assumptions and proof."""

from __future__ import annotations

import datetime
import hashlib
from collections.abc import Iterator
from importlib.metadata import version
from typing import NamedTuple

from fpsearch.checks import Findings, check
from fpsearch.decisions.report import Report
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.names import listing
from fpsearch.model.physics_choice import under_physics
from fpsearch.output.figures.structure import sources_of
from fpsearch.output.text import measure, searches, simulated, story, wording
from fpsearch.results import RemarkKind
from fpsearch.worst_case.ranking import Ranking

_MOST_WARNINGS = 12

_METHODS = {
    "naive": "Enumeration of all combinations that can matter",
    "bnb": "Branch and bound",
    "cpsat": "Constraint programming with OR-Tools CP-SAT",
    "runs": "All runs of the model within the limit",
    "dfg": "Growth along the Dual Function Graph, which finds interacting failures only",
}


class Entry(NamedTuple):
    """One line of the section: a text, and an optional ending in monospace such as a digest."""

    text: str
    code: str = ""


def basis(report: Report, stored_model: str) -> dict[str, list[Entry]]:
    """Returns the lines of the section "What this rests on" by heading, such as "Model" or "Limits"."""
    ranking = report.ranking
    model, question = ranking.model, ranking.question
    findings = check(model if model.physics == ranking.physics else under_physics(model, ranking.physics))
    changes = [
        f"{label}: {listing(words, 2000)}." for label, words in searches.changes(report.ranking).items()
    ]
    texts = {
        "Limits": [f"Only {searches.scope(question)}.", *changes],
        "Assumed defaults": list(findings.assumptions) or ["None."],
        "Warnings": _warnings(model, findings) or ["None."],
        "Meaning": _meaning(report, findings),
        "Method": [f"{_method(ranking)}."],
        "Proof": [line.text for line in story.proof_lines(report)],
        "Made": [f"On {datetime.date.today().isoformat()}, by fpsearch {version('fpsearch')}."],
    }
    return {
        "Model": list(_description(model, findings)),
        "SHA-256": list(_digests(model, stored_model)),
        **{term: [Entry(text) for text in lines] for term, lines in texts.items()},
    }


def _method(ranking: Ranking) -> str:
    if ranking.coverage is not None:
        seen = simulated.sets_seen(ranking) or "had no set to try"
        return f"Simulation of each set of primary failures. The search {seen}"
    if ranking.method == "bnb" and ranking.physics == "capacity":
        return "Branch and bound over flows"
    return _METHODS.get(ranking.method, "Local search")


def _description(model: FunctionModel, findings: Findings) -> Iterator[Entry]:
    if model.description:
        yield Entry(model.description)
    yield Entry(f"{wording.size_of(model)}, of which {findings.can_fail:,} can fail by themselves.")
    if sources := sources_of(model):
        yield Entry(f"Sources: {listing(list(sources), 600)}.")


def _digests(model: FunctionModel, stored_model: str) -> Iterator[Entry]:
    """Yields the SHA-256 digest of the analysed model, and of each file that was read.

    An outline, which lists a model's elements without their dependencies, gets no digest of its own.
    """
    notes = notes_of(model)
    if not notes.is_outline:
        yield Entry("The model as analysed:", hashlib.sha256(stored_model.encode()).hexdigest())
    for name, digest in notes.files:
        yield Entry(f"{name}:", digest)


def _warnings(model: FunctionModel, findings: Findings) -> list[str]:
    """Returns the warnings about the input files and, for a function model, about its structure.

    A model that only stands in for a fault tree or an AltaRica model gets no warnings about structure.
    """
    notes = notes_of(model)
    warnings = [str(warning.without_folder()) for warning in notes.warnings]
    if notes.nouns.has_one_kind and not notes.is_outline:
        warnings += [warning.message for warning in findings.warnings if warning.kind != "file"]
    if rest := warnings[_MOST_WARNINGS:]:
        return [*warnings[:_MOST_WARNINGS], f"And {len(rest):,} more, which fpsearch check lists."]
    return warnings


def _meaning(report: Report, findings: Findings) -> list[str]:
    """Returns the sentences that say how to interpret the model, which include the report's remarks.

    Unless a remark says otherwise, the first says that primary failures are independent and never repaired.
    """
    ranking, meaning = report.ranking, []
    is_routed = ranking.physics != "connectivity"
    if is_routed or not any(remark.kind is RemarkKind.MEANING for remark in report.remarks):
        candidate = wording.nouns_of(ranking.model).candidate
        unrepaired = f"A {candidate} works or is faulty, and is not repaired."
        meaning.append(f"{unrepaired} Primary failures are independent.")
    if measure.is_function(ranking.physics):
        meaning.append(f"The physics is {measure.physics_phrase(ranking)}. The model's costs play no part.")
    elif is_routed or findings.supply_links:
        physics = measure.physics_phrase(ranking)
        meaning.append(f"The physics is {physics}. {measure.MEANINGS[ranking.physics]}")
    return [*meaning, *report.remarks]
