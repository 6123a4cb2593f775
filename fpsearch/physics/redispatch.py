"""Finds the dispatch that sheds the least after an outage, as a linear program over the ports of a grid.

The program starts from an *anchor*: a dispatch with its readings in the intact grid. Its columns are the
changes from there: each set flow may go up or down, each demand down, and each dead line has a phase shift.
A reading becomes a row only once it is out of its limits. So an outage that the anchor nearly survives costs
a few pivots.

Flows are in shares of the total demand, and costs in shares of its total cost.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fpsearch.physics.network import Network
from fpsearch.physics.sensitivities import (
    Factors,
    Ports,
    VectorTable,
    enter,
    meshed_lines,
    place_of,
    readings_of,
    solve,
)
from fpsearch.physics.simplex import (
    COLUMNS,
    FEASIBLE,
    PIVOTS,
    ROWS,
    Simplex,
    add_multiple,
    add_row,
    fix_by,
    optimise,
)
from fpsearch.propagation.wiring import Indices, Integers, Reals, signed
from fpsearch.runtime.jit import by_reference, helper, inlined

_DRIFT = 1e-9
"""A solution is rejected if a reading, computed afresh, misses a limit by more than this."""
_FEW_VECTORS = 60
"""Adding more vectors than this takes longer than solving the equations."""
_PIVOTS_FOR_A_MARGIN = 300
"""A margin is only a convenience, so one that binds in very many lines is given up."""
_FREE_DEMAND = 30
"""Shedding a demand without a cost takes so much more effort than moving a generator to serve it."""
_FAR = 10.0
"""The check of optimality takes a variable without a bound to stay within this."""


@by_reference
class DcGrid(NamedTuple):
    """The fixed data of the program. `sensitivities` defines ports, ties, lines and closers."""

    factors: Factors
    ties: int
    lines: int
    port_of: Integers  # by arc
    least: Reals  # by port: of a line's reading, and of any other port's input
    most: Reals
    is_meshed: Reals  # by port with a limited reading: 1 for a line that is part of a loop, else 0
    first_column: Integers  # by port whose flow is set: its column for down, which that for up follows
    port: Indices  # by column, without those of the phase shifts
    sign: Reals  # by column
    priority: Reals  # by column, the cost of shedding a unit
    effort: Reals  # by column, about 1 and never twice the same

    @classmethod
    def of(cls, network: Network, cost_at: Reals, ports: Ports, factors: Factors) -> DcGrid:
        """`cost_at` has the cost of each node's whole demand."""
        total, is_arc, demands = network.demand.sum() or 1, ports.arc >= 0, np.flatnonzero(network.demand)
        port_of = np.zeros(len(network.tail), np.int64)
        port_of[ports.arc[is_arc]] = np.flatnonzero(is_arc)
        least, most = np.zeros((2, len(is_arc)))
        least[port_of], most[port_of] = -network.backward / total, network.forward / total
        first_demand = len(is_arc) - len(demands)
        most[first_demand:] = network.demand[demands] / total
        both_ways = np.arange(ports.lines, first_demand)
        port = np.concatenate([np.repeat(both_ways, 2), np.arange(first_demand, len(is_arc))])
        priority = cost_at[demands] / (cost_at.sum() or 1) / most[first_demand:]
        effort = 1 + np.arange(len(port)) * math.sqrt(2) % 1 / 4
        effort[2 * len(both_ways) :][priority == 0] *= _FREE_DEMAND
        return cls(
            factors=factors,
            ties=ports.ties,
            lines=ports.lines,
            port_of=port_of,
            least=least,
            most=most,
            is_meshed=meshed_lines(ports).astype(float),
            first_column=2 * (np.arange(len(is_arc)) - ports.lines),
            port=port.astype(np.uint32),
            sign=np.concatenate([np.tile([-1.0, 1.0], len(both_ways)), -np.ones(len(demands))]),
            priority=np.concatenate([np.zeros(2 * len(both_ways)), priority]),
            effort=effort,
        )


@by_reference
class Anchor(NamedTuple):
    """A dispatch from which the program starts."""

    flow: Reals  # by port, where it can be set
    room: Reals  # by column, how far it can move
    reading: Reals
    loss: Reals  # one number, the cost of what it sheds already

    @classmethod
    def at(cls, grid: DcGrid, flow: Reals) -> Anchor:
        """Returns the anchor with these flows, which must serve all demand."""
        room = np.where(grid.sign > 0, (grid.most - flow)[grid.port], (flow - grid.least)[grid.port])
        readings = readings_of(grid.factors, flow, len(grid.is_meshed))
        return cls(flow, np.maximum(room, 0), readings, np.zeros(1))

    def copy(self) -> Anchor:
        return Anchor._make(array.copy() for array in self)


