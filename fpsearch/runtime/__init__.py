"""What long work needs in order to run: limits, threads, compilation, clusters and checkpoints."""
