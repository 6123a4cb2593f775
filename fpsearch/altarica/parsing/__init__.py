"""Parses the text of either AltaRica dialect into one syntax tree. `parser.py` says why this is by hand."""
