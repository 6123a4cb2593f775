"""The physics `dc`: the operator sheds as little as the DC power flow equations and the capacities allow.

An *exact* solution starts from one fixed anchor that sheds nothing, so it depends on the outage alone. It
counts only if its dual bound confirms it; otherwise the kernels say `UNKNOWN`, and HiGHS is asked.

A *calm* anchor sheds some load in return for a margin on every meshed line. Most outages need little or no
redispatch from there, and any feasible dispatch bounds an outage's loss. That rules out nearly all sets.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from fpsearch.model.function_model import FunctionModel
from fpsearch.physics.explanation import Routing
from fpsearch.physics.flow_model import UNKNOWN, FlowModel
from fpsearch.physics.network import ROOT
from fpsearch.physics.outage import Outage, fixed_loss, list_dead_arcs
from fpsearch.physics.redispatch import Anchor, DcGrid, Program, dual_bound, keep_as_anchor, redispatch
from fpsearch.physics.sensitivities import Factors, VectorTable, factorise, fill, ports_of
from fpsearch.physics.simplex import COLUMNS
from fpsearch.physics.sparse_program import LEAST_PRICE, solve_sparse
from fpsearch.physics.survival import MOST_LINES, surviving_loss
from fpsearch.propagation.wiring import Indices, Reals
from fpsearch.results import Remark
from fpsearch.runtime import jit
from fpsearch.runtime.jit import by_reference, helper, inlined, kernel

TOLERANCE = 1
"""Two impacts that differ by so few cost units may be equal but for rounding."""

_EXACT_EFFORT = 1e-11
"""So small a cost of moving from the anchor only breaks ties."""
_QUICK_EFFORT = 0.3
"""At this cost of moving, a quick redispatch sheds load before it moves a generator that helps little."""
_SHARE = 0.6
"""A calm anchor may shed this share of what separates the present loss from the cutoff."""
_WIDEST_MARGIN = 0.6
_START_MARGIN = 0.1
_SHARED_TABLE_BYTES = 700e6
_OWN_TABLE_BYTES = 100e6
_MOST_ROWS = 1500
_MARGIN, _WANTED, _PREFIX = 0, 1, 2


@by_reference
class DcState(NamedTuple):
    """All that one thread's kernels work on."""

    outage: Outage
    grid: DcGrid
    program: Program
    full: Anchor  # serves all demand
    calm: Anchor
    calmed_for: Reals  # the margin of the calm anchor, and the cutoff and the outage that it was made for
    equations: Reals  # scratch for `surviving_loss`
    units: float  # the cost units of all demand, or NaN if the equations have no factors


class DcModel(FlowModel[DcState]):
    """Finds impacts by linear programming."""

    digits = 9
    has_lines = True

    def __init__(self, model: FunctionModel, costs: Sequence[float], watched: Collection[str]) -> None:
        super().__init__(model, costs, watched)
        jit.put_off_unless_cached(_calm_intact)
        self._ports = ports_of(self.network)
        self._shared: VectorTable | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_shared": None}

    @property
    def remarks(self) -> tuple[Remark, ...]:
        assumed = "DC power flow with free redispatch in every island. Phase shifts and Pmin are taken as 0."
        return Remark(assumed), *super().remarks

    def expect_many_outages(self) -> None:
        """Works out the sensitivities of all ports at once, for all later states, if they fit into memory."""
        factors, count = self._grid.factors, len(self._ports.arc)
        if self._shared is None and 8 * count**2 <= _SHARED_TABLE_BYTES:
            table = VectorTable.empty(factors, count)
            for first in range(0, count, 256):  # in parts, so that Ctrl-C is seen
                fill(factors, table, first, min(first + 256, count))
            self._shared, self._idle = table, []

    def new_state(self) -> DcState:
        grid, full = self._grid, self._full_anchor
        units = self.cost_at.sum() / self.resolution if self._factors else math.nan
        calmed_for = np.array([_START_MARGIN, 0, -1])
        program, equations = self._new_program(), np.zeros((MOST_LINES, MOST_LINES + 1))
        return DcState(self.new_outage(), grid, program, full, full.copy(), calmed_for, equations, units)

    def impact_in(self, state: DcState) -> int:
        if (impact := int(_evaluate(state))) != UNKNOWN:
            return impact
        short, demand = self._solve_sparse(state).short, self.network.demand
        loss = self.cost_at @ np.divide(short, demand, out=np.zeros(len(short)), where=demand > 0)
        return int(fixed_loss(state.outage)) + _in_units(loss / self.resolution)

    def routing_in(self, state: DcState) -> Routing:
        if _evaluate(state) == UNKNOWN:
            return self._solve_sparse(state)
        grid, program, network = state.grid, state.program, self.network
        simplex, columns = program.simplex, len(grid.port)
        flow = state.full.flow + np.bincount(grid.port, grid.sign * simplex.value[:columns], len(grid.least))
        flow[: grid.lines] = program.reading[: grid.lines]
        price = np.zeros(len(flow))
        # Going down is limited by a capacity only in a link that carries both ways.
        is_capacity = (grid.sign > 0) | (grid.least[grid.port] < 0)
        np.maximum.at(price, grid.port, -program.scratch[:columns] * is_capacity)
        count = simplex.counts[COLUMNS]
        for place in np.flatnonzero(simplex.nonbasic[:count] >= count).tolist():
            if (port := program.row_port[simplex.nonbasic[place] - count]) < grid.lines:
                price[port] = abs(simplex.reduced[place])
        price[price <= LEAST_PRICE] = 0
        flow *= network.demand.sum()
        demands = np.flatnonzero(network.demand)
        short, worth = network.demand.copy(), np.zeros(len(network.demand))
        worth[demands] = (grid.priority - program.scratch[:columns])[columns - len(demands) :]
        mean_priority = self.cost_at.sum() / (network.demand.sum() or 1)
        short[demands] -= flow[len(flow) - len(demands) :]
        return Routing(flow[grid.port_of], short, price[grid.port_of] * mean_priority, worth * mean_priority)

    def _solve_sparse(self, state: DcState) -> Routing:
        return solve_sparse(self.network, self.cost_at, state.outage.dead[: list_dead_arcs(state.outage)])

    @functools.cached_property
    def _factors(self) -> Factors | None:
        return factorise(self.network, self._ports)

    @functools.cached_property
    def _grid(self) -> DcGrid:
        """The program's data. Without factors it is never solved, and those of unit reactances stand in."""
        network, ports = self.network, self._ports
        factors = self._factors or factorise(network._replace(reactance=np.ones(len(network.tail))), ports)
        assert factors is not None
        return DcGrid.of(network, self.cost_at, ports, factors)

    @functools.cached_property
    def _full_anchor(self) -> Anchor:
        """An anchor that serves all demand, with its supply placed so that most lines have a margin."""
        grid, ports = self._grid, self._ports
        is_demand = ports.head == ROOT
        supply = np.where((ports.tail == ROOT) & (ports.arc >= 0), np.minimum(grid.most, 1), 0)
        anchor = Anchor.at(grid, np.where(is_demand, grid.most, supply / max(supply.sum(), 1)))
        _calm_intact(grid, self._new_program(), anchor, np.zeros(0, np.uint32))
        return Anchor.at(grid, np.where(is_demand, grid.most, anchor.flow))

    def _new_program(self) -> Program:
        grid, count = self._grid, len(self._ports.arc)
        places = min(count, int(_OWN_TABLE_BYTES / 8 / count) + 1)
        table = VectorTable.empty(grid.factors, 0 if self._shared else places)
        if self._shared:
            table = self._shared._replace(work=table.work)
        return Program.of(grid, table, min(self._ports.rows, _MOST_ROWS))


