"""Writes a Markov chain in the language of PRISM, which Storm reads too."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fpsearch.dynamics.ctmc.markov import Markov
from fpsearch.errors import InputError
from fpsearch.model.names import visible


def dump(result: Markov) -> Iterator[str]:
    """Yields the text of the PRISM model.

    The language allows one initial state. If the chain has several, an extra state is added, which the chain
    leaves for them almost at once.
    """
    if not result.complete:
        raise InputError("the chain lacks states, so it is not written; raise --max-states")
    rates, start, holds, _ = result._chain
    size, first = len(start), np.flatnonzero(start)
    yield f"// The label target holds where {visible(result.target)} does.\nctmc\n\nmodule chain\n"
    yield f"  s : [0..{size}] init {size if len(first) > 1 else first[0]};\n"
    for state in range(size):
        own = slice(*rates.indptr[state : state + 2])
        yield _command(state, rates.indices[own].tolist(), rates.data[own].tolist())
    if len(first) > 1:
        yield _command(
            size, first.tolist(), (start[first] * 1e9 * max(rates.data.max(initial=0), 1)).tolist()
        )
    yield f'endmodule\n\nlabel "target" = {_any([f"s={state}" for state in np.flatnonzero(holds)])};\n'


def _command(state: int, targets: list[int], rates: list[float]) -> str:
    """Returns the PRISM command with all transitions out of one state, or no text if it has none."""
    updates = " + ".join(f"{rate!r} : (s'={target})" for target, rate in zip(targets, rates, strict=True))
    return f"  [] s={state} -> {updates};\n" if updates else ""


def _any(tests: list[str]) -> str:
    """Joins the tests with `|` as a balanced tree, since the parsers that read the file recurse."""
    half = len(tests) // 2
    return f"({_any(tests[:half])} | {_any(tests[half:])})" if half else "".join(tests) or "false"
