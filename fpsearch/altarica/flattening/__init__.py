"""Flattens a syntax tree of classes and blocks into one guarded transition system."""
