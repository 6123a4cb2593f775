"""Finds the demand that a water network does not deliver, by EPANET's pressure-driven analysis."""
