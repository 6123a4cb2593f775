"""The simulator of the physics `hydraulic`."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel, notes_of, water_of, with_functions
from fpsearch.model.names import count, listing
from fpsearch.model.water_network import WaterNetwork
from fpsearch.physics.hydraulics.dead_ends import closing_dead_ends
from fpsearch.physics.hydraulics.engine import Engine
from fpsearch.physics.hydraulics.layout import NetworkLayout
from fpsearch.physics.hydraulics.library import library_path
from fpsearch.physics.hydraulics.settings import Settings, describe, settings_of
from fpsearch.physics.simulator import Outcome, Simulator
from fpsearch.propagation.shortage import Shortage
from fpsearch.results import Remark, RemarkKind, truncation
from fpsearch.runtime.digest import digest

_VERSION = 1
"""This must grow whenever a change to this package changes outcomes, so that old checkpoints are refused."""
_IMPACT_TOLERANCE, _DEMAND_TOLERANCE = 1e-3, 1e-6


class HydraulicSimulator(Simulator):
    """Finds the mean demand that a network from an EPANET file does not deliver.

    A junction loses its mean deficit. If the user gave it a cost, it loses the same share of that as of its
    demand. Any other function loses its whole cost when it is faulty.
    """

    def __init__(self, model: FunctionModel, new_costs: Iterable[tuple[str, float]] = ()) -> None:
        water, notes = water_of(model), notes_of(model)
        if water is None:
            raise InputError("physics hydraulic needs an EPANET file (.inp) as the model")
        if water.refusal:
            raise InputError(water.refusal)
        library_path()
        self._water, self._file = water, notes.source
        self._settings: Settings = settings_of(water)
        self._engine: Engine | None = None

        inflows = {f"node:{junction}" for junction in water.inflows}
        self.cascade_model = _with_sources(model, inflows)
        left_out = frozenset(notes.left_out or ()).difference(model.functions)
        unreached_inflows = sorted(inflows & left_out)
        # Where an inflow may feed what was left out, only the simulation can tell what is dry.
        dry = () if unreached_inflows else left_out
        self._always_faulty = frozenset(name for name in dry if name.startswith("node:"))

        self._costs = _own_costs(model, dict(new_costs))
        demands = {f"node:{junction}": mean for junction, mean in _mean_demands(water)}
        priced = [name for name in demands if name in self._costs]
        self.unit = None if priced or any(self._costs.values()) else water.unit
        self._total = math.fsum(self._costs.get(name, mean) for name, mean in demands.items())

        remarks = [*describe(water, self._settings), *self._cautions_on_costs(demands)]
        if unreached_inflows:
            remarks.append(
                truncation(
                    f"the part that only an inflow feeds ({listing(unreached_inflows, 80)}) is left out of "
                    "the model, so nothing in it fails; load the file with physics hydraulic"
                )
            )
        self.remarks = tuple(remarks)
        # Line numbers are left out, so that a new comment in the file does not void a checkpoint.
        data = repr(([line[1:] for line in water.lines], water.demands, water.patterns))
        self.identity = digest(
            _VERSION,
            data,
            self._settings,
            water.do_empty_tanks_supply,
            water.pressure_options,
            self._costs,
            self._always_faulty,
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_engine": None}

    def simulated_model(self) -> FunctionModel:
        priced = {name for name, cost in self._costs.items() if cost}
        return closing_dead_ends(self.cascade_model, self._water, priced)

    def run(self, faulty: frozenset[str]) -> Outcome:
        if self._engine is None:
            layout = NetworkLayout(self._water, self._file)
            self._engine = Engine(
                layout, self._settings.pressure, self._settings.seconds, self._always_faulty
            )
        engine = self._engine
        deficits = engine.deficits(faulty)
        short = np.flatnonzero(deficits.mean > 0)
        columns = short, engine.schedule.mean[short], deficits.mean[short]
        times = deficits.since[short] / 3600, deficits.time[short] / 3600
        shortages = []
        for at, demand, lack, since, hours in zip(*(one.tolist() for one in (*columns, *times)), strict=True):
            name = engine.junctions[at]
            cost = self._costs[name] * (lack / demand) if name in self._costs else lack
            if not self._settings.seconds:
                since = hours = None
            is_cut_off = name in faulty or name in self._always_faulty
            shortages.append(Shortage(name, demand, lack, cost, since, hours, is_cut_off))
        shortages.sort(key=lambda shortage: -shortage.cost)
        whole = {name for name in faulty if self._costs.get(name)}
        whole.difference_update(shortage.function for shortage in shortages)
        losses = sorted(((name, self._costs[name]) for name in whole), key=lambda loss: (-loss[1], loss[0]))
        impact = math.fsum([*(shortage.cost for shortage in shortages), *(cost for _, cost in losses)])
        return Outcome(impact, tuple(shortages), tuple(losses))

    def tolerance(self, impact: float) -> float:
        return _IMPACT_TOLERANCE * abs(impact) + _DEMAND_TOLERANCE * self._total

    def _cautions_on_costs(self, with_demand: Collection[str]) -> Iterator[Remark]:
        water = self._water
        unpriced = [name for name in with_demand if name not in self._costs]
        if self.unit is None and unpriced:
            yield Remark(
                f"The impact adds the costs that were given to the unmet demand, in {water.unit}, of "
                f"{count(len(unpriced), 'junction')} without a cost.",
                RemarkKind.CAUTION,
            )
        junctions = [f"node:{words[0]}" for _, section, words in water.lines if section == "JUNCTIONS"]
        if idle := [name for name in junctions if self._costs.get(name) and name not in with_demand]:
            yield Remark(
                f"A junction without a demand loses its cost only if it is cut off: {listing(idle, 80)}. "
                "Give it a small demand to count low pressure too.",
                RemarkKind.CAUTION,
            )


def _with_sources(model: FunctionModel, sources: set[str]) -> FunctionModel:
    """Returns the model in which these functions need no supply."""
    functions = model.functions
    changed = {
        name: functions[name]._replace(supplied_by=())
        for name in sources
        if name in functions and functions[name].supplied_by
    }
    return with_functions(model, {**functions, **changed}) if changed else model


def _own_costs(model: FunctionModel, new_costs: dict[str, float]) -> dict[str, float]:
    """Returns the cost of each function, but for the junctions whose cost is still the reader's default."""
    assumed = {
        name
        for assumption in notes_of(model).assumptions
        if assumption.key == "cost" and assumption.by_reader
        for name in assumption.functions
    }
    return {name: f.cost for name, f in model.functions.items() if name not in assumed} | new_costs


def _mean_demands(water: WaterNetwork) -> Iterator[tuple[str, float]]:
    """Yields the junctions that may draw water, each with about its mean demand."""
    rising = {name: sum(max(f, 0) for f in factors) / len(factors) for name, factors in water.patterns}
    falling = {name: sum(min(f, 0) for f in factors) / len(factors) for name, factors in water.patterns}
    for junction, demands in water.demands:
        mean = sum(
            max(base, 0) if pattern is None else base * (rising if base > 0 else falling)[pattern]
            for base, pattern in demands
        )
        if mean > 0:
            yield junction, mean
