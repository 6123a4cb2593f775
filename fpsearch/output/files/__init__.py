"""Saving results and models to files."""
