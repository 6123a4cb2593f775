"""Holds `save`, `convert` and the writers of results. The writers of models are in `formats`."""
