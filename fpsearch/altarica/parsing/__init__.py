"""Parsers that turn the text of either AltaRica dialect into one syntax tree."""
