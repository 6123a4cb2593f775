"""Computes the probability of each state of an independent part at a given time.

Four kinds of part have an exact solution:

- a CTMC;
- failure modes of any law that exclude each other;
- a CTMC with timers whose start dates are not random, such as periodic tests;
- a CTMC in which nothing else happens while a timer runs, such as a repair of fixed length.
"""

from __future__ import annotations

import functools
import heapq
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.gts import delays, slicing
from fpsearch.gts.explore.arrays import START
from fpsearch.gts.reachability import ReachabilityGraph, StateEdge
from fpsearch.gts.symbolic import Intractable
from fpsearch.gts.uniformisation import sojourns_within, transitions_within
from fpsearch.model.expressions import is_constant
from fpsearch.model.gts import GTS
from fpsearch.model.law_evaluation import Evaluation
from fpsearch.propagation.wiring import Reals

MAX_CHAIN, MAX_TICKS = 400, 100_000
"""These limit the states of a chain that is solved densely, and the timer firings that are followed."""

_CELLS = 20_000
_NEGLIGIBLE = 1e-24
_SAME_DATE = 1 + 1e-12


class _Timer(NamedTuple):
    """A transition with a fixed delay, in one state. `outcomes` pairs states with their probabilities."""

    delay: float
    priority: int
    expectation: float
    outcomes: list[tuple[int, float]]


class _TimedChain(NamedTuple):
    """A CTMC with timers: its initial distribution, its dense matrix of rates, and the enabled timers."""

    start: Reals
    rates: Reals
    timers: list[dict[int, _Timer]]  # by state, and then by move


def solver_of(model: GTS, graph: ReachabilityGraph) -> Callable[[float], Reals]:
    """Returns the function from a time to the probabilities of the states.

    The graph may come from another part of the same shape as `model`. If the part has no exact solution,
    this call or the returned function raises `Intractable`.
    """
    edges = [edge for edge in graph.edges if edge.source != START]
    events = [model.events[number] for number in {edge.event for edge in edges}]
    laws = [delays.delay_of(event) for event in events]
    if not all(is_constant(argument) for law in laws for argument in law.arguments):
        raise Intractable
    names = {law.law for law in laws}
    if names - {"exponential"} and graph.is_star and len({(e.expectation, e.priority) for e in events}) == 1:
        return functools.partial(_race, model, edges, len(graph.space))
    if names - {"exponential", "Dirac"} or len(graph.space) > MAX_CHAIN:
        raise Intractable
    chain = _chain_of(model, graph)
    if "Dirac" not in names:
        return lambda time: chain.start @ transitions_within(chain.rates, time)
    if _is_scheduled(model, graph, chain):
        return functools.partial(_scheduled, chain, any(event.is_immediate for event in model.events))
    if all(len(own) == 1 and not chain.rates[state].any() for state, own in enumerate(chain.timers) if own):
        return functools.partial(_resting, chain)
    raise Intractable


def _chain_of(model: GTS, graph: ReachabilityGraph) -> _TimedChain:
    """Builds the chain of a part whose delays are all exponential or fixed."""
    size = len(graph.space)
    chain = _TimedChain(np.zeros(size), np.zeros((size, size)), [{} for _ in range(size)])
    for source, move, number, target, probability in graph.edges:
        if source == START:
            chain.start[target] += probability
            continue
        event = model.events[number]
        law, (value,) = delays.numbers_of(model, event)
        if law == "Dirac":
            if not value:
                raise Intractable
            timer = _Timer(value, event.priority, event.expectation, [])
            chain.timers[source].setdefault(move, timer).outcomes.append((target, probability))
        elif source != target:
            chain.rates[source, target] += probability * value
    return chain


def _is_scheduled(model: GTS, graph: ReachabilityGraph, chain: _TimedChain) -> bool:
    """Says whether only timers start and stop timers, and each keeps its date while it stays enabled."""
    if any(event.has_memory and event.is_timer for event in model.events):
        return False
    order, timers = graph.space.compiled.order, chain.timers
    guarded_by = {move: _guard_inputs(model, order[move]) for move in set().union(*timers)}
    for number, (source, move, _, target, _) in enumerate(graph.edges):
        if source == START:
            continue
        if move not in timers[source] and timers[source].keys() != timers[target].keys():
            return False
        # Immediate events could stop a timer and start it anew, unseen between two settled states.
        written = {
            a.variable for t in graph.space.transitions(number)[1:] for a in model.transitions[t].action
        }
        running = (timers[source].keys() & timers[target].keys()) - {move}
        if any(written & guarded_by[other] for other in running):
            return False
    return True


