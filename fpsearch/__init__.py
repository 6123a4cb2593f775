"""Which plausible combination of failures does the most damage to this system?

>>> import fpsearch
>>> fpsearch.search(fpsearch.load("tutorial"), max_order=1).worst.primary
('Switchboard',)
"""

from __future__ import annotations

import functools
import importlib
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fpsearch.altarica.build_gts import build_gts as build_gts
    from fpsearch.checks import CheckMessage as CheckMessage
    from fpsearch.checks import Findings as Findings
    from fpsearch.checks import check as check
    from fpsearch.decisions.criticality.criticality import Criticality as Criticality
    from fpsearch.decisions.criticality.criticality import CriticalityRow as CriticalityRow
    from fpsearch.decisions.criticality.criticality import criticality as criticality
    from fpsearch.decisions.frontier import Frontier as Frontier
    from fpsearch.decisions.frontier import FrontierStep as FrontierStep
    from fpsearch.decisions.frontier import frontier as frontier
    from fpsearch.decisions.harden import Hardening as Hardening
    from fpsearch.decisions.harden import Plan as Plan
    from fpsearch.decisions.harden import harden as harden
    from fpsearch.decisions.report import Report as Report
    from fpsearch.decisions.report import report as report
    from fpsearch.dynamics.ctmc.markov import Markov as Markov
    from fpsearch.dynamics.ctmc.markov import MarkovPoint as MarkovPoint
    from fpsearch.dynamics.ctmc.markov import markov as markov
    from fpsearch.dynamics.diagnosis import Diagnosis as Diagnosis
    from fpsearch.dynamics.diagnosis import SystemFinding as SystemFinding
    from fpsearch.dynamics.sequences import Sequences as Sequences
    from fpsearch.dynamics.sequences import sequences as sequences
    from fpsearch.dynamics.simulation.estimates import Estimate as Estimate
    from fpsearch.dynamics.simulation.estimates import Indicators as Indicators
    from fpsearch.dynamics.simulation.simulate import Simulation as Simulation
    from fpsearch.dynamics.simulation.simulate import simulate as simulate
    from fpsearch.dynamics.stepper import Stepper as Stepper
    from fpsearch.dynamics.stepper import step as step
    from fpsearch.dynamics.verification import Verdict as Verdict
    from fpsearch.dynamics.verification import verify as verify
    from fpsearch.errors import Diagnostic as Diagnostic
    from fpsearch.errors import InputError as InputError
    from fpsearch.formats.datasets import Catalogue as Catalogue
    from fpsearch.formats.datasets import Dataset as Dataset
    from fpsearch.formats.datasets import datasets as datasets
    from fpsearch.formats.load import load as load
    from fpsearch.formats.studies.reader import build_study as build_study
    from fpsearch.logic.importance import Importance as Importance
    from fpsearch.model.fault_tree import FaultTree as FaultTree
    from fpsearch.model.function import Function as Function
    from fpsearch.model.function_model import FunctionModel as FunctionModel
    from fpsearch.model.generate import generate as generate
    from fpsearch.model.gts import GTS as GTS
    from fpsearch.model.loops import DependencyLoop as DependencyLoop
    from fpsearch.model.segment import Segment as Segment
    from fpsearch.model.segment import Valve as Valve
    from fpsearch.model.study import ConditionOverview as ConditionOverview
    from fpsearch.model.study import Objective as Objective
    from fpsearch.model.study import RateBudget as RateBudget
    from fpsearch.model.study import Study as Study
    from fpsearch.model.study import StudyOverview as StudyOverview
    from fpsearch.output.files.save import convert as convert
    from fpsearch.output.files.save import save as save
    from fpsearch.propagation.cascade import Cascade as Cascade
    from fpsearch.propagation.cascade import Failure as Failure
    from fpsearch.propagation.shortage import Bottleneck as Bottleneck
    from fpsearch.propagation.shortage import Coverage as Coverage
    from fpsearch.propagation.shortage import Shortage as Shortage
    from fpsearch.propagation.shortage import Unsolved as Unsolved
    from fpsearch.reliability.cutsets import CutSet as CutSet
    from fpsearch.reliability.cutsets import CutSets as CutSets
    from fpsearch.reliability.cutsets import cutsets as cutsets
    from fpsearch.reliability.probability import probability as probability
    from fpsearch.reliability.probability_result import Probability as Probability
    from fpsearch.reliability.probability_result import Uncertainty as Uncertainty
    from fpsearch.results import Remark as Remark
    from fpsearch.results import RemarkKind as RemarkKind
    from fpsearch.results import Result as Result
    from fpsearch.results import Status as Status
    from fpsearch.runtime.progress import Progress as Progress
    from fpsearch.safety.assess import Assessment as Assessment
    from fpsearch.safety.assess import ConditionVerdict as ConditionVerdict
    from fpsearch.safety.assess import LatentFailure as LatentFailure
    from fpsearch.safety.assess import assess as assess
    from fpsearch.safety.common_causes import CauseCutSet as CauseCutSet
    from fpsearch.safety.common_causes import CommonCause as CommonCause
    from fpsearch.safety.contributions import CutSetContribution as CutSetContribution
    from fpsearch.safety.contributions import IndependenceClaim as IndependenceClaim
    from fpsearch.safety.dal import DalAllocation as DalAllocation
    from fpsearch.safety.dal import DalDowngrade as DalDowngrade
    from fpsearch.safety.dal import allocate_dal as allocate_dal
    from fpsearch.safety.fmea import FailureMode as FailureMode
    from fpsearch.safety.fmea import Fmea as Fmea
    from fpsearch.safety.fmea import fmea as fmea
    from fpsearch.safety.mel import DispatchBreach as DispatchBreach
    from fpsearch.safety.mel import EquipmentList as EquipmentList
    from fpsearch.safety.mel import mel as mel
    from fpsearch.safety.reliability_allocation import AllocatedProbability as AllocatedProbability
    from fpsearch.safety.reliability_allocation import ReliabilityAllocation as ReliabilityAllocation
    from fpsearch.safety.reliability_allocation import allocate_reliability as allocate_reliability
    from fpsearch.safety.safety_case import SafetyCase as SafetyCase
    from fpsearch.worst_case.compare import Comparison as Comparison
    from fpsearch.worst_case.compare import ComparisonRow as ComparisonRow
    from fpsearch.worst_case.compare import Disagreement as Disagreement
    from fpsearch.worst_case.compare import compare as compare
    from fpsearch.worst_case.dual_graph import Breaker as Breaker
    from fpsearch.worst_case.dual_graph import DualFunctionGraph as DualFunctionGraph
    from fpsearch.worst_case.dual_graph import dfg as dfg
    from fpsearch.worst_case.propagate import propagate as propagate
    from fpsearch.worst_case.ranking import Question as Question
    from fpsearch.worst_case.ranking import Ranking as Ranking
    from fpsearch.worst_case.ranking import Scenario as Scenario
    from fpsearch.worst_case.ranking import Stats as Stats
    from fpsearch.worst_case.search import search as search
else:

    @functools.cache
    def _modules() -> dict[str, str]:
        """Returns the module of each public name, as the imports above state it."""
        source = __loader__.get_source(__name__)
        imports = re.findall(r"^    from (\S+) import \(?\s*(\w+) as ", source, re.MULTILINE)
        return {name: module for module, name in imports}

    def __getattr__(name: str) -> object:
        """Imports a public name on first use, so that the command starts quickly."""
        if name == "__all__":
            return __dir__()
        if name not in _modules():
            raise AttributeError(f"module 'fpsearch' has no attribute {name!r}")
        return getattr(importlib.import_module(_modules()[name]), name)

    def __dir__() -> list[str]:
        return sorted(_modules())
