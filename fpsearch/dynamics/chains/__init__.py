"""Markov chains: building and solving them."""
