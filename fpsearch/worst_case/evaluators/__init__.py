"""Evaluators say what a set of failures costs, and why. There is one for each way of computing that."""
