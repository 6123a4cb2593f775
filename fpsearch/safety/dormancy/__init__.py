"""Computes the probability of a condition when failures lie dormant between periodic tests."""
