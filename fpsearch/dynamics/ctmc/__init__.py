"""Builds and solves continuous-time Markov chains (CTMCs)."""
