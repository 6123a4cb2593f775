"""Finds minimal cut sets and prime implicants."""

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
from fpsearch.model.kinds import Model
from fpsearch.model.laws import NeedsTime, NoLaw
from fpsearch.model.limit import UNLIMITED, Limit, WeightLimit, budget_of, weight_of
from fpsearch.model.notes import Notes
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_at_time
from fpsearch.reliability.target import Target, target_in
from fpsearch.results import Remark, Result
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.support.garbage_collector import no_collection

if TYPE_CHECKING:
    import pandas as pd

MAX_HELD = 1_000_000
"""JSON, xlsx and data frames hold at most this many cut sets. CSV and iteration stream any number."""

_NEVER = 4 * 10**20
"""An impossible event weighs more than any set of possible ones."""
_BATCH, _LOG_EVERY = 1000, 500_000

_log = logging.getLogger(__name__)


class CutSet(NamedTuple):
    """The `events` that occur in one set, and for a prime implicant the events that must be `absent`.

    `probability` is None if some event has no probability.
    """

    events: tuple[str, ...]
    absent: tuple[str, ...]
    probability: float | None

    def words(self) -> tuple[str, ...]:
        """Returns the members as they are printed, with "not" before an absent event."""
        return *self.events, *(f"not {name}" for name in self.absent)


@dataclass(frozen=True)
class CutSets(Result):
    """The cut sets within `max_order` and `p0`, with their exact counts.

    Iteration lists them, the most probable first and then the smallest. The limits are part of the question,
    so they do not make the `status` truncated.
    """

    target: str
    count: int
    by_order: Mapping[int, int]
    prime_implicants: bool = field(repr=False)
    max_order: int | None = field(repr=False)
    p0: float | None = field(repr=False)
    listed: bool = field(repr=False)
    """This is false if only the counts were asked for."""
    events: tuple[str, ...] = field(repr=False)
    """These are all the events under the target."""
    remarks: tuple[Remark, ...] = field(repr=False)
    _list: Callable[[], Iterator[CutSet]] = field(repr=False, compare=False)
    _notes: Notes = field(default_factory=Notes, repr=False, compare=False)

    HEADERS = ("order", "probability", "events")

    def __iter__(self) -> Iterator[CutSet]:
        return self._list()

    def rows(self) -> Iterator[tuple[int, float | None, tuple[str, ...]]]:
        """Yields the order, the probability and the members of each set."""
        for one in self:
            words = one.words()
            yield len(words), one.probability, words

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        head = {key: getattr(self, key) for key in ("target", "prime_implicants", "max_order", "p0", "count")}
        head["by_order"] = {str(order): count for order, count in self.by_order.items()}
        if self.remarks:
            head["remarks"] = list(self.remarks)
        if not self.listed:
            return head
        rows = self._held()
        return {**head, "cut_sets": [list(row[2]) for row in rows], "probabilities": [row[1] for row in rows]}

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each set or, if only the counts were asked for, for each order."""
        import pandas as pd

        if not self.listed:
            return pd.DataFrame(self.by_order.items(), columns=["order", "count"])
        return pd.DataFrame(self._held(), columns=list(self.HEADERS))

    def _held(self) -> list[tuple[int, float | None, tuple[str, ...]]]:
        """Returns all rows as a list, unless there are too many to hold."""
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
    """Returns the minimal sets of events that fail the target when no other event occurs.

    Args:
        model: Any kind of model, or a study. In a function model, the events are the primary failures.
        target: A gate, function or observer. The default is the only top, if the model has just one.
        max_order: Keep only the sets of at most this many events.
        p0: Keep only the sets of at least this probability.
        count: Print and save only the counts.
        prime_implicants: Find the sets that fail the target whatever else happens. Such a set may need
            an event to be absent.
        mission_time: The time at which laws that depend on time are evaluated.
        time_limit, memory_limit, threads, progress: As for `search`.
    """
    model, mission_time = model_at_time(model, mission_time)
    p0, max_order = Limit(p0, max_order).checked()
    prepared = target_in(model, target, Limits(time_limit, memory_limit, threads, progress))
    probabilities = _literal_probabilities(prepared, mission_time, needed=p0 is not None)
    literals = [2 * node + n for node in prepared.events for n in (0, 1)]
    weights = {literal: _weight(probabilities[literal]) if probabilities else 0 for literal in literals}
    budget = math.inf if p0 is None else budget_of(p0)
    most = math.inf if max_order is None else max_order
    limit = WeightLimit(max_order=int(min(most, UNLIMITED)))
    if p0 is not None:
        by_event = [min(weights[2 * node], UNLIMITED) for node in prepared.events]
        limit = limit._replace(weights=by_event, budget=int(budget))
    with prepared.within_limits("the cut sets", "a lower --max-order needs less"), no_collection():
        family = prepared.family(limit, prime_implicants)
        if p0 is None:
            by_order = zbdd.count_by_order(family, max_order)
        else:
            by_order = zbdd.count_within(
                family, weights, int(budget), most, prepared.bdd_limits.context.check
            )

    def listing() -> Iterator[CutSet]:
        start = time.monotonic() - working
        for done, members in enumerate(map(sorted, zbdd.lightest_first(family, weights, budget, most)), 1):
            events = tuple(prepared.events[x >> 1] for x in members if not x & 1)
            absent = tuple(prepared.events[x >> 1] for x in members if x & 1)
            yield CutSet(
                events, absent, None if probabilities is None else product(probabilities[x] for x in members)
            )
            if done % _BATCH == 0:
                if time.monotonic() - start > (math.inf if time_limit is None else time_limit):
                    raise InputError(f"only {done:,} of {amount:,} sets were listed within the time limit")
                if done % _LOG_EVERY == 0:
                    _log.warning("Listed %s of %s sets.", f"{done:,}", f"{amount:,}")

    amount, working = sum(by_order.values()), prepared.bdd_limits.context.deadline.elapsed
    names = tuple(prepared.events.values())
    return CutSets(
        prepared.target,
        amount,
        by_order,
        prime_implicants,
        max_order,
        p0,
        not count,
        names,
        prepared.remarks(with_probabilities=bool(probabilities)),
        listing,
        notes_of(model),
    )


def _literal_probabilities(
    prepared: Target, mission_time: float | None, needed: bool
) -> dict[int, float] | None:
    """Returns the probability of each literal. If one is unknown, returns None unless they are `needed`."""
    moment = values.mission_time(mission_time)
    try:
        found = {node: float(probability[0]) for node, probability in prepared.probabilities(moment).items()}
    except (NeedsTime, NoLaw):
        if needed:
            raise
        return None
    by_literal = {}
    for node, probability in found.items():
        by_literal[2 * node] = probability
        by_literal[2 * node + 1] = 1 - probability
    return by_literal


def _weight(probability: float) -> int:
    """Returns the weight (scaled -log p) of a probability, or `_NEVER` for a probability of 0."""
    return weight_of(probability) if probability else _NEVER
