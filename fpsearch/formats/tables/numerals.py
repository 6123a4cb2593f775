"""Parses numbers as people type them: with a decimal point or comma, grouped digits, or a per cent sign."""

from __future__ import annotations

import re

MARKS = ".,"

_NUMERAL = r"""
    (?P<sign>[-+]?) (?=MARK?\d)
    (?: (?P<grouped> [1-9]\d{0,2} (?P<gap>[OTHER'\u2019 \xa0\u202f]) \d{3} (?:(?P=gap)\d{3})* )
      | (?P<whole>\d*) )
    (?: MARK (?P<fraction>\d*) )?
    (?(grouped) | (?:[eE](?P<exponent>[-+]?\d{1,4}))? )
    [ \xa0\u202f]* (?P<percent>%?)
"""
_PATTERNS = {
    mark: re.compile(_NUMERAL.replace("MARK", re.escape(mark)).replace("OTHER", other), re.ASCII | re.VERBOSE)
    for mark, other in zip(MARKS, reversed(MARKS), strict=True)
}


def readings(text: str) -> dict[str, str]:
    """Returns the number in plain spelling, for each decimal mark under which the text is a number."""
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            whole = match["grouped"].replace(match["gap"], "") if match["grouped"] else match["whole"]
            number = match["sign"] + (whole or "0") + (f".{match['fraction']}" if match["fraction"] else "")
            # Shifting the exponent is exact, where 7 / 100 is not.
            exponent = int(match["exponent"] or 0)
            if match["percent"]:
                exponent -= 2
            found[mark] = f"{number}e{exponent}" if exponent else number
    return found
