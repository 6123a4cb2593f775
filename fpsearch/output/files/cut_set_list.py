"""Writes minimal cut sets as a .seq file of Cecilia Workshop, which `formats.cecilia` reads."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fpsearch.errors import InputError
from fpsearch.reliability.cutsets import CutSets


def dump(result: CutSets) -> Iterator[str]:
    """Yields the text of the file: a header with the counts by order, then a line for each cut set."""
    if result.prime_implicants or not result.listed or 0 in result.by_order:
        raise InputError("a .seq file holds no prime implicants, no mere counts and no empty set")
    for name in (result.target, *result.events):
        if re.search(r"['\n\r]|\*/", name):
            raise InputError(
                f"a name in a .seq file cannot hold a single quote, a line break or */: {name!r}"
            )
    yield f"/*\norders(MCS('{result.target}')) =\norders\tproduct-number\n"
    yield from (f"{order}\t{amount}\n" for order, amount in result.by_order.items())
    yield f"total\t{result.count}\nend\n*/\n"
    if result.p0 is not None or result.max_order is not None:
        yield f"/* truncated: complete up to order {0 if result.p0 else result.max_order} */\n"
    yield f"products(MCS('{result.target}')) =\n"
    yield from ("{'" + "', '".join(one.events) + "'}\n" for one in result)
    yield "end\n"
