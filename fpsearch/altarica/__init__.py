"""The two dialects of AltaRica, and how they become a guarded transition system."""
