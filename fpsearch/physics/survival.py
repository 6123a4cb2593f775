"""Checks whether a dispatch survives an outage without any redispatch, by line outage distribution factors.

The phase shifts that take the flow off k dead lines solve k equations, and each changes the other flows by
its vector. If some line is then overloaded, the whole dispatch is scaled down until it is not.
"""

from __future__ import annotations

import math

from fpsearch.physics.redispatch import Anchor, DcGrid, Program
from fpsearch.physics.sensitivities import place_of
from fpsearch.physics.simplex import FEASIBLE, SAFE_PIVOT, add_multiple
from fpsearch.propagation.wiring import Indices, Reals
from fpsearch.runtime.jit import helper, inlined

MOST_LINES = 16
"""An outage of more lines is left to the linear program."""


@helper
def surviving_loss(grid: DcGrid, program: Program, anchor: Anchor, dead: Indices, equations: Reals) -> float:
    """Returns the loss of the anchor, scaled to fit without the dead arcs, or infinity if no scaling does.

    `equations` is scratch space for `MOST_LINES` equations with their right-hand sides.
    """
    lines, reading, count = program.row_port, program.reading, 0
    for arc in dead:
        port = grid.port_of[arc]
        if port < grid.lines and count < min(MOST_LINES, len(lines)):
            lines[count] = port
            count += 1
        elif port < grid.lines or anchor.flow[port] != 0:
            return math.inf
    for row in range(count):
        vector = program.table.vectors[place_of(grid.factors, program.table, lines[row])]
        for column in range(count):
            equations[row, column] = vector[lines[column]]
        equations[row, count] = -anchor.reading[lines[row]]
    if not _solve(equations, count):
        return math.inf
    for port in range(len(reading)):
        reading[port] = anchor.reading[port]
    for row in range(count):
        place = place_of(grid.factors, program.table, lines[row])
        add_multiple(reading, equations[row, count], program.table.vectors[place])
    missed = 0.0  # by the dead lines and the closers, which must read 0
    for port in lines[:count]:
        missed += abs(reading[port])
    for port in range(grid.lines, len(reading)):
        missed += abs(reading[port])
    if not missed <= FEASIBLE:
        return math.inf
    scale, least, most = 1.0, grid.least, grid.most
    for port in range(grid.lines):
        flow = reading[port] * scale
        if flow > most[port] + FEASIBLE or flow < least[port] - FEASIBLE:
            scale = (most[port] if flow > 0 else least[port]) / reading[port]
    return float(1 - scale * (1 - anchor.loss[0]))


@inlined
def _solve(equations: Reals, count: int) -> bool:
    """Solves the equations in place, by Gauss-Jordan elimination, and tells whether they have a solution.

    A line whose outage splits the grid has no pivot. It gets no phase shift, and must carry nothing as it is.
    """
    for row in range(count):
        pivot = equations[row, row]
        if abs(pivot) <= SAFE_PIVOT and abs(equations[row, count]) > FEASIBLE:
            return False
        for column in range(count + 1):
            equations[row, column] *= 1 / pivot if abs(pivot) > SAFE_PIVOT else 0.0
        for other in range(count):
            if other != row:
                add_multiple(equations[other, : count + 1], -equations[other, row], equations[row])
    return True