def _guard_inputs(model: GTS, transition: int) -> set[int]:
    """Returns the variables that a transition's guard reads, directly or through flows."""
    return slicing.inputs_through_flows(model, [model.transitions[transition].guard])


def _scheduled(chain: _TimedChain, has_immediate: bool, time: float) -> Reals:
    """Returns the probability of each state at `time`, for a chain whose timers start at fixed dates.

    The CTMC is solved from each date at which a timer fires to the next. Runs are grouped by the date of
    their last such firing, and by the dates on which their timers are due.
    """
    groups: dict[tuple[float, tuple[tuple[int, float], ...]], Reals] = {}
    agenda: list[tuple[float, tuple[tuple[int, float], ...]]] = []
    step = functools.lru_cache(64)(lambda span: transitions_within(chain.rates, span))

    def enter(state: int, probability: float, now: float, running: dict[int, float]) -> None:
        due = tuple(
            sorted((m, running.get(m, now + timer.delay)) for m, timer in chain.timers[state].items())
        )
        if (now, due) not in groups:
            groups[now, due] = np.zeros(len(chain.start))
            heapq.heappush(agenda, (now, due))
        groups[now, due][state] += probability

    for state in np.flatnonzero(chain.start).tolist():
        enter(state, chain.start[state], 0.0, {})
    found = np.zeros(len(chain.start))
    for _ in range(MAX_TICKS):
        if not agenda:
            return found
        now, due = heapq.heappop(agenda)
        date = min((date for _, date in due), default=np.inf)
        reached = groups.pop((now, due)) @ step(float(f"{max(min(date, time) - now, 0):.13g}"))
        if date > time * _SAME_DATE:
            found += reached
            continue
        tied = [move for move, own in due if own <= date * _SAME_DATE]
        if has_immediate and len(tied) > 1:  # the immediate events would join the tie
            raise Intractable
        for state in np.flatnonzero(reached).tolist():
            for move, share in _drawn({move: chain.timers[state][move] for move in tied}).items():
                running = {other: own for other, own in due if other != move}
                for target, probability in chain.timers[state][move].outcomes:
                    enter(target, reached[state] * share * probability, date, running)
    raise Intractable


def _drawn(tied: dict[int, _Timer]) -> dict[int, float]:
    """Returns the probability of each timer that may fire first, of several that are due at one date."""
    highest = max(timer.priority for timer in tied.values())
    odds = {move: max(timer.expectation, 1e-300) for move, timer in tied.items() if timer.priority == highest}
    return {move: own / sum(odds.values()) for move, own in odds.items()}


def _resting(chain: _TimedChain, time: float) -> Reals:
    """Returns the probability of each state at `time`, for a chain in which a running timer blocks all else.

    Stop the clock while a timer runs, and call the total of those times the *rest*. What remains is a CTMC
    over pairs of a rest and a state, in which timers fire at once. A pair with the rest `r` is read at the
    clock time `time - r`. The pairs are cut off where the remaining probability is negligible.
    """
    for size in MAX_CHAIN // 12, MAX_CHAIN // 3, MAX_CHAIN:
        found, beyond = _resting_within(chain, time, _pairs(chain, time, size))
        if beyond < _NEGLIGIBLE:
            return found
    raise Intractable


def _pairs(chain: _TimedChain, time: float, most: int) -> list[tuple[float, int]]:
    """Returns up to `most` reachable pairs of a rest and a state, by rising rest."""
    heap = [(0.0, state) for state in np.flatnonzero(chain.start).tolist()]
    seen, found = set(heap), list[tuple[float, int]]()
    while heap and len(found) < most and heap[0][0] <= time * _SAME_DATE:
        rested, state = heapq.heappop(heap)
        found.append((rested, state))
        onward = {(rested, other) for other in np.flatnonzero(chain.rates[state]).tolist()}
        for timer in chain.timers[state].values():
            onward |= {(_sum(rested, timer.delay), other) for other, _ in timer.outcomes}
        for pair in onward - seen:
            heapq.heappush(heap, pair)
        seen |= onward
    return found


