"""Continuous-time Markov chains: building and solving them."""