@inlined
def _in_units(loss: float) -> int:
    """Rounds a loss. It does not turn at the half, where noise would decide on round figures."""
    return int(loss + 0.4863)


@kernel
def _calm_intact(grid: DcGrid, program: Program, anchor: Anchor, nothing: Indices) -> None:
    loss = redispatch(grid, program, anchor, nothing, _QUICK_EFFORT, _START_MARGIN)
    if loss < math.inf:
        keep_as_anchor(grid, program, anchor, anchor, loss)


@helper
def evaluate(state: DcState) -> int:
    """Returns the impact of the state's outage, or `UNKNOWN`."""
    grid, program = state.grid, state.program
    loss = redispatch(
        grid, program, state.full, state.outage.dead[: list_dead_arcs(state.outage)], _EXACT_EFFORT, 0.0
    )
    if loss < math.inf and (loss - dual_bound(grid, program, state.full, _EXACT_EFFORT)) * state.units < 0.3:
        return fixed_loss(state.outage) + _in_units(loss * state.units)
    return UNKNOWN


_evaluate = kernel(evaluate)


@inlined
def tolerance() -> int:
    return TOLERANCE


@helper
def prepare(state: DcState, wanted: int) -> None:
    """Makes the calm anchor suit outages that extend the present one, if they are to stay below `wanted`.

    The margin narrows until the anchor sheds little enough, and widens again next time if it could.
    """
    grid, program, memory = state.grid, state.program, state.calmed_for
    dead, key = state.outage.dead[: list_dead_arcs(state.outage)], 0.0
    for arc in dead:
        key += math.sqrt(arc + 2.5)
    if key == memory[_PREFIX] and memory[_WANTED] <= wanted <= 1.5 * memory[_WANTED]:
        return
    memory[_PREFIX], memory[_WANTED] = key, wanted
    allowed = (wanted - fixed_loss(state.outage)) / max(state.units, 1)
    least = redispatch(grid, program, state.full, dead, _QUICK_EFFORT, 0.0)
    spare = _SHARE * (allowed - least)
    margin = memory[_MARGIN]
    for attempt in range(4):
        if attempt == 3 or not spare > 0:
            margin = 0.0
        loss = redispatch(grid, program, state.full, dead, _QUICK_EFFORT, margin)
        if loss <= least + spare or margin == 0:
            break
        margin *= 0.7
        memory[_MARGIN] = max(memory[_MARGIN] * 0.9, 1e-3)
    if loss < least + spare / 2:
        memory[_MARGIN] = min(memory[_MARGIN] * 1.1, _WIDEST_MARGIN)
    if loss < math.inf:
        keep_as_anchor(grid, program, state.full, state.calm, loss)


@helper
def bound(state: DcState, wanted: int) -> int:
    """Bounds the outage's impact by a dispatch near the calm anchor, below `wanted` if it can."""
    grid, program, dead = state.grid, state.program, state.outage.dead[: list_dead_arcs(state.outage)]
    impact = _at_most(state, surviving_loss(grid, program, state.calm, dead, state.equations))
    if impact >= wanted:
        impact = _at_most(state, redispatch(grid, program, state.calm, dead, _QUICK_EFFORT, 0.0))
    return impact


@inlined
def _at_most(state: DcState, loss: float) -> int:
    """Returns an impact that `evaluate` cannot exceed, given the loss of a feasible dispatch."""
    if loss < math.inf and not math.isnan(state.units):
        return fixed_loss(state.outage) + _in_units(loss * state.units + 0.4)
    return UNKNOWN
