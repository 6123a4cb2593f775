"""The search methods. Each offers sets of failures to a solution pool."""
