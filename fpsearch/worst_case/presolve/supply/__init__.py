"""Presolve for supply networks rules functions out by bounds from maximum flows."""
