"""Reads SimfiaNeo projects. The results that a project stores are never read."""
