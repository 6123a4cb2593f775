"""Reads graphs from GraphML, GML, edge lists, tables and networkx, and writes GraphML.

Each parser returns a `ParsedGraph`, which `to_model.py` turns into a function model.
"""
