"""Small helpers that know nothing of models: files, optional libraries and the garbage collector."""
