"""Branch and bound on path sets, which suits models whose cascades are large and overlap."""
