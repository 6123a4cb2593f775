"""Says how far a ranking, a criticality, a frontier or a hardening is proven."""

from __future__ import annotations

from typing import NamedTuple

from fpsearch.decisions.criticality.criticality import Criticality
from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.output.text.blocks import Line, why_stopped
from fpsearch.output.text.measure import (
    impact_text,
    under,
)
from fpsearch.output.text.simulated import sets_seen, unsolved_clause
from fpsearch.results import Status
from fpsearch.worst_case.ranking import Ranking

Searched = Ranking | Criticality | Frontier | Hardening


class Proof(NamedTuple):
    """A result's status, and a statement without a full stop of what is proven or what may be missing."""

    status: Status
    statement: str

    def line(self, work: str = "") -> Line:
        """Returns the statement as a sentence. `work`, such as the time taken, is added in brackets."""
        text = f"{self.statement} ({work})." if work else f"{self.statement}."
        if self.status is Status.EXACT:
            return Line(f"Exact: {text}")
        return Line(text, "caution")

    def line_about(self, subject: str) -> Line:
        """Returns the statement as an entry in a list, after the name of its subject."""
        return Line(f"{subject}: {self.statement}.", "" if self.status is Status.EXACT else "caution")


def proof_of(result: Searched) -> Proof:
    """Returns the result's status, and a sentence on how far it is proven, and under which physics."""
    if result.status is Status.EXACT:
        statement = _claim(result)
    elif result.proven:  # The search was complete, but a remark names runs of the model that were left out.
        statement = f"Otherwise exact: {_claim(result)}"
    elif result.physics != "connectivity":
        statement = f"Not proven{under(result)}{_why_not(result)}"
    elif under(result):
        statement = f"Not proven{_why_not(result)}. Only disconnection is counted"
    else:
        statement = f"Not proven{_why_not(result)}"
    return Proof(result.status, statement)


def _why_not(result: Searched) -> str:
    """Returns the words that follow "Not proven", with their opening punctuation."""
    if result.stopped is None and result.unsolved:
        key = f". {_what_may_be_missing(result)}" if isinstance(result, Criticality) else ""
        return f": {unsolved_clause(result.unsolved)}{key}"
    if result.stopped is None:
        return ": failures that do not interact can be worse together"
    if result.stopped == "too many sets":
        return (
            ". There are too many sets to try, so local search improved on the worst cases within "
            f"capacities: {_what_may_be_missing(result)}. "
            "--method naive, --checkpoint or a cluster tries them all"
        )
    text = f". {why_stopped(result.stopped)}: {_what_may_be_missing(result)}"
    if seen := sets_seen(result):
        text += f". The search {seen}"
    if result.unsolved:
        text += f". {unsolved_clause(result.unsolved)}"
    return text


def _claim(result: Searched) -> str:
    match result:
        case Ranking():
            return f"this ranking is proven{under(result)}"
        case Hardening():
            return f"each plan is proven optimal{under(result)}"
        case Criticality() | Frontier():
            return f"every row is proven{under(result)}"


def _what_may_be_missing(result: Searched) -> str:
    match result:
        case Ranking():
            if result.bound is None:
                return "worse scenarios may exist"
            if result.worst is not None and result.bound == result.worst.impact:
                return "no scenario is worse than the first, but the list may have gaps"
            return f"worse scenarios may exist, with an impact of at most {impact_text(result.bound, result)}"
        case Hardening():
            if result.plans[0].proven:
                return "better plans may exist"
            return "worse scenarios and better plans may exist"
        case Criticality():
            return ">= marks the worst found, and ? what was not worked out"
        case Frontier():
            return "likelier steps may be missing"
