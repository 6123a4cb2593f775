"""Computes minimal cut sets and probabilities, for every kind of model."""
