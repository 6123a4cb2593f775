"""Compares models of one grid, whose functions have different names in each format."""

import numpy as np
import pytest

import fpsearch
from fpsearch.model.function_model import notes_of
from fpsearch.model.notes import summary


def said(model):
    """Returns all warnings and assumptions of the reader as one text."""
    notes = notes_of(model)
    return "\n".join([*map(str, notes.warnings), *summary(notes.assumptions)])


def sheds(model):
    """Returns the DC shed after each single failure, by the type and the capacity of what fails."""
    found = {}
    for name, function in model.functions.items():
        if function.can_fail:
            key = function.type, round(function.capacity, 3)
            assert key not in found
            found[key] = fpsearch.propagate(model, [name], physics="dc").impact
    return found


def assert_is_dc_flow(model, flows):
    """Asserts that each flow, from a link's first end, is an angle difference over the link's reactance."""
    links = {name: f for name, f in model.functions.items() if f.reactance is not None}
    nodes = sorted({end for link in links.values() for end in link.supplied_by})
    incidence = np.zeros((len(links), len(nodes)))
    for row, link in enumerate(links.values()):
        incidence[row, [nodes.index(end) for end in link.supplied_by]] = 1, -1
    differences = [link.reactance and link.reactance * flows[name] for name, link in links.items()]
    angles = np.linalg.lstsq(incidence, differences)[0]
    assert len(links) >= len(nodes), "without a loop, any reactances would do"
    assert incidence @ angles == pytest.approx(differences, abs=1e-6)
