"""Reads and writes the Open-PSA Model Exchange Format."""
