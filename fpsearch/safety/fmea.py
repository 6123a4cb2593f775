"""`fmea`: failure modes and their effects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.gts import roles
from fpsearch.model.function_model import notes_of
from fpsearch.model.gts import GTS
from fpsearch.model.names import listing
from fpsearch.model.study import SEVERITIES, Law, Study, own_study
from fpsearch.model.study_model import with_laws
from fpsearch.model.tree_to_functions import Model
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.laws import known_laws, laws_of
from fpsearch.safety.single_failures import effects_in
from fpsearch.safety.study_results import Finding, Table, plain
from fpsearch.safety.system_effects import Effects


class FailureMode(NamedTuple):
    """`conditions` are those of a study that it brings about by itself, and `severity` is their worst."""

    failure: str
    rate: float | None
    probability: float | None
    test_interval: float | None
    local: tuple[str, ...]
    final: tuple[str, ...]
    can_be_first: bool
    conditions: tuple[str, ...]
    severity: str | None


@dataclass(frozen=True)
class Fmea(Finding):
    """The most severe failures first, then those with the most final effects."""

    failures: tuple[FailureMode, ...] = field(repr=False)
    has_conditions: bool = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"failures": plain(self.failures), "remarks": list(self.remarks)}

    def tables(self) -> dict[str, Table]:
        return {"FMEA": (FailureMode._fields, self.failures)}


def fmea(
    model: Model | Study,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Fmea:
    """Each single failure with its local and final effects; for a study, also the conditions it reaches."""
    model, effort = own_study(model) or model, Limits(time_limit, memory_limit, threads, progress)
    return list_effects(model, hazards_of(model, 1, effort) if isinstance(model, Study) else [], effort)


def list_effects(given: Model | Study, hazards: Sequence[Hazard], effort: Limits) -> Fmea:
    context = effort._replace(threads=1).start("fmea", lambda: "failing each event")
    try:
        if isinstance(given, Study):
            found = {} if given.model is None else effects_in(with_laws(given.model, given.laws), context)
            effects = {name: found.get(name, Effects()) for name in given.events}
            title, laws = given.title, known_laws(given, effects)
        else:
            effects = effects_in(given, context)
            title, laws = given.name or notes_of(given).source or "Model", laws_of(given, effects, None)
    except Stopped:
        raise InputError("the effects cannot be worked out within the time limit") from None
    reached: dict[str, list[Hazard]] = {}
    system = given.model if isinstance(given, Study) else given
    remarks = list(roles.remarks(system)) if isinstance(system, GTS) else []
    if unfinished := [name for name, own in effects.items() if not own.is_complete]:
        remarks.append(f"Truncated: timers and repairs may bring further effects of {listing(unfinished)}.")
    for hazard in hazards:
        for members in hazard.shortest():
            if len(members) > 1:
                break
            remarks += [f"{hazard.name} holds without any failure."] * (not members)
            for name in members:
                reached.setdefault(name, []).append(hazard)
        remarks += [f"Truncated: {hazard.name} may have further single failures."] * (hazard.max_order == 0)
    rows = []
    for name, own in effects.items():
        severity = max(
            (h.condition.severity for h in reached.get(name, ())), key=SEVERITIES.index, default=None
        )
        conditions = tuple(hazard.name for hazard in reached.get(name, ()))
        rows.append(
            FailureMode(
                name, *laws.get(name, Law()), own.local, own.final, own.can_be_first, conditions, severity
            )
        )
    rows.sort(key=lambda row: (-(None, *SEVERITIES).index(row.severity), -len(row.final)))
    return Fmea(title, tuple(remarks), tuple(rows), bool(hazards))
