"""Compiles the branching kernel into the cache. A search with a cold cache runs this in a second process."""

from __future__ import annotations

from fpsearch.model.generate import generate
from fpsearch.runtime import jit
from fpsearch.worst_case.methods.bnb import branching
from fpsearch.worst_case.search import search

if __name__ == "__main__":
    jit.compile_only(branching.__name__)
    search(generate(6), max_order=1, method="bnb")
