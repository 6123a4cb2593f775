"""Graphs from GraphML, GML, edge lists, tables and networkx."""
