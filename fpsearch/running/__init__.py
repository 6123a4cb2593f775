"""What long work needs in order to run: compilation, limits, threads, clusters and checkpoints."""
