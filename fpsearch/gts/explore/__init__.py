"""Compiled exploration of the states of a guarded transition system."""
