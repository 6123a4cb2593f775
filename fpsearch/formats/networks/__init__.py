"""Reads supply networks of nodes and links: EPANET's water networks and MATPOWER's power grids."""
