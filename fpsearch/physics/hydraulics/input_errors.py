"""Turns EPANET's complaints about the text that it was given into errors at the user's lines."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
from pathlib import Path

from fpsearch.errors import Diagnostic, InputError
from fpsearch.physics.hydraulics.layout import NetworkLayout
from fpsearch.physics.hydraulics.project import EpanetError, EpanetProject

_ERROR = re.compile(r"Error (\d+): *(?:Error \d+: *)?(.*)")
_GENERAL = "200"
"""This code says only that there are errors."""


def input_error(layout: NetworkLayout, numbered_text: str, error: EpanetError) -> InputError:
    """Returns the error for a text that EPANET refuses. Each line has the user's number as its comment."""
    rows = layout.within("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CURVES")
    definitions = {words[0]: number for words, number in reversed(rows)}
    report = _report(numbered_text)
    problems = []
    for position, line in enumerate(report):
        found = _ERROR.search(line)
        if found is None or found[1] == _GENERAL:
            continue
        number = None
        if line.endswith(":"):
            echoes = (re.search(r";(\d+)$", later) for later in report[position + 1 : position + 4])
            number = next((int(echo[1]) for echo in echoes if echo), None)
        elif alias := re.search(r"_[nlc]\d+", line):
            number = definitions.get(alias[0])
        text = re.sub(r" in \[\w+\] section|following line of |:$", "", " ".join(found[2].split()))
        message = f"EPANET refuses the file: {layout.aliases.restored(text)} (error {found[1]})"
        problems.append(Diagnostic(message, layout.aliases.file, number or None))
    general = Diagnostic(f"EPANET refuses the file: {error}", layout.aliases.file)
    return InputError(*(dict.fromkeys(problems) or [general]))


def _report(text: str) -> list[str]:
    """Returns the lines that EPANET writes to its report when it opens a text."""
    descriptor, name = tempfile.mkstemp(".rpt")
    os.close(descriptor)
    path = Path(name)
    try:
        with contextlib.suppress(EpanetError):
            EpanetProject(text, path.name).close()
        return [line.strip() for line in path.read_text("latin-1").splitlines() if line.strip()]
    finally:
        path.unlink()
