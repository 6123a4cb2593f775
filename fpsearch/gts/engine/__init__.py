"""Compiled exploration of a guarded transition system."""