def _sum(one: float, other: float) -> float:
    """Adds two times, and rounds so that sums in different orders are equal."""
    return float(f"{one + other:.14g}")


def _resting_within(
    chain: _TimedChain, time: float, pairs: Sequence[tuple[float, int]]
) -> tuple[Reals, float]:
    """Solves the CTMC that `_resting` describes, cut down to the given pairs of a rest and a state.

    Returns the probability of each state at `time`, and a bound on the probability of the omitted pairs.
    """
    beyond, late = len(pairs), len(pairs) + 1  # two sinks: for omitted pairs, and for rests past the time
    numbers = {pair: number for number, pair in enumerate(pairs)}

    def number_of(rested: float, state: int) -> int:
        return numbers.get((rested, state), beyond if rested <= time * _SAME_DATE else late)

    start, rates, visits = np.zeros(late + 1), np.zeros((late + 1, late + 1)), np.eye(late + 1)
    ends: dict[int, float] = {}  # for each pair with a timer, the rest once the timer has fired
    for state in np.flatnonzero(chain.start).tolist():
        start[number_of(0.0, state)] += chain.start[state]
    for number, (rested, state) in reversed(list(enumerate(pairs))):
        for other in np.flatnonzero(chain.rates[state]).tolist():
            rates[number, number_of(rested, other)] += chain.rates[state, other]
        for timer in chain.timers[state].values():
            ends[number] = _sum(rested, timer.delay)
            for other, probability in timer.outcomes:
                visits[number] += probability * visits[number_of(ends[number], other)]
    start, entries = start @ visits, rates @ visits
    is_held = np.array([number not in ends for number in range(late + 1)])
    within = functools.cache(lambda span: sojourns_within(entries * is_held, span))

    # From the earliest reading of the shortened clock to the latest.
    offsets = sorted({min(one, time) for one in (0.0, time, *ends.values(), *(r for r, _ in pairs))})[::-1]
    held, entered = {time: start * is_held}, {}
    for earlier, later in itertools.pairwise(offsets):
        transitions, sojourns = within(float(f"{earlier - later:.13g}"))
        held[later], entered[later] = held[earlier] @ transitions, held[earlier] @ sojourns @ entries
    found = np.zeros(len(chain.start))
    for number, (rested, state) in enumerate(pairs):
        if number not in ends:
            found[state] += held[min(rested, time)][number]
            continue
        found[state] += sum(own[number] for offset, own in entered.items() if rested <= offset < ends[number])
        if ends[number] > time * _SAME_DATE:
            found[state] += start[number]
    return found, float(held[0.0][beyond])


def _race(model: GTS, edges: Sequence[StateEdge], states: int, time: float) -> Reals:
    """Returns the probability of each state at `time`, for failure modes of any law that exclude each other.

    The mode whose delay runs out first is the one that occurs. Time is divided into short cells. Delays that
    run out in the same cell are equally likely to win.
    """
    events = {edge.move: model.events[edge.event] for edge in edges}
    grid = time * np.linspace(0, 1, _CELLS if len(events) > 1 else 2) ** 3
    for event in events.values():
        if (
            event.delay
            and event.delay.law == "Dirac"
            and (delay := delays.numbers_of(model, event)[1][0]) <= time
        ):
            grid = np.union1d(grid, [np.nextafter(delay, 0), delay])
    evaluation = Evaluation({}, grid, size=len(grid))
    by = np.array(
        [[0, *evaluation.probability(e.name, delays.distribution(model, e))] for e in events.values()]
    )
    within, wins = np.diff(by), np.zeros(len(events))
    for point, weight in zip(*np.polynomial.legendre.leggauss(len(events) // 2 + 1), strict=True):
        waiting = 1 - by[:, :-1] - within * (point + 1) / 2
        wins += [
            weight / 2 * within[n] @ np.delete(waiting, n, axis=0).prod(axis=0) for n in range(len(events))
        ]
    probabilities, position = np.zeros(states), {move: n for n, move in enumerate(events)}
    for edge in edges:
        probabilities[edge.target] += wins[position[edge.move]] * edge.probability
    probabilities[0] = (1 - by[:, -1]).prod()
    return probabilities
