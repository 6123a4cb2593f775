"""SimfiaNeo projects. The results that one stores are never read."""
