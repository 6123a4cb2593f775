"""This package runs long work: it has the limits, threads, compilation, clusters and checkpoints."""
