"""Reads power grids in the formats of their owners.

Each reader fills a `GridBuilder`, which makes the model. pypowsybl parses PSS/E RAW, CGMES, UCTE and XIIDM.
"""
