"""All that a study gives, from one computation of its cut sets."""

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
    """An allocation is None if the study has no `dal_costs`, or no `budgets`."""

    assessment: Assessment
    fmea: Fmea
    mel: EquipmentList
    dal: DalAllocation | None
    reliability: ReliabilityAllocation | None

    def to_dict(self) -> dict[str, Any]:
        return {name: part and part.to_dict() for name, part in self._asdict().items()}


def safety_case(study: Study, effort: Limits) -> SafetyCase:
    hazards = hazards_of(study, None, effort)
    return SafetyCase(
        assess_hazards(study, hazards, worst_case=False),
        list_effects(study, hazards, effort),
        list_equipment(study, hazards, worst_case=False),
        allocate_levels(study, hazards, effort, {}, None) if study.dal_costs else None,
        allocate_rates(study, hazards, worst_case=False) if study.budgets else None,
    )
