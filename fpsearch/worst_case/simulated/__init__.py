"""The search under a simulator runs it for every set, and takes the likeliest culprits first."""
