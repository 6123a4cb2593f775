"""Branch and bound over the cut sets of the functions."""