@by_reference
class Program(NamedTuple):
    """One thread's linear program, and the last solution."""

    table: VectorTable
    simplex: Simplex
    port: Indices  # by column
    sign: Reals
    applied: Reals  # by column, the value that `reading` accounts for
    reading: Reals
    least: Reals  # the limits of the readings that are no rows yet
    most: Reals
    row_port: Integers  # by row
    scratch: Reals  # by column

    @classmethod
    def of(cls, grid: DcGrid, table: VectorTable, most_rows: int) -> Program:
        columns, limited = len(grid.port) + grid.lines, len(grid.is_meshed)
        port, sign = np.zeros(columns, np.uint32), np.ones(columns)
        port[: len(grid.port)], sign[: len(grid.port)] = grid.port, grid.sign
        applied, scratch = np.zeros((2, columns))
        reading, least, most = np.zeros((3, limited))
        simplex, row_port = Simplex.sized(columns, most_rows), np.zeros(most_rows, np.int64)
        return cls(table, simplex, port, sign, applied, reading, least, most, row_port, scratch)


@helper
def redispatch(
    grid: DcGrid, program: Program, anchor: Anchor, dead: Indices, effort: float, margin: float
) -> float:
    """Returns the loss of a dispatch that is feasible without the dead arcs, or infinity if it found none.

    The dispatch has the least loss plus `effort` times its distance from the anchor. It sheds all that the
    anchor sheds, and leaves the share `margin` of each meshed line's capacity unused.
    """
    simplex = program.simplex
    _start(grid, program, anchor, effort, margin)
    _kill(grid, program, anchor, dead)
    for column in range(len(grid.port), simplex.counts[COLUMNS]):
        if not _add_reading(grid, program, program.port[column]):
            return math.inf
    for row in range(simplex.counts[ROWS]):
        fix_by(simplex, row, len(grid.port) + row)
    most_pivots = _PIVOTS_FOR_A_MARGIN if margin > 0 else 20 * len(simplex.basic)
    while True:
        if not optimise(simplex, most_pivots):
            return math.inf
        _update_readings(grid, program)
        port = _most_violated(grid, program)
        if port < 0:
            break
        if not _add_reading(grid, program, port):
            return math.inf
    columns = simplex.counts[COLUMNS]
    for row in range(simplex.counts[ROWS]):
        if not abs(program.reading[program.row_port[row]] - simplex.value[columns + row]) <= _DRIFT:
            return math.inf
    loss: float = anchor.loss[0]
    for column in range(len(grid.port)):
        loss += grid.priority[column] * simplex.value[column]
    return loss


@inlined
def _start(grid: DcGrid, program: Program, anchor: Anchor, effort: float, margin: float) -> None:
    """Sets up the program for the intact grid, with all at the anchor."""
    simplex, columns = program.simplex, len(grid.port)
    simplex.counts[COLUMNS], simplex.counts[ROWS], simplex.counts[PIVOTS] = columns, 0, 0
    for column in range(columns):
        simplex.lower[column] = simplex.value[column] = program.applied[column] = 0.0
    for column in range(columns):
        simplex.upper[column] = anchor.room[column]
        simplex.nonbasic[column] = column
    for column in range(columns):
        simplex.reduced[column] = grid.priority[column] + effort * grid.effort[column]
    for port in range(len(program.reading)):
        program.reading[port] = anchor.reading[port]
    for port in range(grid.lines):
        share = 1 - margin * grid.is_meshed[port]
        program.least[port], program.most[port] = grid.least[port] * share, grid.most[port] * share
    for port in range(grid.lines, len(program.reading)):
        program.least[port] = program.most[port] = 0.0


@inlined
def _kill(grid: DcGrid, program: Program, anchor: Anchor, dead: Indices) -> None:
    """Takes the flow off the dead arcs, and frees the angles across them."""
    simplex = program.simplex
    for arc in dead:
        port = grid.port_of[arc]
        if port < grid.lines:
            column = simplex.counts[COLUMNS]
            simplex.counts[COLUMNS] += 1
            program.port[column] = port
            program.least[port] = program.most[port] = 0.0
            simplex.lower[column], simplex.upper[column] = -math.inf, math.inf
            simplex.value[column] = simplex.reduced[column] = program.applied[column] = 0.0
            simplex.nonbasic[column] = column
            continue
        down = grid.first_column[port]
        simplex.lower[down] = simplex.upper[down] = simplex.value[down] = anchor.flow[port]
        simplex.upper[down + 1] = 0.0
        if port < len(program.reading):
            program.least[port], program.most[port] = -math.inf, math.inf
    _update_readings(grid, program)


