"""Runs every analysis of a study for a report, and finds the cut sets only once."""

from __future__ import annotations

from typing import Any, NamedTuple

from fpsearch.model.study import Study
from fpsearch.runtime.limits import Limits
from fpsearch.safety.assess import Assessment, assess_hazards
from fpsearch.safety.dal import DalAllocation, allocate_levels
from fpsearch.safety.fmea import Fmea, list_effects
from fpsearch.safety.hazard import hazards_of
from fpsearch.safety.mel import EquipmentList, list_equipment
from fpsearch.safety.reliability_allocation import ReliabilityAllocation, allocate_rates


class SafetyCase(NamedTuple):
    """All the results of a study. `dal` is None without `dal_costs`, and `reliability` without `budgets`."""

    assessment: Assessment
    fmea: Fmea
    mel: EquipmentList
    dal: DalAllocation | None
    reliability: ReliabilityAllocation | None

    def to_dict(self) -> dict[str, Any]:
        return {name: part and part.to_dict() for name, part in self._asdict().items()}


def safety_case(study: Study, limits: Limits) -> SafetyCase:
    """Runs every analysis for which the study has the data."""
    hazards = hazards_of(study, None, limits)
    return SafetyCase(
        assess_hazards(study, hazards, worst_case=False),
        list_effects(study, hazards, limits),
        list_equipment(study, hazards, worst_case=False),
        allocate_levels(study, hazards, limits, {}, None) if study.dal_costs else None,
        allocate_rates(study, hazards, worst_case=False) if study.budgets else None,
    )
