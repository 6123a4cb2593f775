"""Minimal cut sets and prime implicants."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.logic import zbdd
from fpsearch.model import values
from fpsearch.model.decimals import product
from fpsearch.model.function_model import notes_of
from fpsearch.model.laws import NeedsTime, NoLaw
from fpsearch.model.limit import TOLERANCE
from fpsearch.model.notes import Notes
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_at_time
from fpsearch.model.tree_to_functions import Model
from fpsearch.reliability.target import Scope, Target, target_in
from fpsearch.results import Shown
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.support.garbage_collector import no_collection

if TYPE_CHECKING:
    import pandas as pd

MAX_HELD = 1_000_000
"""So many cut sets go into JSON, xlsx or a data frame. CSV and iteration stream any number."""

_SCALE = 10**12
_NEVER = 400 * _SCALE * 10**6
_BATCH, _NEWS = 1000, 500_000

_log = logging.getLogger(__name__)


class CutSet(NamedTuple):
    """Events that occur, and in a prime implicant those that must not. `probability` is None if an event has
    none."""

    events: tuple[str, ...]
    absent: tuple[str, ...]
    probability: float | None

    def words(self) -> tuple[str, ...]:
        return *self.events, *(f"not {name}" for name in self.absent)


@dataclass(frozen=True)
class CutSets(Shown):
    """Exact counts of all sets within the limits. Iterating lists them, the likeliest first, then
    the smallest."""

    target: str
    count: int
    by_order: Mapping[int, int]
    prime_implicants: bool = field(repr=False)
    max_order: int | None = field(repr=False)
    p0: float | None = field(repr=False)
    listed: bool = field(repr=False)
    """False if only counts were asked for."""
    events: tuple[str, ...] = field(repr=False)
    """All under the target."""
    remarks: tuple[str, ...] = field(repr=False)
    _list: Callable[[], Iterator[CutSet]] = field(repr=False, compare=False)
    _notes: Notes = field(default_factory=Notes, repr=False, compare=False)

    HEADERS = ("order", "probability", "events")

    def __iter__(self) -> Iterator[CutSet]:
        return self._list()

    def rows(self) -> Iterator[tuple[int, float | None, tuple[str, ...]]]:
        return ((len(words), one.probability, words) for one in self if (words := one.words()) is not None)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        head = {key: getattr(self, key) for key in ("target", "prime_implicants", "max_order", "p0", "count")}
        head["by_order"] = {str(order): count for order, count in self.by_order.items()}
        head |= {"remarks": list(self.remarks)} if self.remarks else {}
        if not self.listed:
            return head
        rows = self._held()
        return {**head, "cut_sets": [list(row[2]) for row in rows], "probabilities": [row[1] for row in rows]}

    def to_frame(self) -> pd.DataFrame:
        """A row for each set or, if only counts were asked for, for each order."""
        import pandas as pd

        if not self.listed:
            return pd.DataFrame(self.by_order.items(), columns=["order", "count"])
        return pd.DataFrame(self._held(), columns=list(self.HEADERS))

    def _held(self) -> list[tuple[int, float | None, tuple[str, ...]]]:
        if self.count > MAX_HELD:
            raise InputError(
                f"{self.count:,} sets are more than the limit of {MAX_HELD:,} for this output; "
                "give --count, --max-order or --p0, or stream them with -o FILE.csv"
            )
        return list(self.rows())


def cutsets(
    model: Model | Study,
    *,
    target: str | None = None,
    max_order: int | None = None,
    p0: float | None = None,
    count: bool = False,
    prime_implicants: bool = False,
    mission_time: float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> CutSets:
    """The minimal sets of events that fail the target when no other event occurs.

    Args:
        model: A fault tree, or a function model, whose events are the functions that can be primary failures.
        target: A gate or function. It may be left out if only one is needed by no other.
        max_order: Only sets of at most so many events.
        p0: Only sets at least so likely.
        count: Saved and printed forms hold the counts alone.
        prime_implicants: Sets that fail the target whatever else happens; they may say that an event is
            absent.
        mission_time: For events whose probability depends on time.
        time_limit, memory_limit, threads, progress: As for `search`.
    """
    model, mission_time = model_at_time(model, mission_time)
    max_order = None if max_order is None else values.whole(max_order, "the maximum order", least=0)
    p0 = None if p0 in (None, 0) else values.limit_probability(p0, "p0")
    subject = target_in(model, target, Limits(time_limit, memory_limit, threads, progress))
    chances = _chances(subject, mission_time, needed=p0 is not None)
    literals = [2 * node + n for node in subject.events for n in (0, 1)]
    weights = {literal: _weight(chances[literal]) if chances else 0 for literal in literals}
    budget = math.inf if p0 is None else _weight(p0 * (1 - TOLERANCE))
    most = math.inf if max_order is None else max_order
    with subject.within_limits("the cut sets", "a lower --max-order needs less"), no_collection():
        family = subject.family(Scope(weights, budget, most), prime_implicants)
        if p0 is None:
            by_order = zbdd.count_by_order(family, max_order)
        else:
            by_order = zbdd.count_within(family, weights, int(budget), most, subject.allowance.context.check)

    def listing() -> Iterator[CutSet]:
        start = time.monotonic() - working
        for done, members in enumerate(map(sorted, zbdd.lightest_first(family, weights, budget, most)), 1):
            events, absent = (tuple(subject.events[x >> 1] for x in members if x & 1 == n) for n in (0, 1))
            yield CutSet(events, absent, None if chances is None else product(chances[x] for x in members))
            if done % _BATCH == 0:
                if time.monotonic() - start > (math.inf if time_limit is None else time_limit):
                    raise InputError(f"only {done:,} of {amount:,} sets were listed within the time limit")
                if done % _NEWS == 0:
                    _log.warning("Listed %s of %s sets.", f"{done:,}", f"{amount:,}")

    amount, working = sum(by_order.values()), subject.allowance.context.deadline.elapsed
    names = tuple(subject.events.values())
    return CutSets(
        subject.target,
        amount,
        by_order,
        prime_implicants,
        max_order,
        p0,
        not count,
        names,
        subject.remarks + (subject.cautions if chances else ()) + subject.gaps,
        listing,
        notes_of(model),
    )


def _chances(subject: Target, mission_time: float | None, needed: bool) -> dict[int, float] | None:
    """By literal. Cut sets need no probabilities, unless they are to be limited by them."""
    moment = values.mission_time(mission_time)
    try:
        found = {node: float(chance[0]) for node, chance in subject.probabilities(moment).items()}
    except (NeedsTime, NoLaw):
        if needed:
            raise
        return None
    return {2 * node + n: 1 - chance if n else chance for node, chance in found.items() for n in (0, 1)}


def _weight(chance: float) -> int:
    return round(-math.log10(chance) * _SCALE) if chance else _NEVER
