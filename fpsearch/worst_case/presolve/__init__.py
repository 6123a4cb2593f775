"""Presolve makes a problem smaller without changing its ranking."""
