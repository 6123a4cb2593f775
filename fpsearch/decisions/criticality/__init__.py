"""Criticality: the worst scenario of each candidate, and what protecting it gains."""