@helper
def _update_readings(grid: DcGrid, program: Program) -> None:
    """Makes the readings follow the columns: by their vectors if few have moved, and else by one solve."""
    value, table, moved, is_solved = program.simplex.value, program.table, 0, False
    for column in range(program.simplex.counts[COLUMNS]):
        if value[column] != program.applied[column]:
            port, change = signed(program.port[column]), value[column] - program.applied[column]
            program.applied[column] = value[column]
            place = port % len(table.holds)
            moved += 1
            if table.holds[place] == port and moved <= _FEW_VECTORS:
                add_multiple(program.reading, change * program.sign[column], table.vectors[place])
            else:
                enter(grid.factors, table.work, port, change * program.sign[column])
                is_solved = True
    if is_solved:
        solve(grid.factors, table.work, program.reading, 1.0)


@inlined
def _most_violated(grid: DcGrid, program: Program) -> int:
    """Returns the port whose reading is furthest out of its limits, or -1. A tie goes before all others."""
    worst, excess = -1, FEASIBLE
    for port in range(len(program.reading)):
        beyond = max(program.reading[port] - program.most[port], program.least[port] - program.reading[port])
        if beyond > excess:
            if port < grid.ties:
                return port
            worst, excess = port, beyond
    return worst


@helper
def _add_reading(grid: DcGrid, program: Program, port: int) -> bool:
    """Makes a port's reading a row of the program, unless there is no place left for one."""
    simplex = program.simplex
    if simplex.counts[ROWS] == len(simplex.basic):
        return False
    vector = program.table.vectors[place_of(grid.factors, program.table, port)]
    for column in range(simplex.counts[COLUMNS]):
        program.scratch[column] = program.sign[column] * vector[program.port[column]]
    program.row_port[simplex.counts[ROWS]] = port
    add_row(simplex, program.scratch, program.reading[port], program.least[port], program.most[port])
    program.least[port], program.most[port] = -math.inf, math.inf
    return True


@helper
def dual_bound(grid: DcGrid, program: Program, anchor: Anchor, effort: float) -> float:
    """Returns a loss plus effort that no dispatch can undercut, from the prices of the last solution's rows.

    This is the Lagrangian bound, which holds for any prices. It reads the sensitivities afresh, so an error
    in the tableau can only weaken it. It leaves each column's cost at those prices in `scratch`.
    """
    simplex, cost = program.simplex, program.scratch
    columns, bound = simplex.counts[COLUMNS], anchor.loss[0]
    for column in range(columns):
        cost[column] = (
            grid.priority[column] + effort * grid.effort[column] if column < len(grid.port) else 0.0
        )
    for place in range(columns):
        variable, price = simplex.nonbasic[place], simplex.reduced[place]
        if variable >= columns:
            port = program.row_port[variable - columns]
            bound += _least_product(simplex, variable, price) - price * anchor.reading[port]
            vector = program.table.vectors[place_of(grid.factors, program.table, port)]
            for column in range(columns):
                cost[column] -= price * program.sign[column] * vector[program.port[column]]
    for column in range(columns):
        bound += _least_product(simplex, column, cost[column])
    return float(bound)


@inlined
def _least_product(simplex: Simplex, variable: int, price: float) -> float:
    end = max(simplex.lower[variable], -_FAR) if price > 0 else min(simplex.upper[variable], _FAR)
    return float(price * end)


@helper
def keep_as_anchor(grid: DcGrid, program: Program, old: Anchor, new: Anchor, loss: float) -> None:
    """Makes the last solution, which started from `old`, the anchor `new`. The two may be the same."""
    simplex = program.simplex
    for column in range(len(grid.port), simplex.counts[COLUMNS]):
        simplex.value[column] = 0.0  # An anchor's readings are those of the intact grid.
    _update_readings(grid, program)
    for port in range(len(new.reading)):
        new.reading[port] = program.reading[port]
    for port in range(len(new.flow)):
        new.flow[port] = old.flow[port]
    for column in range(len(grid.port)):
        new.flow[grid.port[column]] += grid.sign[column] * simplex.value[column]
    for column in range(len(grid.port)):
        port = grid.port[column]
        room = (
            grid.most[port] - new.flow[port] if grid.sign[column] > 0 else new.flow[port] - grid.least[port]
        )
        new.room[column] = max(room, 0.0)
    new.loss[0] = loss
