"""Lists each single failure with its effects: a failure modes and effects analysis (FMEA)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.conversions import kind_of
from fpsearch.errors import InputError
from fpsearch.model.function_model import notes_of
from fpsearch.model.kinds import Model
from fpsearch.model.laws import Law
from fpsearch.model.names import listing
from fpsearch.model.study import SEVERITIES, Study, own_study
from fpsearch.model.study_model import with_laws
from fpsearch.results import Remark, RemarkKind, truncation
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety.event_data import known_laws
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.single_failures import effects_in
from fpsearch.safety.study_results import ResultTable, StudyResult, json_value
from fpsearch.safety.system_effects import Effects


class FailureMode(NamedTuple):
    """One row of the FMEA: a failure, its law, and its `local` and `final` effects.

    `conditions` are the failure conditions that it causes by itself, and `severity` is the worst of their
    severities. `can_be_first` is false if it can occur only after another failure.
    """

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
class Fmea(StudyResult):
    """The failure modes, the most severe first, and then the ones with the most final effects."""

    failures: tuple[FailureMode, ...] = field(repr=False)
    has_conditions: bool = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return {"failures": json_value(self.failures), "remarks": list(self.remarks)}

    def tables(self) -> dict[str, ResultTable]:
        return {"FMEA": (FailureMode._fields, self.failures)}


def fmea(
    model: Model | Study,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Fmea:
    """Returns each single failure with its effects and, for a study, the conditions that it causes."""
    model, limits = own_study(model) or model, Limits(time_limit, memory_limit, threads, progress)
    return list_effects(model, hazards_of(model, 1, limits) if isinstance(model, Study) else [], limits)


def list_effects(given: Model | Study, hazards: Sequence[Hazard], limits: Limits) -> Fmea:
    """Returns the FMEA of a model, or of a study whose cut sets have been found already."""
    context = limits._replace(threads=1).start("fmea", lambda: "failing each event")
    try:
        if isinstance(given, Study):
            found = {} if given.model is None else effects_in(with_laws(given.model, given.laws), context)
            effects = {name: found.get(name, Effects()) for name in given.events}
            title, laws = given.title, known_laws(given, effects)
        else:
            effects = effects_in(given, context)
            title = given.name or notes_of(given).source or "Model"
            laws = kind_of(given).simple_laws(effects, None)
    except Stopped:
        raise InputError("the effects cannot be worked out within the time limit") from None
    reached: dict[str, list[Hazard]] = {}
    system = given.model if isinstance(given, Study) else given
    remarks = [] if system is None else list(kind_of(system).remarks())
    if unfinished := [name for name, own in effects.items() if not own.is_complete]:
        remarks.append(truncation(f"timers and repairs may bring further effects of {listing(unfinished)}"))
    for hazard in hazards:
        for members in hazard.shortest():
            if len(members) > 1:
                break
            if not members:
                remarks.append(Remark(f"{hazard.name} holds without any failure.", RemarkKind.MEANING))
            for name in members:
                reached.setdefault(name, []).append(hazard)
        if hazard.max_order == 0:
            remarks.append(truncation(f"{hazard.name} may have further single failures"))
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
