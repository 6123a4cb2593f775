"""Which plausible combination of failures does the most damage to this system?

>>> import fpsearch
>>> fpsearch.search(fpsearch.load("tutorial"), max_order=1).worst.primary
('Switchboard',)
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fpsearch.altarica.building import build_gts as build_gts
    from fpsearch.decisions.dossier import Report as Report
    from fpsearch.decisions.dossier import report as report
    from fpsearch.decisions.hardening import Hardening as Hardening
    from fpsearch.decisions.hardening import harden as harden
    from fpsearch.decisions.staircase import Frontier as Frontier
    from fpsearch.decisions.staircase import frontier as frontier
    from fpsearch.decisions.stakes import Criticality as Criticality
    from fpsearch.decisions.stakes import criticality as criticality
    from fpsearch.dynamics.chains.analysis import Markov as Markov
    from fpsearch.dynamics.chains.analysis import markov as markov
    from fpsearch.dynamics.diagnosis import Diagnosis as Diagnosis
    from fpsearch.dynamics.histories.simulation import Simulation as Simulation
    from fpsearch.dynamics.histories.simulation import simulate as simulate
    from fpsearch.dynamics.sequences import Sequences as Sequences
    from fpsearch.dynamics.sequences import sequences as sequences
    from fpsearch.dynamics.stepper import Stepper as Stepper
    from fpsearch.dynamics.stepper import step as step
    from fpsearch.dynamics.verification import Verdict as Verdict
    from fpsearch.dynamics.verification import verify as verify
    from fpsearch.errors import InputError as InputError
    from fpsearch.findings import Findings as Findings
    from fpsearch.findings import check as check
    from fpsearch.formats.catalogue import datasets as datasets
    from fpsearch.formats.loading import load as load
    from fpsearch.formats.saving import convert as convert
    from fpsearch.formats.saving import save as save
    from fpsearch.formats.studies.reader import build_study as build_study
    from fpsearch.model.fault_tree import FaultTree as FaultTree
    from fpsearch.model.function_model import FunctionModel as FunctionModel
    from fpsearch.model.generator import generate as generate
    from fpsearch.model.gts import GTS as GTS
    from fpsearch.model.study import Study as Study
    from fpsearch.propagation.cascade import Cascade as Cascade
    from fpsearch.propagation.cascade import propagate as propagate
    from fpsearch.reliability.cut_sets import CutSets as CutSets
    from fpsearch.reliability.cut_sets import cutsets as cutsets
    from fpsearch.reliability.likelihood import probability as probability
    from fpsearch.reliability.probability_result import Probability as Probability
    from fpsearch.safety.assessment import Assessment as Assessment
    from fpsearch.safety.assessment import assess as assess
    from fpsearch.safety.assurance import DalAllocation as DalAllocation
    from fpsearch.safety.assurance import allocate_dal as allocate_dal
    from fpsearch.safety.budgeting import ReliabilityAllocation as ReliabilityAllocation
    from fpsearch.safety.budgeting import allocate_reliability as allocate_reliability
    from fpsearch.safety.dispatch import EquipmentList as EquipmentList
    from fpsearch.safety.dispatch import mel as mel
    from fpsearch.safety.effects import Fmea as Fmea
    from fpsearch.safety.effects import fmea as fmea
    from fpsearch.worst_case.comparison import Comparison as Comparison
    from fpsearch.worst_case.comparison import Disagreement as Disagreement
    from fpsearch.worst_case.comparison import compare as compare
    from fpsearch.worst_case.driver import search as search
    from fpsearch.worst_case.dual_graph import DualFunctionGraph as DualFunctionGraph
    from fpsearch.worst_case.dual_graph import dfg as dfg
    from fpsearch.worst_case.ranking import Ranking as Ranking
    from fpsearch.worst_case.ranking import Scenario as Scenario

# Each name is imported on first use, so that the command starts quickly.
_HOMES = {
    "Assessment": "safety.assessment",
    "Cascade": "propagation.cascade",
    "Comparison": "worst_case.comparison",
    "Criticality": "decisions.stakes",
    "CutSets": "reliability.cut_sets",
    "DalAllocation": "safety.assurance",
    "Diagnosis": "dynamics.diagnosis",
    "Disagreement": "worst_case.comparison",
    "DualFunctionGraph": "worst_case.dual_graph",
    "EquipmentList": "safety.dispatch",
    "FaultTree": "model.fault_tree",
    "Findings": "findings",
    "Fmea": "safety.effects",
    "Frontier": "decisions.staircase",
    "FunctionModel": "model.function_model",
    "GTS": "model.gts",
    "Hardening": "decisions.hardening",
    "InputError": "errors",
    "Markov": "dynamics.chains.analysis",
    "Probability": "reliability.probability_result",
    "Ranking": "worst_case.ranking",
    "ReliabilityAllocation": "safety.budgeting",
    "Report": "decisions.dossier",
    "Scenario": "worst_case.ranking",
    "Sequences": "dynamics.sequences",
    "Simulation": "dynamics.histories.simulation",
    "Stepper": "dynamics.stepper",
    "Study": "model.study",
    "Verdict": "dynamics.verification",
    "allocate_dal": "safety.assurance",
    "allocate_reliability": "safety.budgeting",
    "assess": "safety.assessment",
    "build_gts": "altarica.building",
    "build_study": "formats.studies.reader",
    "check": "findings",
    "compare": "worst_case.comparison",
    "convert": "formats.saving",
    "criticality": "decisions.stakes",
    "cutsets": "reliability.cut_sets",
    "datasets": "formats.catalogue",
    "dfg": "worst_case.dual_graph",
    "fmea": "safety.effects",
    "frontier": "decisions.staircase",
    "generate": "model.generator",
    "harden": "decisions.hardening",
    "load": "formats.loading",
    "markov": "dynamics.chains.analysis",
    "mel": "safety.dispatch",
    "probability": "reliability.likelihood",
    "propagate": "propagation.cascade",
    "report": "decisions.dossier",
    "save": "formats.saving",
    "search": "worst_case.driver",
    "sequences": "dynamics.sequences",
    "simulate": "dynamics.histories.simulation",
    "step": "dynamics.stepper",
    "verify": "dynamics.verification",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fpsearch' has no attribute {name!r}")
        return getattr(importlib.import_module(f"fpsearch.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(_HOMES)
