"""A user's script for strict mypy. A line that must be refused says with which error."""

from typing import assert_type

import fpsearch


def show(progress: fpsearch.Progress) -> None:
    print(progress.seconds)


model = fpsearch.load("wind-farm")
ranking = fpsearch.search(model=model, max_order=2, protect=["AIS"], progress=show)
assert_type(ranking, fpsearch.Ranking)
assert_type(ranking.worst, fpsearch.Scenario | None)
assert_type(ranking.question, fpsearch.Question)
assert_type(ranking.stats, fpsearch.Stats)
assert_type(ranking.status, fpsearch.Status)
assert_type(ranking.remarks[0].kind, fpsearch.RemarkKind)
assert_type(fpsearch.search(fpsearch.load("tutorial"), p0=1e-3).proven, bool)
assert_type(fpsearch.harden(model, budget=2, checkpoint="work.json").plans[0], fpsearch.Plan)
assert_type(fpsearch.frontier(model, scheduler="tcp://127.0.0.1:8786").steps[0], fpsearch.FrontierStep)
assert_type(fpsearch.criticality(model, top=3)["AIS"], fpsearch.CriticalityRow)
assert_type(fpsearch.report(model).safety, fpsearch.SafetyCase | None)
assert_type(fpsearch.compare([model], methods="naive", p0=0.1).rows[0], fpsearch.ComparisonRow)
assert_type(fpsearch.propagate(model, "AIS").failures[0], fpsearch.Failure)
assert_type(fpsearch.dfg(model).breakers[0], fpsearch.Breaker)
assert_type(next(iter(fpsearch.cutsets(model))), fpsearch.CutSet)
assert_type(fpsearch.probability(model).status, fpsearch.Status)
assert_type(fpsearch.sequences(model), fpsearch.Sequences)
assert_type(fpsearch.simulate(model, mission_time=1).ever, fpsearch.Estimate)
assert_type(fpsearch.markov(model, mission_time=1).points[0], fpsearch.MarkovPoint)
assert_type(fpsearch.verify(model, never="AIS"), fpsearch.Verdict)
assert_type(fpsearch.step(model), fpsearch.Stepper)
assert_type(fpsearch.check(model).ok, bool)
assert_type(fpsearch.fmea(model).failures[0], fpsearch.FailureMode)
assert_type(fpsearch.assess(model), fpsearch.Assessment)
assert_type(fpsearch.mel(model), fpsearch.EquipmentList)
assert_type(fpsearch.allocate_dal(model), fpsearch.DalAllocation)
assert_type(fpsearch.allocate_reliability(model), fpsearch.ReliabilityAllocation)
fpsearch.save(fpsearch.convert("tutorial", "tutorial.json", reverse=False), "copy.yaml")
fpsearch.save(ranking, "ranking.csv")
fpsearch.search(fpsearch.FunctionModel({"Pump": {"probability": 0.1, "cost": 1}}), max_order=1).plot(top=3)

fpsearch.harden(model, budget=2, p00=1)  # type: ignore[call-arg]
fpsearch.harden(model)  # type: ignore[call-arg]
fpsearch.frontier(model, max_order="three")  # type: ignore[arg-type]
fpsearch.criticality(model, budget=2)  # type: ignore[call-arg]
fpsearch.report(model, budget="two")  # type: ignore[arg-type]
fpsearch.compare(model, method="naive")  # type: ignore[call-arg]
fpsearch.search("wind-farm")  # type: ignore[arg-type]
fpsearch.load("tutorial", sorces=["a"])  # type: ignore[call-arg]
fpsearch.convert("tutorial", "tutorial.json", revers=True)  # type: ignore[call-arg]
ranking.plot(tops=3)  # type: ignore[call-arg]
fpsearch.serach(model)  # type: ignore[attr-defined]
