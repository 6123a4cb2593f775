"""How failures spread: step by step for people, and incrementally for searches."""
