"""The function model: immutable, and valid once built."""
