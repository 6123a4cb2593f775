"""Solves a search as a series of problems for OR-Tools CP-SAT."""
