"""Builds the CTMC over the settled states of a system."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fpsearch.errors import InputError
from fpsearch.gts import delays, slicing
from fpsearch.gts.explore.arrays import MOVE, SOURCE, TARGET
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import StateSpace, TooManyStates
from fpsearch.model.expressions import Expression, is_constant, make
from fpsearch.model.gts import GTS, Transition
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.context import RunContext

_ROUNDS, _NEGLIGIBLE = 3000, 1e-40


class Ctmc(NamedTuple):
    """A CTMC with its initial distribution `start`, and the states in which the target `holds`."""

    rates: Any
    """The sparse matrix of rates from row to column, with nothing on the diagonal."""
    start: Reals
    holds: NDArray[np.bool_]
    is_open: NDArray[np.bool_]
    """Marks the *open* states, which were not expanded, so that their successors are not known."""


def _guarded_by_rates(model: GTS) -> GTS:
    """Adds to the guard of each exponential transition that its rate is not 0.

    That also keeps the variables which a rate reads in the slice.
    """

    def guarded(transition: Transition) -> Transition:
        law, arguments = delays.delay_of(model.events[transition.event])
        has_rate = law != "exponential" or make("!=", arguments[0], 0)
        return transition._replace(guard=make("and", transition.guard, has_rate))

    return dataclasses.replace(model, transitions=tuple(map(guarded, model.transitions)))


def chain_slice(model: GTS, target: Expression) -> slicing.Slice:
    """Returns the slice that can change the target, or the rate of an event that can."""
    return slicing.relevant(_guarded_by_rates(model), [target])


class CtmcBuilder:
    """Builds the CTMC of one target. Raises `InputError` if an event is neither exponential nor immediate."""

    def __init__(self, model: GTS, target: Expression, context: RunContext) -> None:
        system = chain_slice(model, target)
        self._system, self._context = system, context
        self._rates: list[Any] = []
        for event in system.model.events:
            law, arguments = delays.delay_of(event)
            if not event.is_immediate and law != "exponential":
                has = "no delay" if event.delay is None else f"the law {law}"
                takes = "a Markov chain takes only exponential and immediate events; use simulate"
                raise InputError(system.model.about(event.name, f"{event.name} has {has}, and {takes}"))
            self._rates.append(arguments[0])
        self._varying = list(dict.fromkeys(rate for rate in self._rates if not is_constant(rate)))

    def build(self, most_states: int, time: float | None, absorbing: bool) -> Ctmc:
        """Returns the whole chain if it has at most `most_states`, and else its likeliest states.

        If `absorbing`, the states in which the target holds are not expanded.
        """
        model, targets = self._system.model, self._system.targets
        compiled = CompiledSystem(model, targets if absorbing else (), [*targets, *self._varying])
        with contextlib.suppress(TooManyStates):
            self.space = StateSpace(compiled, self._context, is_weighted=True)
            for _ in self.space.batches(most_states):
                pass
            return self._chain(np.zeros(len(self.space), np.bool_))
        self.space = StateSpace(compiled, self._context, is_weighted=True)
        return self._chain(self._likeliest(most_states, time))

    def _likeliest(self, most_states: int, time: float | None) -> NDArray[np.bool_]:
        """Expands states best first, by the probability of their likeliest path. Returns the open states.

        If `time` is given, the probability of a step is capped by how likely it is to occur within that time.
        """
        space = self.space
        space.expand(np.array([-1]), most_states)
        weight, depth, is_open = np.ones(len(space)), np.zeros(len(space)), np.ones(len(space), np.bool_)
        guess = self._by_move([rate if is_constant(rate) else 1.0 for rate in self._rates])
        for _ in range(_ROUNDS):
            frontier, first = np.flatnonzero(is_open & (weight > _NEGLIGIBLE)), len(space.edges)
            if not len(frontier) or len(space) > most_states:
                break
            chosen = frontier[np.argsort(-weight[frontier], kind="stable")[: len(frontier) // 8 + 1]]
            with contextlib.suppress(TooManyStates):
                space.expand(chosen, most_states)
            more = len(space) - len(weight)
            weight, depth, is_open = (
                np.append(a, np.full(more, x)) for a, x in ((weight, 0.0), (depth, 0.0), (is_open, True))
            )
            is_open[chosen[: space.expanded]] = False
            source, move, target = space.edges[first:, [SOURCE, MOVE, TARGET]].T
            rate = guess[move] * space.probabilities[first:]
            step = rate / np.maximum(np.bincount(source, rate)[source], 1e-300)
            step = step if time is None else np.minimum(step, np.e * rate * time / (depth[source] + 1))
            np.maximum.at(weight, target, weight[source] * step)
            depth[target[depth[target] == 0]] = depth[source[depth[target] == 0]] + 1
        return is_open

    def _by_move(self, by_event: list[Any]) -> Any:
        """Returns an array that has, for each move of the compiled system, the entry of the move's event."""
        transitions = self._system.model.transitions
        return np.array([by_event[transitions[number].event] for number in self.space.compiled.order])

    def _chain(self, is_open: NDArray[np.bool_]) -> Ctmc:
        """Returns the chain of the explored space, and frees the space."""
        space, size = self.space, len(self.space)
        probed, roots = space.probed(), int(np.count_nonzero(space.edges[:, SOURCE] < 0))
        start = np.bincount(space.edges[:roots, TARGET], space.probabilities[:roots], size)
        source, move, target = (space.edges[roots:, column] for column in (SOURCE, MOVE, TARGET))
        rates = (
            self._by_move([float(r) if is_constant(r) else 0.0 for r in self._rates])[move]
            if len(move)
            else np.zeros(0)
        )
        if self._varying and len(move):
            column = self._by_move(
                [0 if is_constant(r) else 1 + self._varying.index(r) for r in self._rates]
            )[move]
            rates = np.where(column, probed[source, column], rates)
            if rates.min() < 0:
                name = self._system.model.events[space.events_of(np.array([roots + rates.argmin()]))[0]].name
                raise InputError(self._system.model.about(name, f"the rate of {name} becomes negative"))
        rates *= space.probabilities[roots:]
        rates[source == target] = 0
        ends = source.copy(), target.copy()
        del self.space, space, source, move, target  # this frees more memory than the matrix needs
        matrix = sparse.csr_array((rates, ends), shape=(size, size))
        matrix.eliminate_zeros()
        return Ctmc(matrix, start.astype(np.float64), probed[:, 0] != 0, is_open)
