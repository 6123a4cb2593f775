"""Holds helpers that know nothing of models: for files, optional libraries and the garbage collector."""
