"""Analyses that ask many related searches: criticality, the frontier, hardening."""
