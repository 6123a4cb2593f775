"""A whole new kind of model: pumps of several sizes, and a town that loses the water they cannot deliver."""

from dataclasses import dataclass

from fpsearch.model.nouns import Nouns
from fpsearch.propagation.cascade import Failure
from fpsearch.worst_case.evaluators.evaluator import Element, Evaluator, outline_of
from fpsearch.worst_case.evaluators.registry import evaluator_for


@dataclass(frozen=True)
class Station:
    pumps: dict  # by name: the probability of failure, and the capacity
    demand: int


@evaluator_for.register(Station)
class Shortfall(Evaluator):
    is_monotone, resolution = True, 1e-6

    def __init__(self, station, options):
        elements = {name: Element(probability) for name, (probability, _) in station.pumps.items()}
        elements["Town"] = Element(cost=station.demand)
        nouns = Nouns("pump or town", "pumps and towns", "pump", "town", "without", "runs short", "short")
        super().__init__(elements, options, outline_of(elements, "Station", nouns))
        self.station = station

    def impact(self, failures):
        working = self.station.pumps.keys() - self.names_of(failures)
        missing = max(self.station.demand - sum(self.station.pumps[name][1] for name in working), 0)
        return self.costs.units[-1] * missing // self.station.demand

    def explain(self, failures):
        pumps, lost = self.names_of(failures), self.costs.value(self.impact(failures))
        steps = [Failure(0, pump, 0, "primary", ()) for pump in pumps]
        return [*steps, Failure(1, "Town", lost, "breaker", pumps)] if lost else steps
