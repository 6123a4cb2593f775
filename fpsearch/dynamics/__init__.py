"""What a guarded transition system does: step by step, as sequences, and where it goes wrong."""
