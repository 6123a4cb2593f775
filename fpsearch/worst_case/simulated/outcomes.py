"""Runs a simulator once for each distinct set of faulty names, and remembers the outcomes."""

from __future__ import annotations

import functools
import hashlib
import marshal
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.errors import InputError
from fpsearch.physics.simulator import Outcome, Simulator, attempt
from fpsearch.propagation.shortage import Shortage
from fpsearch.runtime.checkpoint import Record
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.processes import Lost, Pace, Processes, spread_over

Members = tuple[int, ...]
"""A set of primary failures, as rising numbers of elements."""
Impact = float | Lost

_DETAIL_BYTES = 200 * 2**20
"""So much memory holds who loses what. Past it, a scenario that is shown is simulated again for that."""


class _Packed(NamedTuple):
    """An outcome as a worker sends it. Few are ever shown, so its shortages and losses stay packed."""

    impact: float
    details: bytes


class Outcomes:
    """Evaluates sets of primary failures. `faulty_after` gives the elements that a set leaves faulty."""

    def __init__(
        self,
        simulator: Simulator,
        names: Sequence[str],
        faulty_after: Callable[[Members], Sequence[int]],
        processes: int,
        pace: Pace,
    ) -> None:
        self._work = functools.partial(_simulate, simulator, names)
        self._faulty_after = faulty_after
        self._processes, self.pace = Processes(self._work, processes, pace), pace
        self._impacts: dict[bytes, Impact] = {}
        self._details: dict[bytes, bytes] = {}
        self._detail_bytes = 0
        self._restored: set[bytes] = set()
        self.simulations = 0
        self.restored_sets = 0
        """The number of sets that a checkpoint has answered."""

    def evaluate(
        self, take: Callable[[], Members | None], give: Callable[[Members, Impact], None], context: RunContext
    ) -> None:
        """Passes each set from `take` to `give` with its impact, in the order in which those become known."""
        waiting: dict[bytes, list[Members]] = {}

        def take_new() -> bytes | None:
            while (members := take()) is not None:
                context.check()
                faulty = self._faulty(members)
                key = _key(faulty)
                if key in self._impacts:
                    self.restored_sets += key in self._restored
                    give(members, self._impacts[key])
                elif key in waiting:
                    waiting[key].append(members)
                else:
                    waiting[key] = [members]
                    return faulty
            return None

        def store(faulty: bytes, result: _Packed | Lost | InputError) -> None:
            if isinstance(result, InputError):
                raise result
            key = _key(faulty)
            self.simulations += 1
            self._impacts[key] = result if isinstance(result, Lost) else result.impact
            if not isinstance(result, Lost) and self._detail_bytes < _DETAIL_BYTES:
                self._details[key] = result.details
                self._detail_bytes += len(result.details)
            for members in waiting.pop(key):
                give(members, self._impacts[key])

        if context.cluster is None:
            self._processes.spread(take_new, store, context.check)
        else:
            spread_over(context.cluster, self._work, self.pace, take_new, store, context.check)

    def impact(self, members: Members) -> Impact | None:
        """Returns the impact of a set, or None if it has not been simulated."""
        return self._impacts.get(_key(self._faulty(members)))

    def outcome(self, members: Members) -> Outcome | Lost:
        """Returns who loses what after a set whose impact is known. It may have to simulate that again."""
        faulty = self._faulty(members)
        key = _key(faulty)
        impact = self._impacts[key]
        if isinstance(impact, Lost):
            return impact
        if key not in self._details:
            result = self._processes.run(faulty)
            if not isinstance(result, _Packed):
                return result if isinstance(result, Lost) else Lost(str(result))
            self._details[key] = result.details
        shortages, losses = marshal.loads(self._details[key])
        return Outcome(impact, tuple(Shortage(*row) for row in shortages), tuple(map(tuple, losses)))

    def record(self, shown: Iterable[Members]) -> Record:
        """Returns all impacts for a checkpoint, with the details of the sets that are likely to be shown.

        Sets without a result are left out, so that a resumed run tries them again.
        """
        impacts = {key.hex(): impact for key, impact in self._impacts.items() if not isinstance(impact, Lost)}
        keys = [_key(self._faulty(members)) for members in shown]
        details = {key.hex(): marshal.loads(self._details[key]) for key in keys if key in self._details}
        return {"impacts": impacts, "details": details}

    def restore(self, record: Record) -> None:
        self._impacts |= {bytes.fromhex(key): float(impact) for key, impact in record["impacts"].items()}
        self._details |= {bytes.fromhex(key): marshal.dumps(rows) for key, rows in record["details"].items()}
        self._restored = set(self._impacts)

    def close(self) -> None:
        self._processes.close()

    def _faulty(self, members: Members) -> bytes:
        return np.array(sorted(self._faulty_after(members)), "<u4").tobytes()


def taker(sets: Iterable[Members]) -> Callable[[], Members | None]:
    """Returns a function that gives these sets one by one, and then None."""
    iterator = iter(sets)
    return lambda: next(iterator, None)


def _key(faulty: bytes) -> bytes:
    return hashlib.blake2b(faulty, digest_size=16).digest()


def _simulate(simulator: Simulator, names: Sequence[str], faulty: bytes) -> _Packed | Lost | InputError:
    """Runs in a worker process."""
    result = attempt(simulator, frozenset(names[number] for number in np.frombuffer(faulty, "<u4").tolist()))
    if not isinstance(result, Outcome):
        return result
    shortages = [_plain(vars(shortage).values()) for shortage in result.shortages]
    return _Packed(float(result.impact), marshal.dumps((shortages, list(map(_plain, result.losses)))))


def _plain(row: Iterable[str | float | None]) -> list[str | float | None]:
    """Returns a row with Python's own floats in place of NumPy's."""
    return [float(cell) if isinstance(cell, float) else cell for cell in row]
