"""Chooses between the exact methods.

The time that enumeration needs can be foretold from a short trial; the solver's cannot. So enumeration
finishes if that is quick. Otherwise the solver goes first, for as long as enumeration would take, and
enumeration goes on only if the solver fails. Both fill the same shortlist.
"""

from __future__ import annotations

from fpsearch.worst_case.naive import FEW_SETS, Enumeration
from fpsearch.worst_case.shortlist import Shortlist
from fpsearch.worst_case.watch import Watch

_HOPELESS_SETS = 1e12
_TRIAL_SECONDS = 0.3
_QUICK_SECONDS = 3.0


def solve(shortlist: Shortlist, watch: Watch) -> None:
    enumeration = Enumeration(shortlist, watch)
    foretold = float("inf")
    if enumeration.sets < _HOPELESS_SETS:
        with watch.at_most(_TRIAL_SECONDS):
            return enumeration.run()
        foretold = _TRIAL_SECONDS * enumeration.sets / max(enumeration.evaluated, 1)
        if foretold < _QUICK_SECONDS or enumeration.sets < FEW_SETS:
            with watch.at_most(3 * _QUICK_SECONDS):
                return enumeration.run()

    from fpsearch.worst_case import cpsat

    # Under a time limit in which enumeration can finish, the solver gets only the time to spare.
    spare = watch.seconds_left - 1.5 * foretold
    with watch.at_most(min(foretold, spare) if foretold < watch.seconds_left else watch.seconds_left):
        return cpsat.solve(shortlist, watch)
    return enumeration.run()
