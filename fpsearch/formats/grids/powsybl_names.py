"""Names the equipment of a pypowsybl network as its owner does."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

_OWN_ID = {
    "PSS/E": re.compile(r"(?:B(?=\d)|[LT]-|TwoTerminalDc-|VscDcTransmissionLine-)(.+)"),
    "UCTE": re.compile(r"(.+)_generator"),
}
"""These patterns find the file's own id within the id that pypowsybl makes of it."""
_UUID = re.compile(r"[0-9a-f]{8}-?(?:[0-9a-f]{4}-?){3}[0-9a-f]{12}", re.IGNORECASE)


def function_names(prefix: str, given: Mapping[str, str], source_format: str) -> dict[str, str]:
    """Returns the name of the function for each id. `given` holds the name that the file has for that id.

    A function is named by its id. A UUID tells people nothing, so it gives way to a name that is unique.
    """
    short = {key: " ".join(_short(key, name, source_format).split()) for key, name in given.items()}
    uses = Counter(short.values())
    return {key: f"{prefix}:{name if uses[name] == 1 else key.strip()}" for key, name in short.items()}


def _short(key: str, name: str, source_format: str) -> str:
    if _UUID.search(key) and name.strip():
        return name
    if source_format in _OWN_ID and (found := _OWN_ID[source_format].fullmatch(key)):
        return found[1].replace("-G", "-", 1) if key.startswith("B") else found[1]
    return key
