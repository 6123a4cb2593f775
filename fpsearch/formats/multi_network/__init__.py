"""Reads a YAML or JSON file that lists several utility networks and the dependencies between them."""
