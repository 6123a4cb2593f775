"""The analyses that run a guarded transition system: stepping, sequences, simulation, CTMCs and checks.

The package `gts` defines the terms that they share.
"""
