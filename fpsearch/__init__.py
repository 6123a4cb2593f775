"""Which plausible combination of failures does the most damage to this system?

>>> import fpsearch
>>> fpsearch.search(fpsearch.load("tutorial"), max_order=1).worst.primary
('Switchboard',)
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fpsearch.altarica.build_gts import build_gts as build_gts
    from fpsearch.checks import Findings as Findings
    from fpsearch.checks import check as check
    from fpsearch.decisions.criticality.criticality import Criticality as Criticality
    from fpsearch.decisions.criticality.criticality import criticality as criticality
    from fpsearch.decisions.frontier import Frontier as Frontier
    from fpsearch.decisions.frontier import frontier as frontier
    from fpsearch.decisions.harden import Hardening as Hardening
    from fpsearch.decisions.harden import harden as harden
    from fpsearch.decisions.report import Report as Report
    from fpsearch.decisions.report import report as report
    from fpsearch.dynamics.ctmc.markov import Markov as Markov
    from fpsearch.dynamics.ctmc.markov import markov as markov
    from fpsearch.dynamics.diagnosis import Diagnosis as Diagnosis
    from fpsearch.dynamics.sequences import Sequences as Sequences
    from fpsearch.dynamics.sequences import sequences as sequences
    from fpsearch.dynamics.simulation.simulate import Simulation as Simulation
    from fpsearch.dynamics.simulation.simulate import simulate as simulate
    from fpsearch.dynamics.stepper import Stepper as Stepper
    from fpsearch.dynamics.stepper import step as step
    from fpsearch.dynamics.verification import Verdict as Verdict
    from fpsearch.dynamics.verification import verify as verify
    from fpsearch.errors import InputError as InputError
    from fpsearch.formats.datasets import datasets as datasets
    from fpsearch.formats.load import load as load
    from fpsearch.formats.studies.reader import build_study as build_study
    from fpsearch.model.fault_tree import FaultTree as FaultTree
    from fpsearch.model.function_model import FunctionModel as FunctionModel
    from fpsearch.model.generate import generate as generate
    from fpsearch.model.gts import GTS as GTS
    from fpsearch.model.study import Study as Study
    from fpsearch.output.files.save import convert as convert
    from fpsearch.output.files.save import save as save
    from fpsearch.propagation.cascade import Cascade as Cascade
    from fpsearch.propagation.propagate import propagate as propagate
    from fpsearch.reliability.cutsets import CutSets as CutSets
    from fpsearch.reliability.cutsets import cutsets as cutsets
    from fpsearch.reliability.probability import probability as probability
    from fpsearch.reliability.probability_result import Probability as Probability
    from fpsearch.safety.assess import Assessment as Assessment
    from fpsearch.safety.assess import assess as assess
    from fpsearch.safety.dal import DalAllocation as DalAllocation
    from fpsearch.safety.dal import allocate_dal as allocate_dal
    from fpsearch.safety.fmea import Fmea as Fmea
    from fpsearch.safety.fmea import fmea as fmea
    from fpsearch.safety.mel import EquipmentList as EquipmentList
    from fpsearch.safety.mel import mel as mel
    from fpsearch.safety.reliability_allocation import ReliabilityAllocation as ReliabilityAllocation
    from fpsearch.safety.reliability_allocation import allocate_reliability as allocate_reliability
    from fpsearch.worst_case.compare import Comparison as Comparison
    from fpsearch.worst_case.compare import Disagreement as Disagreement
    from fpsearch.worst_case.compare import compare as compare
    from fpsearch.worst_case.dual_graph import DualFunctionGraph as DualFunctionGraph
    from fpsearch.worst_case.dual_graph import dfg as dfg
    from fpsearch.worst_case.ranking import Ranking as Ranking
    from fpsearch.worst_case.ranking import Scenario as Scenario
    from fpsearch.worst_case.search import search as search

# Each name is imported on first use, so that the command starts quickly.
_HOMES = {
    "Assessment": "safety.assess",
    "Cascade": "propagation.cascade",
    "Comparison": "worst_case.compare",
    "Criticality": "decisions.criticality.criticality",
    "CutSets": "reliability.cutsets",
    "DalAllocation": "safety.dal",
    "Diagnosis": "dynamics.diagnosis",
    "Disagreement": "worst_case.compare",
    "DualFunctionGraph": "worst_case.dual_graph",
    "EquipmentList": "safety.mel",
    "FaultTree": "model.fault_tree",
    "Findings": "checks",
    "Fmea": "safety.fmea",
    "Frontier": "decisions.frontier",
    "FunctionModel": "model.function_model",
    "GTS": "model.gts",
    "Hardening": "decisions.harden",
    "InputError": "errors",
    "Markov": "dynamics.ctmc.markov",
    "Probability": "reliability.probability_result",
    "Ranking": "worst_case.ranking",
    "ReliabilityAllocation": "safety.reliability_allocation",
    "Report": "decisions.report",
    "Scenario": "worst_case.ranking",
    "Sequences": "dynamics.sequences",
    "Simulation": "dynamics.simulation.simulate",
    "Stepper": "dynamics.stepper",
    "Study": "model.study",
    "Verdict": "dynamics.verification",
    "allocate_dal": "safety.dal",
    "allocate_reliability": "safety.reliability_allocation",
    "assess": "safety.assess",
    "build_gts": "altarica.build_gts",
    "build_study": "formats.studies.reader",
    "check": "checks",
    "compare": "worst_case.compare",
    "convert": "output.files.save",
    "criticality": "decisions.criticality.criticality",
    "cutsets": "reliability.cutsets",
    "datasets": "formats.datasets",
    "dfg": "worst_case.dual_graph",
    "fmea": "safety.fmea",
    "frontier": "decisions.frontier",
    "generate": "model.generate",
    "harden": "decisions.harden",
    "load": "formats.load",
    "markov": "dynamics.ctmc.markov",
    "mel": "safety.mel",
    "probability": "reliability.probability",
    "propagate": "propagation.propagate",
    "report": "decisions.report",
    "save": "output.files.save",
    "search": "worst_case.search",
    "sequences": "dynamics.sequences",
    "simulate": "dynamics.simulation.simulate",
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
