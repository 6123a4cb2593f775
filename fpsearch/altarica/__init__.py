"""Parses the two dialects of AltaRica, flattens them into a guarded transition system, and writes 3.0."""
