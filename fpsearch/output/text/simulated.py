"""Tells how many sets a search by simulation saw, and for which of them the simulator gave no result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fpsearch.decisions.analysis import Analysis
from fpsearch.model.names import count, listing
from fpsearch.output.text.blocks import Grid, Line, percent
from fpsearch.output.text.wording import joined
from fpsearch.propagation.shortage import Unsolved
from fpsearch.worst_case.ranking import Ranking

_MOST_REASONS = 5
_LEAST_WIDTH = 60
_HINT = "JSON, CSV and xlsx output list every set without a result."


def lacks_sets(result: Ranking | Analysis) -> bool:
    """Tells whether a search by simulation lacks the impact of some set, so that no worst case is sure."""
    return result.coverage is not None and not result.proven


def sets_seen(result: Ranking | Analysis) -> str:
    """Returns a phrase such as "saw 712 of 7,140 sets (10%)", or nothing if no simulator was run."""
    if (coverage := result.coverage) is None or not coverage.total:
        return ""
    total = count(coverage.total, "set")
    is_estimate = result.stopped is not None and result.question.p0 is not None
    if coverage.seen == coverage.total:
        if is_estimate:  # An estimate that was too low is raised to the number seen.
            return f"saw {total}, the likeliest culprits first"
        return f"saw all {total}" if coverage.total > 1 else "saw the only set"
    if is_estimate:
        total = f"about {total}"
    if not coverage.seen:
        return f"saw none of {total}"
    return f"saw {coverage.seen:,} of {total} ({percent(coverage.share)}), the likeliest culprits first"


def unsolved_clause(unsolved: Sequence[Unsolved]) -> str:
    """Returns a clause such as "2 sets have no result, and any of them may be the worst"."""
    if len(unsolved) == 1:
        return "1 set has no result, and it may be the worst"
    return f"{len(unsolved):,} sets have no result, and any of them may be the worst"


def unsolved_lines(result: Ranking | Analysis, width: int, hint: str = _HINT) -> Iterator[Line]:
    """Yields the commonest reasons for which sets have no result, each with its first few sets.

    If that leaves out any set, the `hint` follows, which says where they all are.
    """
    by_reason: dict[str, list[str]] = {}
    for one in result.unsolved:
        by_reason.setdefault(one.reason, []).append(joined(one.primary, result.model))
    groups = sorted(by_reason.items(), key=lambda group: -len(group[1]))
    is_whole = len(groups) <= _MOST_REASONS
    for reason, sets in groups[:_MOST_REASONS]:
        names = listing(sets, max(width - 16, _LEAST_WIDTH))
        is_whole = is_whole and names == ", ".join(sets)
        yield Line(f"No result for {names}: {reason}.", "caution")
    if rest := sum(len(sets) for _, sets in groups[_MOST_REASONS:]):
        yield Line(f"No result for {count(rest, 'more set')}, for other reasons.", "caution")
    if not is_whole:
        yield Line(hint)


def unsolved_grid(result: Ranking | Analysis) -> Grid:
    """Returns the table of all sets without a result."""
    rows = [[joined(one.primary, result.model), one.reason] for one in result.unsolved]
    return Grid(["Primary failures", "Why there is no result"], rows)
