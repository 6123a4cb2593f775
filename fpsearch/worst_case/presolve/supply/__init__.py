"""Presolve for supply networks, by bounds from maximum flows."""
